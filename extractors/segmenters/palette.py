"""A frame's palette: the local maxima of its three-dimensional HSV histogram."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from regiolog.kb.arrays import Floats, Ints

_RAREST = 2e-4  # of the pixels: a cell that holds fewer is noise, and no maximum
_RAREST_SHOULDER = 1e-3  # the same, in the later searches
_FEWEST = 10  # pixels in a maximum, however small the frame
_REACH = 3.0  # cells: a colour farther than this from every maximum is not yet accounted for
_AROUND = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])


def in_cells(rgb: Floats, cell: float) -> Floats:
    """Where colours from 0 to 255, shape (3, n), lie in the HSV cone, counted in histogram cells.

    A cell is `cell` high in V, which runs to 100, and half as wide. In the cone hue goes round,
    and counts for less towards grey and black.
    """
    red, green, blue = rgb
    cone = np.stack([2 * red - green - blue, 3**0.5 * (green - blue), rgb.max(axis=0)])
    return cone / (2.55 * cell)


def palette_of(colours: Floats) -> tuple[KDTree, Ints]:
    """The maxima of the histogram of colours `in_cells`, and the nearest to each colour's cell.

    A maximum holds more than the 26 cells around it; of two that are equal, the first counts.
    A roof among trees is often only a shoulder of their peak. So the cells near the maxima are
    emptied, and what is left is searched again, until it holds no common colour.
    """
    cells = np.rint(colours).astype(np.int32)
    corner = cells.min(axis=1) - 1  # an empty cell all round
    shape = cells.max(axis=1) - corner + 2
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    codes = strides @ cells - strides @ corner
    counts = np.bincount(codes, minlength=shape.prod())

    used, steps = np.flatnonzero(counts), _AROUND @ strides
    places = np.transpose(np.unravel_index(used, shape)) + corner
    maxima, least = places[:0], min(max(_RAREST * len(codes), _FEWEST), counts.max())
    nearest = np.zeros(len(counts), np.int32)
    while (common := counts[used] >= least).any():
        at = used[common, None]
        highest = (counts[at] >= counts[at + steps] + (steps < 0)).all(axis=1)
        maxima = np.vstack([maxima, places[common][highest]])
        palette = KDTree(maxima)
        distances, nearest[used] = palette.query(places)
        counts[used[distances <= _REACH]] = 0
        least = max(_RAREST_SHOULDER * len(codes), _FEWEST)
    return palette, nearest[codes]
