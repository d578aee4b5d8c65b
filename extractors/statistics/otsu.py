"""Otsu's threshold, on the values themselves: no histogram bin makes it depend on their range."""

import numpy as np

from regiolog.kb.arrays import Floats


def otsu(sample: Floats) -> float:
    """The middle of the gap that leaves the least variance on its two sides.

    NaN is left out. With nothing to part it is infinite, so that no value lies above it.
    """
    values, counts = np.unique(sample[np.isfinite(sample)].astype(float), return_counts=True)
    if len(values) < 2:
        return np.inf
    below = np.cumsum(counts)[:-1].astype(float)
    excess = np.cumsum(counts * (values - np.average(values, weights=counts)))[:-1]
    best = np.argmax(excess**2 / (below * (counts.sum() - below)))
    return float(values[best : best + 2].mean())
