"""The merging segmenter: watershed basins, merged with their best-fitting neighbours."""

import numpy as np
from numba import njit

from regiolog.extractors.segmenters.grouping import grouped
from regiolog.extractors.segmenters.region_graph import (
    RegionGraph,
    contracted,
    merged,
    number,
    pixel_graph,
    unite,
)
from regiolog.extractors.segmenters.tiling import segment_tiles
from regiolog.extractors.survey import Survey
from regiolog.extractors.tones import tones
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.grid import Grid, Window
from regiolog.kb.level import Level

SMALLEST = 12
"""Pixels in the smallest region, unless the rule file says otherwise."""


def merging(
    survey: Survey,
    base: Level | None,
    scale: float,
    smallest: float | None,
    grain: float | None,
    sizes: str,
) -> Level:
    even = sizes == "even"
    least = SMALLEST if smallest is None else pixels_in(survey.grid, smallest)
    if base is not None:
        sums = survey.shared(tones, base)
        graph = RegionGraph(np.ascontiguousarray(sums.regions[:, :4]), base.borders, sums.borders)
        return grouped(base, merged(graph, scale, least, base.grain, even)[0])

    size = grain_in_pixels(survey.grid, grain)

    def merge_basins(window: Window, lab: Floats, steps: Floats) -> Ints:
        labels, count = basins(lab, steps)
        graph = pixel_graph(labels, count, lab, steps)
        graph = contracted(graph, np.arange(count, dtype=np.int32), count)
        return np.append(merged(graph, scale, 0, size, even)[0], np.int32(-1))[labels]

    margin = min(round(24 * max(size, 1)), 96)
    return segment_tiles(
        survey, merge_basins, smallest=least, margin=margin, scale=scale, grain=size, even=even
    )


def pixels_in(grid: Grid, area: float) -> float:
    """The whole pixels that it takes to cover an area."""
    return float(np.ceil(area / grid.pixel_area - 1e-6))


def grain_in_pixels(grid: Grid, grain: float | None) -> float:
    """A grain in metres as pixels, rounded so that a hair's difference in scale changes nothing."""
    return float(np.clip(round(grain / grid.pixel_size, 1), 0.3, 12)) if grain else 1.0


def basins(lab: Floats, steps: Floats) -> tuple[Ints, int]:
    """Watershed basins of the colour gradient, numbered from 0, and their count. Nodata is -1."""
    return _basins(lab[0], steps)


@njit(cache=True, nogil=True)
def _basins(lightness: Floats, steps: Floats) -> tuple[Ints, int]:
    rows, cols = lightness.shape
    # The gradient, framed by heights that nothing drains into.
    height = np.full((rows + 2, cols + 2), np.inf, np.float32)
    for y in range(rows):
        for x in range(cols):
            if not np.isnan(lightness[y, x]):
                across = steps[0, y, x] + steps[0, y, x - 1]  # a row's last step is 0
                down = steps[1, y, x] + steps[1, y - 1, x]
                height[y + 1, x + 1] = np.sqrt(across * across + down * down)

    roots = np.arange(rows * cols, dtype=np.int32)
    for y in range(rows):
        for x in range(cols):
            at, here = y * cols + x, height[y + 1, x + 1]
            if here == np.inf:
                roots[at] = -1
                continue
            # Of the lower neighbours, prefer the like in colour: crisp corners then stay crisp.
            least, target = np.float32(np.inf), at
            for there, step, move in (
                (height[y + 1, x], steps[0, y, x - 1], -1),
                (height[y + 1, x + 2], steps[0, y, x], 1),
                (height[y, x + 1], steps[1, y - 1, x], -cols),
                (height[y + 2, x + 1], steps[1, y, x], cols),
            ):
                cost = there + step + step if there < here else np.float32(np.inf)
                target = at + move if cost < least else target
                least = min(cost, least)
                if step == 0 and there == here:
                    unite(roots, at, at + move)
            unite(roots, at, target)
    return roots.reshape(rows, cols), number(roots)
