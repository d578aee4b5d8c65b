"""Where each region lies, and how much ground it covers."""

from typing import NamedTuple

import numpy as np
from numba import njit

from regiolog.extractors.survey import Survey
from regiolog.extractors.tiles import add_up, base_of
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.labels import NONE
from regiolog.kb.level import Level


class Places(NamedTuple):
    """Each region's pixels, and its centre of area (x, y) in pixels from the top left corner."""

    pixels: Floats
    centres: Floats


def places(survey: Survey, level: Level) -> Places:
    """Ask for them with `survey.shared(places, level)`."""
    if nested := base_of(survey, level):
        pixels, centres = survey.shared(places, nested[0])
        sums = add_up(nested[1], level.count, np.column_stack([pixels, centres * pixels[:, None]]))
    else:
        runs = level.labels
        sums = _sums(runs.starts, runs.regions, runs.width, runs.height, level.count)
    return Places(sums[:, 0].copy(), sums[:, 1:] / sums[:, :1])


def ground_of(survey: Survey, centres: Floats | Ints) -> Floats:
    """The ground matrix at each (x, y), as an array that kernels can take; shape (n, 2, 2)."""
    return np.array(survey.grid.ground_at(centres[:, 0], centres[:, 1]), np.float64, order="C")


@njit(cache=True, nogil=True)
def _sums(starts: Ints, regions: Ints, width: int, height: int, count: int) -> Floats:
    sums = np.zeros((count, 3))
    y = 0
    for run in range(len(starts)):
        y += starts[run] >= (y + 1) * width
        if regions[run] != NONE:
            size = (starts[run + 1] if run + 1 < len(starts) else width * height) - starts[run]
            sums[regions[run], 0] += size
            sums[regions[run], 1] += size * (starts[run] - y * width + size / 2)
            sums[regions[run], 2] += size * (y + 0.5)
    return sums
