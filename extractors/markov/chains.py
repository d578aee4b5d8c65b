"""The transition probabilities of a bit plane, and the information in each of its pixels.

A plane is int8, (rows, cols): 0, 1, or NONE where there is no data. Its chain is two numbers: the
probabilities that a bit repeats the one on its left, and the one above it.
"""

import numpy as np
from scipy.ndimage import correlate1d

from regiolog.kb.arrays import Array, Bools, Floats, Ints
from regiolog.kb.labels import NONE


def transitions(plane: Ints, regions: Ints | None = None) -> Bools:
    """For each pixel: whether it has a neighbour on the left, whether it repeats that one's bit,
    and the same for the neighbour above. With `regions`, neighbours are of one region.

    Shape (4, rows, cols).
    """
    found = np.zeros((4, *plane.shape), bool)
    for way, here, there in ((0, np.s_[:, 1:], np.s_[:, :-1]), (2, np.s_[1:], np.s_[:-1])):
        paired = (plane[here] != NONE) & (plane[there] != NONE)
        if regions is not None:
            paired &= regions[here] == regions[there]
        found[way][here], found[way + 1][here] = paired, paired & (plane[here] == plane[there])
    return found


def log_odds(counts: Array) -> Floats:
    """The log odds of a repeat, across and down, from sums of `transitions`; shape (2, ...).

    Half a count is added to either outcome. Without it a straight edge along a row or a column
    would make one repeat certain, and so hide the other direction.
    """
    pairs, repeats, half = counts[0::2], counts[1::2], np.float32(0.5)
    odds: Floats = np.log((repeats + half) / (pairs - repeats + half))
    return odds


def persistence(counts: Array) -> Floats:
    """The log odds that a bit repeats both its neighbours where they agree: the paper's π_iii.

    Its equation 5, ab / (ab + (1 − a)(1 − b)), is a sum in log odds.
    """
    total: Floats = log_odds(counts).sum(axis=0)
    return total


def windowed(plane: Ints, side: int) -> Floats:
    """The `persistence` of the square window round each pixel, whose side is odd. NaN at NONE."""
    counts = transitions(plane).astype(np.float32)
    full = np.ones(side)
    inner = np.append(0, full[1:])  # the first pixel's neighbour lies outside the window
    for way, down, across in ((np.s_[:2], full, inner), (np.s_[2:], inner, full)):
        rows = correlate1d(counts[way], down, axis=1, mode="constant")
        counts[way] = correlate1d(rows, across, axis=2, mode="constant")
    # A window that the image's edge or nodata cuts short counts as a whole one, or it would
    # stand out from its neighbours by the weight of the half counts alone.
    pairs, repeats, whole = counts[0::2], counts[1::2], side * (side - 1)
    counts[1::2] = whole - whole * (pairs - repeats) / np.maximum(pairs, 1)
    counts[0::2] = whole
    return np.where(plane == NONE, np.float32(np.nan), persistence(counts))


def information(counts: Array) -> Floats:
    """The bits of information in a pixel, by [differs from the left, differs from above]."""
    across, down = log_odds(counts).astype(float)
    odds = np.array([[across + down, across - down], [down - across, -across - down]])
    bits: Floats = np.logaddexp(0, -odds) / np.log(2)
    return bits


def contours(plane: Ints, counts: Array) -> Bools:
    """The pixels that hold more information than the paper's threshold h, in a chain with these
    sums of `transitions`. h lies half way between the least amount and the next.
    """
    amounts = information(counts)
    is_contour = amounts > np.sort(amounts, axis=None)[:2].mean()
    found = transitions(plane)
    left, above = (found[0::2] & ~found[1::2]).view(np.uint8)
    marked: Bools = is_contour[left, above] & (plane != NONE)
    return marked
