"""Tables of regions that variables stand for, and the index arithmetic of working on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from regiolog.kb.arrays import Array, Floats, Ints
from regiolog.kb.labels import NONE
from regiolog.rules.logic import Region, Variable

BATCH = 1 << 15
"""Regions that are worked on at once. This bounds memory, and keeps the work in the cache."""


@dataclass(frozen=True, eq=False)
class Bindings:
    """`size` ways of giving each variable a region.

    `sides` remembers across which side of a border one variable was reached from another. `home`
    is the level that a named expression is being used on. `repeats` says whether a variable may
    have the same region more than once.
    """

    size: int = 1
    rows: Mapping[Variable, Ints] = field(default_factory=dict)
    sides: Mapping[tuple[Variable, Variable], Ints] = field(default_factory=dict)
    home: str | None = None
    repeats: bool = False

    @classmethod
    def of(cls, variable: Variable, rows: Ints, home: str | None = None) -> "Bindings":
        return cls(len(rows), {variable: rows}, home=home)

    def take(self, index: Ints) -> "Bindings":
        rows = {variable: rows.take(index) for variable, rows in self.rows.items()}
        sides = {pair: sides.take(index) for pair, sides in self.sides.items()}
        return Bindings(len(index), rows, sides, self.home, self.repeats)

    def extended(self, index: Ints, variable: Variable, rows: Ints) -> "Bindings":
        """The bindings at `index`, each with a region for one more variable."""
        taken = self.take(index)
        sides = {pair: sides for pair, sides in taken.sides.items() if variable not in pair}
        return Bindings(len(index), {**taken.rows, variable: rows}, sides, self.home, True)

    def level_of(self, region: Region | Variable) -> str:
        level = region.level or self.home
        assert level is not None
        return level


class Found(NamedTuple):
    """Bindings that a search reached, the binding that each came from, and its degree so far."""

    bindings: Bindings
    origins: Ints
    degrees: Floats

    @classmethod
    def start(cls, bindings: Bindings) -> "Found":
        return cls(bindings, np.arange(bindings.size), np.ones(bindings.size, np.float32))

    def take(self, index: Ints) -> "Found":
        return Found(self.bindings.take(index), self.origins.take(index), self.degrees.take(index))


def batches(count: int) -> Iterator[Ints]:
    """0..count-1 in pieces. There is always one, so that even an empty level asks for its facts."""
    for start in range(0, max(count, 1), BATCH):
        yield np.arange(start, min(start + BATCH, count))


def gather(values: Array, rows: Ints, missing: float) -> Array:
    """`values[rows]`, with `missing` where the row is NONE."""
    if not len(values):
        return np.full(len(rows), missing, values.dtype)
    taken = values.take(rows)
    if len(rows) and rows.min() == NONE:
        taken[rows == NONE] = missing
    return taken


def pair_keys(first: Ints, second: Ints) -> Ints:
    """One sortable number for each pair of rows. It is negative if either is NONE."""
    return first.astype(np.int64) << 32 | second


def pair_rows(keys: Ints) -> tuple[Ints, Ints]:
    return keys >> 32, keys & 0xFFFFFFFF


def positions(sorted_keys: Ints, keys: Ints) -> Ints:
    """Where each key is among the sorted ones, or NONE."""
    if not len(sorted_keys):
        return np.full(len(keys), NONE)
    at = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[at] == keys, at, NONE)
