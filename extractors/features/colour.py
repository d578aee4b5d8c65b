"""The mean colour of a region, as the image shows it."""

import numpy as np

from regiolog.extractors.colours.srgb import to_lab
from regiolog.extractors.features.bands import rgb_sums
from regiolog.extractors.sums.places import places
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.level import Level


def lightness(survey: Survey, level: Level) -> Floats:
    return survey.shared(_lab, level)[0]


def lab_a(survey: Survey, level: Level) -> Floats:
    return survey.shared(_lab, level)[1]


def lab_b(survey: Survey, level: Level) -> Floats:
    return survey.shared(_lab, level)[2]


def hue(survey: Survey, level: Level) -> Floats:
    red, green, blue = rgb = survey.shared(mean_rgb, level)
    sector = np.choose(rgb.argmax(axis=0), [green - blue, blue - red, red - green])
    return 60 * (sector / np.maximum(np.ptp(rgb, axis=0), 1e-9) + 2 * rgb.argmax(axis=0)) % 360


def saturation(survey: Survey, level: Level) -> Floats:
    rgb = survey.shared(mean_rgb, level)
    return np.ptp(rgb, axis=0) / np.maximum(rgb.max(axis=0), 1e-9)


def brightness(survey: Survey, level: Level) -> Floats:
    return survey.shared(mean_rgb, level).max(axis=0)


def greenness(survey: Survey, level: Level) -> Floats:
    red, green, blue = survey.shared(mean_rgb, level)
    return (2 * green - red - blue) / np.maximum(red + green + blue, 1e-9)


def mean_rgb(survey: Survey, level: Level) -> Floats:
    """Mean true colour from 0 to 1; shape (3, n). Ask with `survey.shared(mean_rgb, level)`."""
    return np.ascontiguousarray(
        rgb_sums(survey, level).T / (255 * survey.shared(places, level).pixels)
    )


def _lab(survey: Survey, level: Level) -> Floats:
    return to_lab(survey.shared(mean_rgb, level))
