"""A pixel's features: its 3 × 3 neighbourhood in all bands, reduced by principal components."""

import numpy as np

from regiolog.extractors.colours.spectra import Spectra
from regiolog.extractors.imagery.image import Image
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.grid import Window

_SQUARE = np.arange(9).reshape(3, 3)
_VIEWS = np.array([np.rot90(side, k).ravel() for side in (_SQUARE, _SQUARE.T) for k in range(4)])


def framed_planes(spectra: Spectra, image: Image, window: Window) -> Floats:
    """The window with a frame of one pixel, NaN off the image; (rows + 2, cols + 2, planes)."""
    outer = image.grid.grown(window, 1)
    top, left, bottom, right = (1 - abs(a - b) for a, b in zip(window, outer, strict=True))
    frame = (top, bottom), (left, right), (0, 0)
    return np.pad(spectra.read(image, outer), frame, constant_values=np.nan)


def neighbourhoods(framed: Floats, rows: Ints, cols: Ints) -> Floats:
    """Shape (n, 9, planes) for pixels of the window. A pixel stands in for a missing neighbour."""
    width = framed.shape[1]
    at = (rows * width + cols)[:, None] + (_SQUARE // 3 * width + _SQUARE % 3).ravel()
    pixels = framed.reshape(-1, framed.shape[2])
    return pixels.take(np.where(np.isnan(pixels[:, 0])[at], at[:, 4:5], at), axis=0)


def all_views(squares: Floats) -> Floats:
    """Each neighbourhood turned and mirrored in all eight ways; shape (8 n, 9 planes).

    Training on these makes a classifier blind to which way up an image is stored.
    """
    return squares[:, _VIEWS].reshape(8 * len(squares), -1)
