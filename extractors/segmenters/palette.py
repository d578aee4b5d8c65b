"""Reduces a frame's colours to the local maxima of its three-dimensional HSV histogram."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from regiolog.kb.arrays import Floats, Ints

_RAREST = 2e-4  # of the pixels: a cell that holds fewer is noise, and no maximum
_AROUND = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])


def palette_indices(rgb: Floats, cell: float) -> Ints:
    """For colours from 0 to 255, shape (3, n), the nearest maximum of their histogram.

    The histogram is laid over the HSV cone, so that hue goes round and counts for less towards
    grey and black. A cell is `cell` high in V, which runs to 100, and half as wide. A maximum holds
    more than the 26 cells around it; of two that are equal, the first counts.
    """
    red, green, blue = rgb
    cone = np.stack([2 * red - green - blue, 3**0.5 * (green - blue), rgb.max(axis=0)])
    cells = np.rint(cone / (2.55 * cell)).astype(np.int32)
    cells -= cells.min(axis=1, keepdims=True) - 1  # an empty cell all round
    shape = cells.max(axis=1) + 2
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    codes = strides @ cells
    counts = np.bincount(codes, minlength=shape.prod())

    common = np.flatnonzero(counts >= min(max(_RAREST * len(codes), 1), counts.max()))
    steps = _AROUND @ strides
    peaks = common[(counts[common, None] >= counts[common[:, None] + steps] + (steps < 0)).all(1)]
    used = np.flatnonzero(counts)
    peak_at, used_at = (np.transpose(np.unravel_index(c, shape)) for c in (peaks, used))
    nearest = np.zeros(len(counts), np.int32)
    nearest[used] = KDTree(peak_at).query(used_at)[1]
    return nearest[codes]
