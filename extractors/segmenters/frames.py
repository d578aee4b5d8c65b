"""The frames segmenter: each frame of the image is segmented by its own palette (Kasimov)."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from regiolog.extractors.colour_steps import colour_steps
from regiolog.extractors.imagery.image import Image
from regiolog.extractors.segmenters.merging import pixels_in
from regiolog.extractors.segmenters.palette import palette_indices
from regiolog.extractors.segmenters.region_graph import contracted, merged, pixel_graph
from regiolog.extractors.segmenters.seams import Seam, Shore, merged_across, seam_between, shore_of
from regiolog.extractors.segmenters.tiling import connected_pieces
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.grid import Grid, Window
from regiolog.kb.labels import NONE, Labels
from regiolog.kb.level import Level, unique_borders

_SMALLEST = 30  # pixels in a region


class _Frame(NamedTuple):
    """A frame's regions, their colour sums (count, R, G, B), the pairs of them that touch, and its
    left, top, right and bottom shore.
    """

    window: Window
    regions: Ints
    colours: Floats
    pairs: Ints
    shores: list[Shore]


def frames(
    survey: Survey,
    base: Level | None,
    size: float,
    narrowest: float | None,
    cell: float,
    smallest: float | None,
    merge: str,
) -> Level:
    image = survey.image
    least = _SMALLEST if smallest is None else pixels_in(survey.grid, smallest)
    windows = partition(survey.grid, round(size), size / 3 if narrowest is None else narrowest)
    segmented = survey.map("Segmenting", lambda w: _segmented(image, w, cell, least), windows)
    colours: list[Floats] = []
    pairs: list[Ints] = []
    seams: list[Seam] = []
    labels = Labels.from_strips(_strips(segmented, colours, pairs, seams))

    rows: Ints = np.arange(sum(map(len, colours)))
    if seams and merge == "yes":
        seam = Seam(*map(np.concatenate, zip(*seams, strict=True)))
        rows = merged_across(np.concatenate(colours), seam)
    borders = unique_borders(*rows[np.concatenate(pairs + [seam.pairs for seam in seams])].T)
    return Level("", labels.mapped(rows), np.arange(1, rows.max(initial=NONE) + 2), borders)


def partition(grid: Grid, size: int, narrowest: float) -> list[Window]:
    """The frames, row by row. A last row or column under `narrowest` goes with the one before."""

    def spans(extent: int) -> list[tuple[int, int]]:
        count = max(extent // size + (extent % size >= max(narrowest, 1)), 1)
        return list(pairwise([*range(0, count * size, size), extent]))

    return [
        Window(top, left, bottom, right)
        for top, bottom in spans(grid.height)
        for left, right in spans(grid.width)
    ]


def _segmented(image: Image, window: Window, cell: float, smallest: float) -> _Frame:
    rgb = np.ascontiguousarray(np.moveaxis(image.rgb(window), -1, 0), np.float32)
    valid = image.valid(window)
    indices = np.full(window.shape, NONE, np.int32)
    if valid.any():
        indices[valid] = palette_indices(rgb.reshape(3, -1).compress(valid.ravel(), axis=1), cell)
    pieces, count = connected_pieces(indices)
    graph = pixel_graph(pieces, count, rgb, colour_steps(rgb, 1))
    graph = contracted(graph, np.arange(count, dtype=np.int32), count)
    parents, graph = merged(graph, 0.0, float(smallest), 1.0)
    regions = np.append(parents, np.int32(NONE))[pieces]
    views = (regions.T, rgb.swapaxes(1, 2)), (regions, rgb)
    shores = [shore_of(r[::way], c[:, ::way]) for way in (1, -1) for r, c in views]
    return _Frame(window, regions, graph.nodes, graph.pairs, shores)


def _strips(
    segmented: Iterator[_Frame], colours: list[Floats], pairs: list[Ints], seams: list[Seam]
) -> Iterator[Ints]:
    """Yield each row of frames, numbered through, and collect the rest of what they hold."""
    first = 0
    waiting: dict[tuple[int, int, int], Shore] = {}
    for _, row in groupby(segmented, lambda frame: frame.window.top):
        blocks = []
        for frame in row:
            for regions in (frame.regions, *(shore.regions for shore in frame.shores)):
                np.add(regions, first, out=regions, where=regions != NONE)
            blocks.append(frame.regions)
            colours.append(frame.colours)
            pairs.append(frame.pairs + first)
            first += len(frame.colours)
            top, left, bottom, right = frame.window
            for way in (0, 1):
                if (way, top, left) in waiting:
                    seams.append(seam_between(waiting.pop((way, top, left)), frame.shores[way]))
            waiting[0, top, right], waiting[1, bottom, left] = frame.shores[2:]
        yield np.hstack(blocks)
