"""Keeps work that several features build on, within a budget of memory."""

import dataclasses
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")
Key = tuple[Hashable, ...]

BUDGET = 900 << 20
"""Bytes. An image of under 100 megapixels or so never reaches it."""


class _Kept(NamedTuple):
    result: Any
    size: int
    worth: float  # seconds that it took, for each byte


class Memo:
    """Over budget, it drops what is quickest to redo for its size and has gone longest unused.

    That is Cao and Irani's GreedyDual-Size. Threads that want the same work wait for the first.
    """

    def __init__(self, budget: int = BUDGET) -> None:
        self._budget, self._floor = budget, 0.0
        self._kept: dict[Key, _Kept] = {}
        self._ranks: dict[Key, float] = {}
        self._turns: dict[Key, threading.Lock] = {}
        self._lock = threading.Lock()

    def get(self, key: Key, work: Callable[[], T]) -> T:
        with self._turns.setdefault(key, threading.Lock()):
            kept = self._kept.get(key)
            if kept is None:
                start = time.perf_counter()
                result = work()
                size = _size(result)
                kept = _Kept(result, size, (time.perf_counter() - start) / max(size, 1))
            self._keep(key, kept)
        found: T = kept.result
        return found

    def results(self) -> dict[Key, Any]:
        with self._lock:
            return {key: kept.result for key, kept in self._kept.items()}

    def copy(self, wanted: Callable[[Key], bool]) -> "Memo":
        other = Memo(self._budget)
        with self._lock:
            for key, kept in self._kept.items():
                if wanted(key):
                    other._keep(key, kept)
        return other

    def _keep(self, key: Key, kept: _Kept) -> None:
        with self._lock:
            is_new = key not in self._kept
            self._kept[key], self._ranks[key] = kept, self._floor + kept.worth
            while is_new and sum(each.size for each in self._kept.values()) > self._budget:
                others = [k for k, each in self._kept.items() if k != key and each.size]
                if not others:
                    break
                least = min(others, key=self._ranks.__getitem__)
                self._floor = self._ranks.pop(least)
                del self._kept[least]


def _size(result: object) -> int:
    """The bytes of the arrays in a result, which may be in a tuple or a frozen dataclass."""
    if isinstance(result, np.ndarray):
        return result.nbytes
    if dataclasses.is_dataclass(result):
        return sum(part.nbytes for part in vars(result).values() if isinstance(part, np.ndarray))
    return sum(map(_size, result)) if isinstance(result, tuple) else 0
