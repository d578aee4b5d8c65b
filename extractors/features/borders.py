"""The border between two regions."""

import numpy as np

from regiolog.extractors.outlines.arcs import arcs
from regiolog.extractors.outlines.lines import lines
from regiolog.extractors.sums.tiles import add_up, border_rows
from regiolog.extractors.sums.tones import tones
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.level import Level


def length(survey: Survey, level: Level) -> Floats:
    return _along(survey, level, survey.shared(lines, level).length)


def tortuosity(survey: Survey, level: Level) -> Floats:
    return length(survey, level) / _along(survey, level, survey.shared(lines, level).simplified)


def straightness(survey: Survey, level: Level) -> Floats:
    measured = survey.shared(lines, level)
    chords = _along(survey, level, np.hypot(measured.east, measured.north))
    return np.minimum(chords / length(survey, level), 1)


def direction(survey: Survey, level: Level) -> Floats:
    measured = survey.shared(lines, level)
    doubled = np.arctan2(_along(survey, level, measured.sin2), _along(survey, level, measured.cos2))
    return np.round(np.degrees(doubled) / 2, 3) % 180


def facing(survey: Survey, level: Level) -> Floats:
    east, north = normals(survey, level)
    bearing = np.where(np.hypot(east, north) > 0, np.degrees(np.arctan2(east, north)), np.nan)
    return np.round(np.concatenate([bearing, bearing + 180]), 3) % 360


def contrast(survey: Survey, level: Level) -> Floats:
    edges, steps = survey.shared(tones, level).borders.T
    return steps / edges


def normals(survey: Survey, level: Level) -> tuple[Floats, Floats]:
    """The step (east, north) across each border from its first region, as long as its chord."""
    measured = survey.shared(lines, level)
    right, left = survey.shared(arcs, level).sides.T
    # An image is usually a mirror of the ground: rows run down, and north runs up.
    sign = np.where(right < left, 1, -1) * np.sign(np.linalg.det(survey.grid.centre_ground))
    return _along(survey, level, sign * measured.north), _along(
        survey, level, -sign * measured.east
    )


def _along(survey: Survey, level: Level, values: Floats) -> Floats:
    return add_up(survey.shared(_border_of_arc, level), len(level.borders), values)


def _border_of_arc(survey: Survey, level: Level) -> Ints:
    return border_rows(level, *survey.shared(arcs, level).sides.T)
