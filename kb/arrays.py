"""Array types, and the index arithmetic of ragged (CSR) tables."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def offsets_of(owners: Ints, count: int) -> Ints:
    """Where each owner's items start once they are sorted by owner; shape (count + 1,)."""
    offsets = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(owners, minlength=count), out=offsets[1:])
    return offsets


def expand(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """List every index of the ranges `starts[i]:stops[i]`, as (i, index)."""
    sizes = stops.astype(np.int64) - starts
    owner = np.repeat(np.arange(len(sizes)), sizes)
    shift = starts - (np.cumsum(sizes) - sizes)
    return owner, np.arange(len(owner)) + shift[owner]
