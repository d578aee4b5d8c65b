"""Scores a fit on ground that it has not seen: other places, other scenes or other blocks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from regiolog.evaluation.overlay import Overlay
from regiolog.kb.errors import RegiologError
from regiolog.kb.grid import Window
from regiolog.kb.labels import NONE, Labels
from regiolog.rules.diagnostics import did_you_mean
from regiolog.tuning.examples import Example, Tally
from regiolog.tuning.fitting import Fit, Options, fit
from regiolog.tuning.trials import Bench

_BLOCKS = 4
"""The labelled part of a lone scene is cut into this many blocks each way."""


class Split(NamedTuple):
    fitted: list[Example]
    held: list[Example]


@dataclass(frozen=True)
class Check:
    """A fit, and the scores of the rules as written and as fitted on what was held out of it."""

    fit: Fit
    before: Tally
    after: Tally


def check(bench: Bench, split: Split, options: Options | None = None) -> Check:
    fitted = fit(bench, split.fitted, options)
    before, after = bench.trial(split.held, {}), bench.trial_of(split.held, fitted.text)
    return Check(fitted, before.tally, after.tally)


def places_of(examples: Sequence[Example]) -> list[str]:
    return list(dict.fromkeys(example.place for example in examples))


def without(examples: Sequence[Example], places: Collection[str]) -> Split:
    """Hold these places out."""
    known = places_of(examples)
    for place in places:
        if place not in known:
            advice = did_you_mean(place, known) or f"There are: {', '.join(known)}."
            raise RegiologError(f"There is no place '{place}' to hold out. {advice}")
    if set(known) <= set(places):
        raise RegiologError("With that held out, nothing is left to fit on. List more places.")
    fitted = [example for example in examples if example.place not in places]
    return Split(fitted, [example for example in examples if example.place in places])


def folds(examples: Sequence[Example], most: int) -> list[Split]:
    """Splits that between them hold out everything once: by place, or by block if there is one."""
    places = places_of(examples)
    if len(places) > 1:
        count = min(most, len(places))
        return [without(examples, places[start::count]) for start in range(count)]
    count = min(most, _BLOCKS)
    parts = [[_blocks(example, fold, count) for example in examples] for fold in range(count)]
    return [Split(*map(list, zip(*part, strict=True))) for part in parts]


def inside(example: Example, window: Window) -> tuple[Example, Example]:
    """The example with just its labels in a window, and with just those outside."""
    return _parted(example, [window])


def _blocks(example: Example, fold: int, count: int) -> tuple[Example, Example]:
    """The example without some blocks, which are spread over it, and with only those."""
    truth = example.truth
    known = truth.regions != NONE
    rows, cols = np.divmod(truth.starts[known].astype(np.int64), truth.width)
    downs = np.linspace(rows.min(), rows.max() + 1, _BLOCKS + 1).astype(int)
    alongs = np.linspace(cols.min(), (cols + truth.lengths()[known]).max(), _BLOCKS + 1).astype(int)
    windows = [
        Window(downs[row], alongs[col], downs[row + 1], alongs[col + 1])
        for row, col in np.ndindex(_BLOCKS, _BLOCKS)
        if (col + 2 * row + row // 2) % count == fold
    ]
    return _parted(example, windows)[::-1]


def _parted(example: Example, windows: Sequence[Window]) -> tuple[Example, Example]:
    truth = example.truth
    chosen = np.zeros((truth.height, truth.width), np.int8)
    for window in windows:
        chosen[window.top : window.bottom, window.left : window.right] = 1
    sides = Labels.from_array(chosen)
    within, beyond = (
        replace(example, truth=Overlay.of(sides.mapped(np.array(table)), truth).truth)
        for table in ([NONE, 0], [0, NONE])
    )
    return within, beyond
