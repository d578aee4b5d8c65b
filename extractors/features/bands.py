"""The values of a region's bands and layers, and the indices made of them."""

import numpy as np

from regiolog.extractors.sums.tiles import Tile, add_up, base_of, finished, gather, power_sums
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.level import Level

_TOGETHER = 8  # an image with no more bands than this has them all measured in one pass


def mean(survey: Survey, level: Level, band: str) -> Floats:
    return _moments(survey, level, band)[0]


def spread(survey: Survey, level: Level, band: str) -> Floats:
    return _moments(survey, level, band)[1]


def ndvi(survey: Survey, level: Level) -> Floats:
    return _index(survey, level, "nir", "red")


def ndwi(survey: Survey, level: Level) -> Floats:
    return _index(survey, level, "green", "nir")


def _index(survey: Survey, level: Level, first: str, second: str) -> Floats:
    one, two = (survey.values(level, "mean", band=band) for band in (first, second))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip((one - two) / (one + two), -1, 1)


def _moments(survey: Survey, level: Level, band: str) -> tuple[Floats, Floats]:
    bands = survey.image.bands
    names = bands if band in bands and len(bands) <= _TOGETHER else (band,)
    at = 3 * names.index(band)
    means, spreads = finished(survey.shared(_sums, level, names)[:, at : at + 3])
    return means[0], spreads[0]


def _sums(survey: Survey, level: Level, names: tuple[str, ...]) -> Floats:
    if nested := base_of(survey, level):
        return add_up(nested[1], level.count, survey.shared(_sums, nested[0], names))
    image = survey.image

    def work(tile: Tile) -> Floats:
        return power_sums(tile, image.read(tile.outer, names))

    return gather(survey, level, "Measuring bands", work)
