"""A map laid over its truth, run by run, and the counts that come of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regiolog.evaluation.scores import ObjectScores, Scores
from regiolog.kb.arrays import Array, Bools, Ints, expand
from regiolog.kb.errors import RegiologError
from regiolog.kb.labels import NONE, Labels

SMALLEST_OBJECT = 10.0
"""Square metres."""


def score_masks(
    mapped: Array, truth: Array, pixel_size: float | None = None, known: Array | None = None
) -> Scores:
    """Score a mask (rows, cols) against another, where `known`. Nonzero is the class.

    Objects are of 10 m² or more, or of any size if `pixel_size` (metres) is not given.
    """
    if np.shape(mapped) != np.shape(truth) or np.ndim(truth) != 2:
        raise RegiologError(
            f"The masks have shapes {np.shape(mapped)} and {np.shape(truth)}. "
            "Give both as (rows, cols), of one size."
        )
    one, other = ((np.asarray(mask) != 0).astype(np.int8) for mask in (mapped, truth))
    if known is not None:
        other[np.asarray(known) == 0] = NONE
    overlay = Overlay.of(Labels.from_array(one), Labels.from_array(other))
    return overlay.scores(1, pixel_size**2 if pixel_size else None)


@dataclass(frozen=True, eq=False)
class Overlay:
    """Classes on the map and in truth, with the same runs. Each is NONE wherever either was."""

    mapped: Labels
    truth: Labels

    @classmethod
    def of(cls, mapped: Labels, truth: Labels) -> "Overlay":
        starts = np.union1d(_changes(mapped), _changes(truth))
        classes = np.stack(
            [
                each.regions[np.searchsorted(each.starts, starts, "right") - 1]
                for each in (mapped, truth)
            ]
        )
        classes[:, (classes == NONE).any(axis=0)] = NONE
        return cls(*(Labels(truth.width, truth.height, starts, each) for each in classes))

    @cached_property
    def lengths(self) -> Ints:
        return self.truth.lengths().astype(np.int64)

    def matrix(self, count: int) -> Ints:
        """The pixels of each true class (row) and mapped class (column); shape (count, count)."""
        known = self.truth.regions != NONE
        cells = self.truth.regions[known] * count + self.mapped.regions[known]
        sizes = np.bincount(cells, self.lengths[known], count * count)
        return sizes.astype(np.int64).reshape(count, count)

    def scores(self, which: int, pixel_area: float | None) -> Scores:
        """One class against all others. With no `pixel_area`, objects of any size count."""
        mapped, true = self.mapped.regions == which, self.truth.regions == which
        neither = ~mapped & ~true & (self.truth.regions != NONE)
        kinds = mapped & true, mapped & ~true, ~mapped & true, neither
        hits, false_alarms, misses, rejections = (int(self.lengths[k].sum()) for k in kinds)
        least = SMALLEST_OBJECT / pixel_area - 1e-6 if pixel_area else 0
        objects = *self._objects(true, mapped, least), *self._objects(mapped, true, least)
        return Scores(hits, false_alarms, misses, rejections, ObjectScores(*objects))

    def _objects(self, runs: Bools, other: Bools, least: float) -> tuple[int, int]:
        """How many objects the runs form, and how many of those lie at least half on `other`."""
        lengths = self.lengths[runs]
        owner = _connected(self.truth.starts[runs].astype(np.int64), lengths, self.truth.width)
        sizes, shared = np.bincount(owner, lengths), np.bincount(owner, lengths * other[runs])
        large = sizes >= least
        return int(large.sum()), int((large & (2 * shared >= sizes)).sum())


def pixels_by_region(regions: Labels, count: int, other: Labels, runs: Bools) -> Ints:
    """How many pixels of each of `count` regions lie in the chosen runs of `other`."""
    end = regions.width * regions.height
    so_far = np.append(0, np.cumsum(other.lengths() * runs, dtype=np.int64))
    at_runs = np.interp(np.append(regions.starts, end), np.append(other.starts, end), so_far)
    return (
        np.bincount(regions.regions + 1, np.diff(at_runs), count + 1)[1:].round().astype(np.int64)
    )


def _changes(labels: Labels) -> Ints:
    """The starts of the runs that differ from the one before, or that begin a row."""
    differs = np.append(True, labels.regions[1:] != labels.regions[:-1])
    starts: Ints = labels.starts[differs | (labels.starts % labels.width == 0)]
    return starts


def _connected(starts: Ints, lengths: Ints, width: int) -> Ints:
    """The object of each run. Runs that share a pixel edge are of one object."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    stops = starts + lengths
    upper, lower = expand(
        np.searchsorted(stops, starts + width, "right"), np.searchsorted(starts, stops + width)
    )
    left = np.flatnonzero((stops[:-1] == starts[1:]) & (starts[1:] % width != 0))
    links = np.append(upper, left), np.append(lower, left + 1)
    graph = coo_array((np.ones(len(links[0]), bool), links), shape=(len(starts),) * 2)
    owner: Ints = connected_components(graph, directed=False)[1]
    return owner
