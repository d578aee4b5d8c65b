"""An image turned north-up and cut to its data, so that scan order is a matter of the ground."""

from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from dataclasses import replace

import numpy as np

from regiolog.extractors.imagery.coordinates import to_map
from regiolog.extractors.imagery.image import Image
from regiolog.extractors.imagery.orientation import Upright
from regiolog.extractors.imagery.raster import overlap
from regiolog.kb.arrays import Array, Bools, Floats, Ints
from regiolog.kb.grid import Grid, Window
from regiolog.kb.labels import NONE, Labels
from regiolog.kb.level import Level


class UprightImage:
    """An `Image` with the same pixels for a south-up, mirrored, turned or padded copy of a scene.

    Segment this, and `restore` the labels: the regions and their order are then the same for all.
    Unless `cut`, it keeps any collar of nodata.
    """

    def __init__(self, image: Image, cut: bool = True) -> None:
        self._image = image
        self._view = Upright.of(image.grid, image.extent if cut else None)
        self.grid = _turned(image.grid, self._view)
        self.bands, self.names, self.colour_bands = image.bands, image.names, image.colour_bands
        self.warnings = image.warnings

    @property
    def extent(self) -> Window:
        return self._view.shown(self._image.extent)

    @property
    def unchanged(self) -> bool:
        return not self._view.turns and self._view.extent == self._image.grid.whole

    def read(self, window: Window, names: Sequence[str] | None = None) -> Floats:
        return self._turn(self._image.read(self._view.stored(window), names))

    def valid(self, window: Window) -> Bools:
        return self._turn(self._image.valid(self._view.stored(window)))

    def rgb(self, window: Window) -> Array:
        planes = np.moveaxis(self._image.rgb(self._view.stored(window)), 2, 0)
        return np.ascontiguousarray(np.moveaxis(self._view.turn(planes), 0, 2))

    def sample(self) -> Floats:
        return self._image.sample()

    def restore(self, labels: Labels) -> Labels:
        """Labels on this image's grid, laid on the grid of the image as it is stored."""
        return _restored(labels, self._view, self._image.grid)

    def _turn(self, pixels: Array) -> Array:
        return np.ascontiguousarray(self._view.turn(pixels))


class UprightLevels(MutableMapping[str, Level]):
    """A scene's levels, as they lie on its uncut UprightImage. Rows and borders are the same."""

    def __init__(self, stored: MutableMapping[str, Level], grid: Grid) -> None:
        self._stored, self._grid, self._view = stored, grid, Upright.of(grid)
        self.grid = _turned(grid, self._view)
        self._shown: dict[str, Level] = {}

    def shown(self, level: Level) -> Level:
        if level.key not in self._shown:
            view, stored = self._view, level.labels
            strips = (view.turn(stored.read(view.stored(strip))) for strip in self.grid.strips())
            labels = _grouped(level, self) or Labels.from_strips(strips)
            self._shown[level.key] = replace(level, labels=labels)
        return self._shown[level.key]

    def restored(self, level: Level) -> Level:
        return replace(
            level,
            labels=_grouped(level, self._stored) or _restored(level.labels, self._view, self._grid),
        )

    def __getitem__(self, key: str) -> Level:
        return self.shown(self._stored[key])

    def __setitem__(self, key: str, level: Level) -> None:
        self._stored[key] = self.restored(level)

    def __delitem__(self, key: str) -> None:
        del self._stored[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)


def _grouped(level: Level, levels: Mapping[str, Level]) -> Labels | None:
    """A level that groups another shares its runs."""
    if level.base is None or level.parents is None or level.base not in levels:
        return None
    return levels[level.base].labels.mapped(level.parents)


def _restored(labels: Labels, view: Upright, grid: Grid) -> Labels:
    def restored(strip: Window) -> Ints:
        regions = np.full(strip.shape, NONE, np.int32)
        if part := overlap(strip, view.extent):
            regions[part.inside(strip).slices] = view.turn_back(labels.read(view.shown(part)))
        return regions

    return Labels.from_strips(map(restored, grid.strips()))


def _turned(grid: Grid, view: Upright) -> Grid:
    height, width = view.shape
    steps = np.diag([-1 if view.flip_cols else 1, -1 if view.flip_rows else 1])
    steps = steps[::-1] if view.swap else steps  # takes a step in the view to one on the grid
    top, left, bottom, right = view.extent
    origin = np.where(steps.sum(axis=1) < 0, (right, bottom), (left, top))
    side = len(grid.ground)
    nodes = np.stack(np.meshgrid(np.linspace(0, width, side), np.linspace(0, height, side)), -1)
    ground = grid.ground_at(*(nodes.reshape(-1, 2) @ steps.T + origin).T) @ steps
    turned = replace(grid, width=width, height=height, ground=ground.reshape(side, side, 2, 2))
    if grid.transform:
        (a, b), (d, e) = (np.reshape(grid.transform, (2, 3))[:, :2] @ steps).tolist()
        x, y = to_map(grid, origin[None])[0].tolist()
        return replace(turned, transform=(a, b, x, d, e, y))
    gcps = np.reshape(grid.gcps, (-1, 4)).astype(float)
    gcps[:, :2] = (gcps[:, :2] - origin) @ steps
    return replace(turned, gcps=tuple(map(tuple, gcps.tolist())))
