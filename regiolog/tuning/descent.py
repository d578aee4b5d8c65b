"""Turns the dials down the slope of a smooth stand-in for the score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from regiolog.kb.arrays import Array
from regiolog.tuning.sampling import Sample, Target
from regiolog.tuning.scales import Scales
from regiolog.tuning.tape import Tape

_SHARPNESS = 5.0
"""The log odds of the class for each unit of margin, near to 0."""

_LIKELIHOOD = 0.3
"""The weight of a log loss beside the smooth IoU. It reaches regions that are far wrong, and it
keeps degrees from hardening into 0 and 1."""

_LEAST_IOU = 0.3
"""A poor map gains by claiming everything, so false pixels cost at least as they do at this IoU."""


class Head(NamedTuple):
    """A step of the tape that should be above 0 just where a class is."""

    step: int
    class_name: str
    weight: float = 1.0


def strain(setting: Array, scales: Scales) -> float:
    """How far the dials are from home. It grows as the square of a small move, but no faster than
    a large one, so that a bad first guess can be left behind."""
    return float((np.hypot(1, (setting - scales.home) / scales.sizes) - 1).sum())


def descend(
    tape: Tape,
    heads: Sequence[Head],
    samples: Sequence[Sample],
    scales: Scales,
    setting: Array,
    pull: float,
    steps: int,
    stride: float,
) -> Array:
    """Adam (Kingma and Ba), in units of each dial's size, with a stride that shrinks to nothing.

    `pull` is the weight of `strain` in the loss.
    """
    parts, sizes = [sample.batches() for sample in samples], scales.sizes
    mean, square = np.zeros((2, len(setting)))
    for turn in range(steps):
        slope = sizes * sum(_slope(tape, heads, p[turn % len(p)], setting) for p in parts)
        away = (setting - scales.home) / sizes
        slope += pull * away / np.hypot(1, away)
        mean += 0.1 * (slope - mean)
        square += 0.02 * (slope**2 - square)
        spread = np.sqrt(square / (1 - 0.98 ** (turn + 1))) + 1e-5
        move = stride * (1 - turn / steps) * mean / spread
        setting = scales.allowed(setting - move * sizes)
    return setting


def _slope(tape: Tape, heads: Sequence[Head], batch: Sample, setting: Array) -> Array:
    values = tape.forward(batch.leaves, setting)
    seeds: dict[int, Array] = {}
    for step, name, weight in heads:
        if tape.live[step]:
            seed = weight * slopes(values[step], batch.targets[name])[0]
            seeds[step] = seeds.get(step, 0) + seed
    return tape.along_dials(tape.backward(values, seeds), len(setting))


def chance_of(margin: Array) -> Array:
    return 1 / (1 + np.exp(-_SHARPNESS * np.arcsinh(margin)))


def slopes(margin: Array, target: Target) -> tuple[Array, Array]:
    """The slope of the loss at each region's margin, and roughly its curvature there."""
    steepness = _SHARPNESS / np.sqrt(1 + margin**2)
    chance = chance_of(margin)
    gains, costs = stakes(chance, target)
    doubt = chance * (1 - chance)
    slope = (costs - gains) * doubt + _LIKELIHOOD * (costs * chance - gains * (1 - chance))
    return slope * steepness, (costs + gains) * doubt * steepness**2 * (_LIKELIHOOD + 0.25)


def stakes(chance: Array, target: Target) -> tuple[Array, Array]:
    """What giving each region the class adds to the score, and what it takes from it."""
    count = len(target.weights)
    hits = np.bincount(target.places, chance * target.true, count)
    union = 1 + np.bincount(target.places, chance * target.false, count)
    # With IoU = hits / union, a true pixel gains 1 / union, and a false one costs IoU / union.
    gain = np.where(target.lacks, 0, target.weights / union)
    cost = np.where(target.lacks, target.weights, gain * np.maximum(hits / union, _LEAST_IOU))
    gains = gain.astype(np.float32)[target.places] * target.true
    costs = cost.astype(np.float32)[target.places] * target.false
    return gains, costs


def agreement(margin: Array, target: Target) -> float:
    """The correlation of a degree with the truth, when the class and the rest count alike."""
    degree, (true, false) = np.clip(margin + 0.5, 0, 1), target.balanced
    mean = (degree * (true + false)).sum()
    spread = np.sqrt(((degree - mean) ** 2 * (true + false)).sum())
    return float((degree * (true - false)).sum() / spread) if spread > 1e-6 else 0.0
