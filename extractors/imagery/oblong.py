"""Oblong pixels gathered into square cells, so that regions grow alike in every direction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regiolog.extractors.imagery.image import SAMPLE, Image
from regiolog.kb.arrays import Array, Bools, Floats, Ints
from regiolog.kb.grid import Grid, Window
from regiolog.kb.labels import NONE, Labels

_OBLONG = 1.2  # A pixel with sides in a smaller ratio is left as it is.


@dataclass(frozen=True, eq=False)
class Cells:
    """A grid's finer axis (-2 for rows, -1 for columns) divided evenly into `count` cells.

    A pixel belongs to the cell that holds its centre, so every cell has one or more.
    """

    stored: Grid
    axis: int
    count: int

    @classmethod
    def of(cls, grid: Grid) -> "Cells | None":
        """None if the pixels are square enough."""
        across, down = np.linalg.norm(grid.centre_ground, axis=0).tolist()
        ratio = max(across / down, down / across)
        axis, pixels = (-1, grid.width) if across < down else (-2, grid.height)
        # Rounded up, or the cells of a tiny image might be oblong the other way.
        count = max(math.ceil(pixels / ratio - 0.4), 1)
        return cls(grid, axis, count) if ratio > _OBLONG and count < pixels else None

    @property
    def grid(self) -> Grid:
        from regiolog.extractors.imagery.views import viewed_grid

        step = self._pixels / self.count
        steps = np.diag([step, 1] if self.axis == -1 else [1, step])
        shape = self._with(self.stored.whole, 0, self.count).shape
        return viewed_grid(self.stored, shape, steps, np.zeros(2))

    def under(self, window: Window) -> Window:
        """The pixels that a window of cells covers, wholly or in part."""
        first, stop = self._span(window)
        pixels, count = self._pixels, self.count
        return self._with(window, first * pixels // count, -(-stop * pixels // count))

    def over(self, window: Window) -> Window:
        """The cells that a window of pixels belongs to."""
        cells = self._cells_of(window)
        return self._with(window, int(cells[0]), int(cells[-1]) + 1)

    def greatest(self, window: Window, values: Array) -> Array:
        """For each cell of a window, the greatest of its own among the values `under` it."""
        first, stop = self._span(window)
        edges = np.searchsorted(self._cells_of(self.under(window)), np.arange(first, stop + 1))
        found: Array = np.take(values, edges[:-1], self.axis)
        for step in range(1, np.diff(edges).max()):
            further = np.minimum(edges[:-1] + step, edges[1:] - 1)
            np.maximum(found, np.take(values, further, self.axis), out=found)
        return found

    def mean(self, window: Window, values: Floats) -> Floats:
        """For each cell, the mean by area of the values `under` it, leaving out NaN."""
        first, stop = self._span(window)
        edges = np.arange(first, stop + 1) * self._pixels / self.count
        edges -= math.floor(edges[0])
        values, start = np.swapaxes(values, self.axis, -1), edges[:-1].astype(int)
        total, weight = np.zeros((2, *values.shape[:-1], stop - first))
        for step in range(math.ceil(np.max(edges[1:] - start))):
            share = np.minimum(start + step + 1, edges[1:]) - np.maximum(start + step, edges[:-1])
            part = np.take(values, start + step, -1, mode="clip")
            known = np.isfinite(part) * share.clip(0)
            total += np.where(known, part, 0) * known
            weight += known
        with np.errstate(invalid="ignore"):
            return np.ascontiguousarray(np.swapaxes(total / weight, self.axis, -1), np.float32)

    def show(self, labels: Labels) -> Labels:
        """The region of each cell."""
        strips = self.grid.strips()
        return Labels.from_strips(self.greatest(w, labels.read(self.under(w))) for w in strips)

    def restore(self, labels: Labels, image: Image) -> Labels:
        """Each valid pixel of the image in the region of its cell."""
        return Labels.from_strips(
            np.where(image.valid(w), self._spread(labels, w), NONE) for w in self.stored.strips()
        )

    def hold(self, labels: Labels) -> bool:
        """Whether no cell is divided between regions."""
        shown = self.show(labels)
        pairs = ((labels.read(w), self._spread(shown, w)) for w in self.stored.strips())
        return all(((own == cell) | (own == NONE)).all() for own, cell in pairs)

    @property
    def _pixels(self) -> int:
        return self.stored.whole.shape[self.axis]

    def _spread(self, labels: Labels, window: Window) -> Ints:
        cells = self._cells_of(window)
        return np.take(labels.read(self.over(window)), cells - cells[0], self.axis)

    def _cells_of(self, window: Window) -> Ints:
        centres = 2 * np.arange(*self._span(window), dtype=np.int64) + 1
        return centres * self.count // (2 * self._pixels)

    def _span(self, window: Window) -> tuple[int, int]:
        span = window.slices[self.axis]
        return int(span.start), int(span.stop)

    def _with(self, window: Window, first: int, stop: int) -> Window:
        if self.axis == -1:
            return window._replace(left=first, right=stop)
        return window._replace(top=first, bottom=stop)


class SquaredImage:
    """An `Image` of cells. A cell is valid if one of its own pixels is."""

    def __init__(self, image: Image, cells: Cells) -> None:
        self._image, self._cells, self.grid = image, cells, cells.grid
        self.bands, self.names, self.colour_bands = image.bands, image.names, image.colour_bands
        self.warnings = image.warnings

    @property
    def extent(self) -> Window:
        return self._cells.over(self._image.extent)

    def read(self, window: Window, names: Sequence[str] | None = None) -> Floats:
        means = self._cells.mean(window, self._image.read(self._cells.under(window), names))
        means[:, ~self.valid(window)] = np.nan
        return means

    def valid(self, window: Window) -> Bools:
        return self._cells.greatest(window, self._image.valid(self._cells.under(window)))

    def rgb(self, window: Window) -> Array:
        under = self._cells.under(window)
        planes = np.moveaxis(self._image.rgb(under), 2, 0)
        means = self._cells.mean(window, np.where(self._image.valid(under), planes, np.nan))
        picture = np.where(self.valid(window), means.round(), 0)
        return np.ascontiguousarray(np.moveaxis(picture, 0, 2), np.uint8)

    def sample(self) -> Floats:
        return self._sample

    @cached_property
    def _sample(self) -> Floats:
        """Of cells, which vary less than the pixels that they average."""
        top, left, bottom, right = extent = self.extent
        step = max(round(math.sqrt(math.prod(extent.shape) / SAMPLE)), 1)
        lines = (Window(row, left, row + 1, right) for row in range(top, bottom, step))
        picked = np.hstack([self.read(w)[:, 0, ::step][:, self.valid(w)[0, ::step]] for w in lines])
        # Scarce data may lie between the lines.
        return picked if picked.size else self._image.sample()
