"""A region's colour and texture once the scene is balanced, which carry over between cameras."""

from collections.abc import Callable, Hashable

import numpy as np

from regiolog.extractors.sums.places import places
from regiolog.extractors.sums.tiles import add_up, base_of
from regiolog.extractors.sums.tones import tones
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.level import Level


def balanced_lightness(survey: Survey, level: Level) -> Floats:
    return survey.shared(tones, level).mean(1)


def balanced_a(survey: Survey, level: Level) -> Floats:
    return survey.shared(tones, level).mean(2)


def balanced_b(survey: Survey, level: Level) -> Floats:
    return survey.shared(tones, level).mean(3)


def foliage(survey: Survey, level: Level) -> Floats:
    if "grey" in survey.facts.bands and "red" not in survey.facts.bands:
        survey.facts.warn(
            "The image is grey, and these rules tell foliage by its colour. Expect a poor map, "
            "or use a colour image."
        )
    return balanced_b(survey, level) / 2 - balanced_a(survey, level)


def roughness(survey: Survey, level: Level) -> Floats:
    edges, steps = survey.shared(tones, level).regions[:, 4:].T
    return steps / np.maximum(edges, 1)


def fine_roughness(survey: Survey, level: Level) -> Floats:
    return mean_of_parts(survey, level, roughness)


def outline_contrast(survey: Survey, level: Level) -> Floats:
    sums = survey.shared(tones, level).borders
    edges, steps = np.sum([add_up(side, level.count, sums) for side in level.borders.T], axis=0).T
    return steps / np.maximum(edges, 1)


def mean_of_parts(
    survey: Survey, level: Level, measure: Callable[..., Floats], *arguments: Hashable
) -> Floats:
    """`measure(survey, level, *arguments)` on the finest level, averaged by area up to this one."""
    if nested := base_of(survey, level):
        base, parents = nested
        values = survey.shared(mean_of_parts, base, measure, *arguments)
        sums = add_up(parents, level.count, values * survey.shared(places, base).pixels)
        return (sums / survey.shared(places, level).pixels).astype(np.float32)
    return survey.shared(measure, level, *arguments)
