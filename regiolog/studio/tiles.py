"""Square tiles of the image and of a label raster. At zoom z, one pixel stands for 2**z."""

import io
import zlib
from pathlib import Path

import numpy as np
from PIL.Image import fromarray

from regiolog.export.backdrop import read_backdrop
from regiolog.kb.errors import RegiologError
from regiolog.kb.grid import Grid, Window
from regiolog.kb.labels import NONE, Labels

SIZE = 256
MARGIN = 2
"""A tile of labels reaches this far into its neighbours, so that outlines cross the seams."""


def coarsest(grid: Grid) -> int:
    """The zoom at which one tile holds the whole scene."""
    return ((max(grid.width, grid.height) - 1) // SIZE).bit_length()


def window_of(grid: Grid, zoom: int, x: int, y: int) -> Window:
    side = SIZE << min(zoom, coarsest(grid))
    if zoom > coarsest(grid) or x * side >= grid.width or y * side >= grid.height:
        raise RegiologError("That tile lies outside the scene.")
    top, left = y * side, x * side
    return Window(top, left, min(top + side, grid.height), min(left + side, grid.width))


def image_tile(backdrop: Path, window: Window, zoom: int, quality: int = 90) -> bytes:
    """A JPEG, which is smaller than a tile at the scene's edge."""
    rows, cols = (-(-side >> zoom) for side in window.shape)
    jpeg = io.BytesIO()
    fromarray(read_backdrop(backdrop, window, (rows, cols))).save(jpeg, "JPEG", quality=quality)
    return jpeg.getvalue()


def label_tile(labels: Labels, window: Window, zoom: int, effort: int = 1) -> bytes:
    """Deflated int32: the number of regions in the tile, their rows, and then for each pixel 0 if
    it is like the one above, 1 if like the one to its left, or else 2 plus its place in that list.
    """
    steps = (np.arange(-MARGIN, SIZE + MARGIN) << zoom) + (1 << zoom) // 2
    cols, rows = window.left + steps, (window.top + steps)[:, None]
    found = labels.at(cols.clip(0, labels.width - 1), rows.clip(0, labels.height - 1))
    found[(cols < 0) | (cols >= labels.width) | (rows < 0) | (rows >= labels.height)] = NONE
    codes = np.full(found.shape, 2)
    codes[:, 1:][found[:, 1:] == found[:, :-1]] = 1
    codes[1:][found[1:] == found[:-1]] = 0
    present, places = np.unique(found[codes == 2], return_inverse=True)
    codes[codes == 2] += places
    numbers = np.concatenate([[len(present)], present, codes.ravel()]).astype("<i4")
    # The numbers' first bytes go first, then their second: it deflates to far less.
    return zlib.compress(numbers.view(np.uint8).reshape(-1, 4).T.tobytes(), effort)
