"""How straight and how square the edges of a region are, by the pixels and not by its outline."""

import numpy as np

from regiolog.extractors.context.nearby import spread_out
from regiolog.extractors.context.relief import EDGES, RULED, edge_sums, relief
from regiolog.extractors.sums.places import places
from regiolog.extractors.sums.tiles import add_up, border_rows, finest_under
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.level import Level


def straight_edges(survey: Survey, level: Level) -> Floats:
    sums = survey.shared(edge_sums, level)
    return sums[:, 7] / (sums[:, 6] + 1e-3)


def long_edges(survey: Survey, level: Level) -> Floats:
    sums = survey.shared(edge_sums, level)
    return sums[:, 5] / (sums[:, 0] + 1e-3)


def crossed_edges(survey: Survey, level: Level, within: float | None) -> Floats:
    sums = survey.shared(edge_sums, level)[:, :5].T
    few = 5 * level.grain**2  # a handful of pixels always agree by chance
    if within:
        sums, few = spread_out(survey, level, sums / survey.shared(places, level).pixels, within), 0
    crossing: Floats = np.hypot(sums[3], sums[4]) - np.hypot(sums[1], sums[2])
    return crossing / (sums[0] + few + 1e-6)


def ruled(survey: Survey, level: Level) -> Floats:
    finest, rows = finest_under(survey, level)
    found = survey.shared(relief, finest).borders
    sums = np.column_stack([found[:, EDGES], found[:, EDGES] * found[:, RULED]])
    edges, straight = add_up(
        border_rows(level, *rows[finest.borders].T), len(level.borders), sums
    ).T
    return straight / edges
