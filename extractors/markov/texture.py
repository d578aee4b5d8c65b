"""The Markov texture of a region."""

import numpy as np
from scipy.special import expit

from regiolog.extractors.markov import chains
from regiolog.extractors.markov.components import Components, bit_plane, stretched_band, value
from regiolog.extractors.sums.tiles import Tile, add_up, finished, gather, power_sums
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.grid import Grid
from regiolog.kb.level import Level
from regiolog.kb.vocabulary.markov import WIDEST_WINDOW


def markov_texture(
    survey: Survey, level: Level, plane: float, window: float | None, band: str | None
) -> Floats:
    read = value(survey) if band is None else survey.shared(stretched_band, band)
    if window is None:
        return _of_region(survey, level, read, round(plane))
    return _of_windows(survey, level, read, round(plane), window_side(survey.grid, window))


def window_side(grid: Grid, window: float) -> int:
    """A length as an odd number of pixels, and at least 3."""
    return int(np.clip(round(window / grid.pixel_size, 3) // 2 * 2 + 1, 3, WIDEST_WINDOW))


def _of_region(survey: Survey, level: Level, read: Components, plane: int) -> Floats:
    def work(tile: Tile) -> Floats:
        found = chains.transitions(bit_plane(read(tile.outer)[0], plane), tile.labels)
        core = tile.core.slices
        return add_up(
            tile.labels[core].ravel(), len(tile.regions), found[:, *core].reshape(4, -1).T
        )

    counts = gather(survey, level, "Measuring texture", work, margin=1).T
    return np.where(counts.any(axis=0), expit(chains.persistence(counts)), np.nan)


def _of_windows(survey: Survey, level: Level, read: Components, plane: int, side: int) -> Floats:
    def work(tile: Tile) -> Floats:
        outer = survey.grid.grown(tile.outer, side // 2)
        odds = chains.windowed(bit_plane(read(outer)[0], plane), side)
        return power_sums(tile, expit(odds[None, *tile.outer.inside(outer).slices]))

    means, _ = finished(gather(survey, level, "Measuring texture", work))
    return means[0]
