"""The values of a region's bands and layers, and the indices made of them."""

import numpy as np

from regiolog.extractors.sums.tiles import Tile, add_up, base_of, finished, gather, power_sums
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.level import Level

_TOGETHER = 8  # the most bands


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


def rgb_sums(survey: Survey, level: Level) -> Floats:
    """Each region's sums of true red, green and blue, from 0 to 255 a pixel; shape (n, 3)."""
    return survey.shared(_sums, level, _together(survey), True)[:, -3:]


def _together(survey: Survey) -> tuple[str, ...]:
    """The bands that are measured in one pass with the true colours, as every run stores them."""
    return survey.image.bands if len(survey.image.bands) <= _TOGETHER else ()


def _moments(survey: Survey, level: Level, band: str) -> tuple[Floats, Floats]:
    usual = band in _together(survey)
    names = _together(survey) if usual else (band,)
    at = 3 * names.index(band)
    means, spreads = finished(survey.shared(_sums, level, names, usual)[:, at : at + 3])
    return means[0], spreads[0]


def _sums(survey: Survey, level: Level, names: tuple[str, ...], with_rgb: bool) -> Floats:
    if nested := base_of(survey, level):
        return add_up(nested[1], level.count, survey.shared(_sums, nested[0], names, with_rgb))
    image = survey.image

    def work(tile: Tile) -> Floats:
        sums = [power_sums(tile, image.read(tile.outer, names))] if names else []
        if with_rgb:
            sums.append(power_sums(tile, np.moveaxis(image.rgb(tile.outer), -1, 0))[:, 1::3])
        return np.hstack(sums)

    return gather(survey, level, "Measuring bands", work)
