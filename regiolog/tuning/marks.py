"""Proposes a small edit of the rules from a few regions that were marked right or wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regiolog.engine import Inference
from regiolog.kb.arrays import Array, Bools
from regiolog.kb.errors import RegiologError
from regiolog.rules.literals import respelt
from regiolog.rules.source import Span
from regiolog.tuning.dials import find_dials
from regiolog.tuning.examples import Example
from regiolog.tuning.fitting import Fitter
from regiolog.tuning.trials import Bench

_MOST_MOVES = 4
_LADDER = 0.1 * 1.3 ** np.arange(25)
"""The moves that are tried, in sizes of the dial."""

_NUDGE = 7
"""The rung for a move that meets no mark, but may open the way for the next."""

_UPHEAVAL = 0.13
"""Changing this share of the map costs as much as meeting two marks gains."""

_MOVE_COST = 0.06
_SOLVED_REGIONS = 1_500_000
"""The regions that may be solved in all, to try the dials that a tape cannot reach."""


class Mark(NamedTuple):
    """The region in this row of the map is of the class if `right`, and otherwise is not."""

    row: int
    class_name: str
    right: bool


@dataclass(frozen=True)
class Proposal:
    """`met` counts the marks that the map agrees with, and `changed_share` is of its area."""

    text: str
    numbers: dict[Span, float]
    edits: list[tuple[Span, str]]
    met_before: int
    met: int
    changed_share: float


def propose(inference: Inference, marks: Sequence[Mark]) -> Proposal:
    """Move a few numbers, so as to meet most marks and change least else. It is really solved."""
    program, level = inference.program, inference.map_level
    for row, name, _ in marks:
        if name not in program.classes or not 0 <= row < level.count:
            raise RegiologError(f"The map has no class '{name}' or no such region. Mark it again.")
    now = inference.classes[[mark.row for mark in marks]]
    names = [
        name
        for at, name in enumerate(program.classes)
        if at in now or any(mark.class_name == name for mark in marks)
    ]
    bench, dials = Bench(program), find_dials(program, names)
    met_before = int(_met(inference, marks).sum())
    if not dials.each or met_before == len(marks):
        return Proposal(bench.text({}), {}, [], met_before, met_before, 0.0)

    # The map as it stands is the truth of everything that is not marked.
    table = [names.index(n) if n in names else len(names) for n in (*inference.class_names, "")]
    truth = level.labels.mapped(np.array(table)[inference.classes])
    bench.adopt(inference)
    search = _Search(
        Fitter(bench, [Example(inference.facts, truth, tuple(names), "")], dials), marks
    )
    setting = search.best()
    numbers, (met, changed) = dials.numbers(setting), search.solved(setting)
    weights = {dial.literal.span for dial in dials.each if dial.literal.role == "weight"}
    edits = [(span, respelt(span, number, span in weights)) for span, number in numbers.items()]
    return Proposal(bench.text(numbers), numbers, edits, met_before, met, changed)


class _Search:
    """Chooses moves one at a time on the tape, and has real solves judge the outcomes."""

    def __init__(self, fitter: Fitter, marks: Sequence[Mark]) -> None:
        self.fitter, self.marks, self.first = fitter, marks, fitter.trial.solved[0]
        self.marked = fitter.trace.read(self.first, np.array([mark.row for mark in marks]))
        self.sample = fitter.sample().first()
        self.as_written = self._winners(self.sample.leaves, fitter.setting)
        self.areas = fitter.examples[0].pixels(self.first.map_level).sum(axis=0)
        self._solved: dict[bytes, tuple[int, float]] = {}

    def best(self) -> Array:
        fitter = self.fitter
        best = max([fitter.setting, *self._on_tape()], key=self._worth)
        unreached = [group for group in fitter.dials.groups if not fitter.reached[group].all()]
        allowance = min(_SOLVED_REGIONS // self.first.map_level.count, 150)
        for amount in _LADDER[::2]:
            allowance -= 2 * len(unreached)
            if allowance < 0 or self.solved(best)[0] == len(self.marks):
                break
            tried = (fitter.moved(best, g, way) for g in unreached for way in (amount, -amount))
            best = max([best, *map(fitter.scales.rounded, tried)], key=self._worth)
        return best if fitter.loads(best) else fitter.setting

    def solved(self, setting: Array) -> tuple[int, float]:
        """How many marks a setting really meets, and the share of the map that it changes."""
        key = setting.tobytes()
        if key not in self._solved:
            self._solved[key] = 0, 1.0
            if trial := self.fitter.tried(setting):
                (new,), old = trial.solved, self.first
                if new.map_level.key == old.map_level.key:
                    changed = self.areas[new.classes != old.classes].sum() / self.areas.sum()
                    self._solved[key] = int(_met(new, self.marks).sum()), float(changed)
        return self._solved[key]

    def _worth(self, setting: Array) -> float:
        met, changed = self.solved(setting)
        rows = [mark.row for mark in self.marks]
        allowed = self.areas[rows].sum() / self.areas.sum()
        return met - _upheaval(max(changed - allowed, 0)) - self._cost(setting)

    def _cost(self, setting: Array) -> float:
        moves = np.abs(setting - self.fitter.setting) / self.fitter.scales.sizes
        return float(_MOVE_COST * np.log1p(moves).sum() + _MOVE_COST * (moves > 0).sum() / 2)

    def _on_tape(self) -> Iterator[Array]:
        """Ever better settings, each a move on from the last, and the runners-up."""
        setting = self.fitter.setting
        for _ in range(_MOST_MOVES):
            ranked = sorted(self._moves(setting), key=self._promise, reverse=True)
            if not ranked or self._promise(ranked[0]) <= self._promise(setting):
                return
            yield from ranked[:2]
            setting = ranked[0]

    def _moves(self, setting: Array) -> Iterator[Array]:
        """For each dial and way, the least moves that meet more marks, or else one that nears."""
        fitter = self.fitter
        low, high = fitter.scales.bounds
        start = self._progress(setting[None])[0]
        for group in fitter.dials.groups:
            for way in (1, -1) if fitter.reached[group].any() else ():
                tried = np.clip([fitter.moved(setting, group, way * a) for a in _LADDER], low, high)
                progress = self._progress(tried)
                met = np.floor(progress)
                records = met > np.maximum.accumulate(np.append(np.floor(start), met))[:-1]
                records[_NUDGE] |= not records.any() and progress[_NUDGE] > start + 0.02
                for at in np.flatnonzero(records):
                    rounded = np.array([fitter.scales.rounded(s) for s in tried[at : at + 2]])
                    yield rounded[np.argmax(self._progress(rounded) >= met[at])]

    def _progress(self, settings: Array) -> Array:
        """For each of several settings, the marks met, and a fraction for nearing the others."""
        count, fitter = len(self.marks), self.fitter
        leaves, each = np.tile(self.marked, len(settings)), np.repeat(settings.T, count, axis=1)
        values = fitter.trace.tape.forward(leaves, each)
        margins = {name: values[step].reshape(-1, count) for step, name, _ in fitter.heads}
        own = np.array([margins[mark.class_name][:, at] for at, mark in enumerate(self.marks)])
        met = (own >= 0) == np.array([[mark.right] for mark in self.marks])
        nearness = np.where(met, 0, 1 / (1 + np.abs(own))).sum(axis=0)
        return np.asarray(met.sum(axis=0) + 0.9 * nearness / np.maximum((~met).sum(axis=0), 1))

    def _promise(self, setting: Array) -> float:
        sample = self.sample
        target = next(iter(sample.targets.values()))
        areas = target.true + target.false
        differs = (self._winners(sample.leaves, setting) != self.as_written).any(axis=0)
        differs &= ~np.isin(sample.rows, [mark.row for mark in self.marks])
        changed = areas[differs].sum() / areas.sum()
        progress = self._progress(setting[None])[0]
        progress -= progress % 1 / 2
        return float(progress - _upheaval(changed) - self._cost(setting))

    def _winners(self, leaves: Array, setting: Array) -> Bools:
        values = self.fitter.trace.tape.forward(leaves, setting)
        return np.array([values[head.step] >= 0 for head in self.fitter.heads])


def _upheaval(share: float) -> float:
    return share / _UPHEAVAL + (share / _UPHEAVAL) ** 2


def _met(inference: Inference, marks: Sequence[Mark]) -> Bools:
    names, classes = inference.class_names, inference.classes
    return np.array([(classes[row] == names.index(name)) == right for row, name, right in marks])
