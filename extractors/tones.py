"""Sums of balanced colour and of its steps, inside regions and across their borders."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from regiolog.extractors.balance import balance
from regiolog.extractors.colour_steps import colour_steps
from regiolog.extractors.survey import Survey
from regiolog.extractors.tiles import add_up, base_of, border_rows, tile_of
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.grid import Window
from regiolog.kb.labels import NONE
from regiolog.kb.level import Level


@dataclass(frozen=True)
class Tones:
    """`regions` (n, 6): pixels; sums of L, a and b; pixel edges inside, and the sum of their steps.
    `borders` (m, 2): pixel edges, and the sum of their steps.
    """

    regions: Floats
    borders: Floats

    @property
    def lab(self) -> Floats:
        """Mean balanced colour; shape (3, n)."""
        return (self.regions[:, 1:4] / self.regions[:, :1]).T


def tones(survey: Survey, level: Level) -> Tones:
    """Ask for them with `survey.shared(tones, level)`."""
    if nested := base_of(survey, level):
        return _carried_up(survey.shared(tones, nested[0]), nested[0], level, nested[1])
    colours = survey.shared(balance)

    def work(window: Window) -> tuple[Ints, Floats, Ints, Floats]:
        tile = tile_of(survey, level, window, 1 + int(level.grain))
        lab = colours.lab(tile.outer, level.grain)
        steps = colour_steps(lab, level.grain)
        sums, pairs, links = _sums(tile.labels, len(tile.regions), lab, steps, *tile.core)
        return tile.regions, sums, tile.regions[pairs], links

    regions = np.zeros((level.count, 6))
    pairs, links = [], []
    for rows, sums, pair, link in survey.map("Measuring", work, survey.grid.tiles(survey.tile)):
        regions[rows] += sums
        pairs.append(pair)
        links.append(link)
    found = border_rows(level, *np.concatenate(pairs).T)
    return Tones(regions, add_up(found, len(level.borders), np.concatenate(links)).astype("f4"))


def _carried_up(below: Tones, base: Level, level: Level, parents: Ints) -> Tones:
    first, second = parents[base.borders].T
    regions = add_up(parents, level.count, below.regions)
    regions[:, 4:] += add_up(np.where(first == second, first, NONE), level.count, below.borders)
    borders = add_up(border_rows(level, first, second), len(level.borders), below.borders)
    return Tones(regions, borders.astype("f4"))


@njit(cache=True, nogil=True)
def _sums(
    labels: Ints,
    count: int,
    lab: Floats,
    steps: Floats,
    top: int,
    left: int,
    bottom: int,
    right: int,
) -> tuple[Floats, Ints, Floats]:
    rows, cols = labels.shape
    sums = np.zeros((count, 6))
    # Each region's borders are a linked list, newest first.
    newest = np.full(count, -1, np.int32)
    older = np.empty(2 * labels.size, np.int32)
    pairs = np.empty((2 * labels.size, 2), np.int32)
    links = np.empty((2 * labels.size, 2), np.float32)
    total = 0
    for y in range(top, bottom):
        for x in range(left, right):
            here = labels[y, x]
            if here == NONE or np.isnan(lab[0, y, x]):
                continue
            sums[here, 0] += 1
            for band in range(3):
                sums[here, band + 1] += lab[band, y, x]
            for way in range(2):
                if y + way == rows or x + 1 - way == cols:
                    continue
                there = labels[y + way, x + 1 - way]
                if there == here:
                    sums[here, 4] += 1
                    sums[here, 5] += steps[way, y, x]
                elif there != NONE:
                    low, high = min(here, there), max(here, there)
                    at = newest[high]
                    while at >= 0 and pairs[at, 0] != low:
                        at = older[at]
                    if at < 0:
                        at, older[total], newest[high] = total, newest[high], total
                        pairs[at, 0], pairs[at, 1] = low, high
                        links[at, 0] = links[at, 1] = 0
                        total += 1
                    links[at, 0] += 1
                    links[at, 1] += steps[way, y, x]
    return sums, pairs[:total], links[:total].copy()
