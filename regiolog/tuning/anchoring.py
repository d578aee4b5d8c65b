"""Holds a fit to the map that the rules already give, on the ground that nobody has labelled.

Numbers that are fitted to a few houses in one corner would otherwise undo what the rules get
right about the car parks and warehouses elsewhere in the scene.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regiolog.kb.labels import NONE
from regiolog.tuning.descent import Head, chance_of
from regiolog.tuning.examples import Example, Tally
from regiolog.tuning.sampling import Sample, Target, draw
from regiolog.tuning.tracing import Trace
from regiolog.tuning.trials import Trial

_TRUST = 6.0
"""The most that the map counts, against 1 for the labels. It falls with the square of its IoU."""


def anchor(
    trace: Trace, heads: Sequence[Head], examples: Sequence[Example], trial: Trial, heed: float
) -> Sample | None:
    """Unlabelled regions, with the written rules' degrees as truth, or None if there are few."""
    rest = [
        replace(e, truth=e.truth.with_regions(np.where(known, NONE, len(e.classes))), place="")
        for e, known in ((e, e.truth.regions != NONE) for e in examples)
    ]
    blank, labelled = (
        sum(float(e.pixels(i.map_level).sum()) for e, i in zip(part, trial.solved, strict=True))
        for part in (rest, examples)
    )
    share = blank / (blank + labelled)
    if share < 0.05 or not heed:
        return None
    tally = Tally.of((e.scores(i) for e, i in zip(rest, trial.solved, strict=True)), {})
    sample = draw(trace, rest, trial.solved, tally)
    values = trace.tape.forward(sample.leaves, trace.dials.written)
    weight = _TRUST * heed * share * (trial.tally.mean_iou or 0) ** 2 / len(heads)
    targets = {}
    for step, name, _ in heads:
        target, chance = sample.targets[name], chance_of(values[step])
        areas = target.false / max(target.false @ chance, 1e-3)
        true, false = areas * chance, areas * (1 - chance)
        targets[name] = Target(true, false, target.places, np.array([weight]), np.array([False]))
    return replace(sample, targets=targets)
