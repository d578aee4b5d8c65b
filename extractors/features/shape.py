"""The size and shape of a region."""

import numpy as np

from regiolog.extractors.outlines.arcs import arcs
from regiolog.extractors.outlines.extents import extents
from regiolog.extractors.outlines.lines import lines
from regiolog.extractors.outlines.rings import rings
from regiolog.extractors.outlines.stretches import Stretches, stretches, stretches_without
from regiolog.extractors.sums.places import at_edge, places
from regiolog.extractors.sums.tiles import add_up, finest_under
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.level import Level


def area(survey: Survey, level: Level) -> Floats:
    pixels, centres = survey.shared(places, level)
    (a, b), (c, d) = np.moveaxis(survey.grid.ground_at(*centres.T), 0, -1)
    return pixels * np.abs(a * d - b * c)


def perimeter(survey: Survey, level: Level) -> Floats:
    return _around(survey, level, survey.shared(lines, level).length)


def length(survey: Survey, level: Level) -> Floats:
    return survey.shared(extents, level).length


def width(survey: Survey, level: Level) -> Floats:
    return survey.shared(extents, level).width


def elongation(survey: Survey, level: Level) -> Floats:
    return length(survey, level) / width(survey, level)


def orientation(survey: Survey, level: Level) -> Floats:
    return np.round(survey.shared(extents, level).bearing, 3) % 180


def rectangularity(survey: Survey, level: Level) -> Floats:
    return np.minimum(area(survey, level) / (length(survey, level) * width(survey, level)), 1)


def solidity(survey: Survey, level: Level) -> Floats:
    return survey.shared(places, level).pixels / survey.shared(extents, level).hull_pixels


def compactness(survey: Survey, level: Level) -> Floats:
    return np.minimum(4 * np.pi * area(survey, level) / perimeter(survey, level) ** 2, 1)


def circularity(survey: Survey, level: Level) -> Floats:
    return np.minimum(area(survey, level) / (np.pi * survey.shared(extents, level).reach ** 2), 1)


def straightness(survey: Survey, level: Level, ignoring: Floats | None) -> Floats:
    found = _stretches(survey, level, ignoring)
    return _share(found.straight, found.outline)


def rectilinearity(survey: Survey, level: Level, ignoring: Floats | None) -> Floats:
    found = _stretches(survey, level, ignoring)
    return _share(found.square, found.outline)


def right_angles(survey: Survey, level: Level, ignoring: Floats | None) -> Floats:
    return _stretches(survey, level, ignoring).right_angles


def longest_side(survey: Survey, level: Level) -> Floats:
    return survey.shared(stretches, level).longest * _pixel_size(survey, level)


def tortuosity(survey: Survey, level: Level) -> Floats:
    pixel = _pixel_size(survey, level)
    # The simplified outline runs through the middles of pixel edges, and so cuts each corner.
    simplified = (survey.shared(stretches, level).coarse + 2) * pixel
    return np.maximum(perimeter(survey, level) / simplified, 1)


def holes(survey: Survey, level: Level) -> Floats:
    loops = survey.shared(rings, level)
    return add_up(loops.owners, level.count, loops.areas < 0)


def cut_by_edge(survey: Survey, level: Level) -> Floats:
    whole, rows = finest_under(survey, level)  # a hull leaves gaps that are not the image's edge
    return np.minimum(add_up(rows, level.count, survey.shared(at_edge, whole)), 1)


def _around(survey: Survey, level: Level, along: Floats) -> Floats:
    """The sum over each region's arcs."""
    right, left = survey.shared(arcs, level).sides.T
    return add_up(right, level.count, along) + add_up(left, level.count, along)


def _pixel_size(survey: Survey, level: Level) -> Floats:
    return np.sqrt(area(survey, level) / survey.shared(places, level).pixels)


def _stretches(survey: Survey, level: Level, ignoring: Floats | None) -> Stretches:
    if ignoring is None:
        return survey.shared(stretches, level)
    return stretches_without(survey, level, ignoring >= 0.5)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.minimum(part / np.maximum(whole, 1e-6), 1)
