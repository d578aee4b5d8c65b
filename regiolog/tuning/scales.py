"""What the data says of each dial: how far is far, how to round it, and where neutral is."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regiolog.kb.arrays import Array
from regiolog.tuning.dials import Dials
from regiolog.tuning.sampling import Sample
from regiolog.tuning.tape import COMPARISONS, RAMPS, Tape

_NEAR = 0.17
"""The share of regions on either side of a limit that sets its size: half a standard deviation."""

_NEUTRAL = {1: (0.5,), 2: (0.15, 0.85), 4: (0.05, 0.3, 0.7, 0.95)}
"""The quantiles at which a neutral threshold or ramp has its limits."""


@dataclass(frozen=True)
class Scales:
    """`sizes` has a large move of each dial. `whole` is 1 or -1 for one that is compared with whole
    numbers, and means the same when rounded up or down; or else 0."""

    dials: Dials
    sizes: Array
    whole: Array

    def allowed(self, setting: Array) -> Array:
        return self.dials.allowed(setting, self.sizes / 5)

    def rounded(self, setting: Array) -> Array:
        """The setting in round numbers. One that has hardly moved stays as it was written."""
        written, setting = self.dials.written, self.allowed(setting)
        tenth = self.sizes / 10
        power = 10 ** np.floor(np.log10(tenth) + 1e-9)
        grid = power * np.where(tenth >= 4.999 * power, 5, 1)
        result = np.where(np.abs(setting - written) < grid, written, np.rint(setting / grid) * grid)
        result = np.where(self.whole, self.whole * np.ceil(self.whole * setting), result)
        low, high = np.array([(dial.low, dial.high) for dial in self.dials.each]).T
        result = np.where(result < low, np.minimum(np.ceil(low / grid) * grid, written), result)
        result = np.where(result > high, np.maximum(np.floor(high / grid) * grid, written), result)
        result = self.dials.allowed(result, np.zeros(len(result)))
        tidy = np.array([float(f"{number:.8g}") + 0 for number in result])
        return np.where(result == written, written, tidy)


def measure_scales(tape: Tape, dials: Dials, sample: Sample, setting: Array) -> Scales:
    """Also sets the widths of the tape's comparisons."""
    sizes = np.array([dial.size for dial in dials.each])
    whole = np.array([float(dial.whole) for dial in dials.each])
    values, weights = tape.forward(sample.leaves, setting), _weights(sample)
    found: dict[int, list[float]] = {}
    for at, (operation, inputs, _) in enumerate(tape.steps):
        if operation == "weigh":
            size = np.mean([abs(values[step]) for step in inputs[::2]])
            for step in inputs[::2]:
                if (dial := tape.dial_at(step)) is not None:
                    found.setdefault(dial, []).append(size / 2)
        elif operation in COMPARISONS:
            gap = values[inputs[0]] - values[inputs[1]]
            spread = _spread(gap, weights, 0) or 1.0
            tape.widths[at] = spread / 3
            for side, step in enumerate(inputs):
                if (dial := tape.dial_at(step)) is not None:
                    scale, subject = dials.each[dial].scale, values[inputs[1 - side]]
                    most = abs(setting[dial]) if dials.each[dial].literal.unit else 0
                    found.setdefault(dial, []).append(min(spread / scale, most or np.inf))
                    if scale == 1 and _counts(subject):
                        whole[dial] = 1 if (operation in (">=", "<")) == (side == 1) else -1
                        tape.widths[at] = max(tape.widths[at], 1.5)
        elif operation in RAMPS and tape.steps[inputs[0]].operation != "weigh":
            low, high = (float(np.mean(values[step])) for step in inputs[1:])
            spread = _spread(values[inputs[0]], weights, (low + high) / 2)
            size = np.clip(spread, (high - low) / 2, 2 * (high - low)) if high > low else spread
            for step in inputs[1:]:
                if (dial := tape.dial_at(step)) is not None and size > 0:
                    found.setdefault(dial, []).append(size / dials.each[dial].scale)
        elif operation in RAMPS:
            size = np.mean([abs(values[step]) for step in tape.steps[inputs[0]].inputs[::2]])
            for step in inputs[1:]:
                if (dial := tape.dial_at(step)) is not None:
                    found.setdefault(dial, []).append(size)
    for dial, seen in found.items():
        sizes[dial] = np.median(seen)
    return Scales(dials, np.where(whole, np.maximum(sizes, 2), sizes), whole)


def neutral(tape: Tape, dials: Dials, sample: Sample, setting: Array) -> tuple[Array, set[int]]:
    """Weights of 1 or -1, and limits at quantiles of the sample; and the dials that this sets.

    The regions of a class and all the others count for half each.
    """
    setting, weights, done = setting.copy(), _weights(sample), set[int]()
    plateaus = {order.lower for order in dials.orders if not order.slope}
    plateaus |= {order.upper for order in dials.orders if not order.slope}

    def put(step: int, amount: float, values: list[Any]) -> None:
        if (at := tape.dial_at(step)) is not None and at not in done and np.isfinite(amount):
            dial = dials.each[at]
            setting[at] = np.clip(amount / dial.scale, dial.low, dial.high)
            values[step] = np.float32(setting[at] * dial.scale)
            done.add(at)

    def reset(at: int, values: list[Any]) -> None:
        operation, inputs, _ = tape.steps[at]
        if operation == "weigh":
            for step in inputs[::2]:
                put(step, np.sign(values[step]), values)
        elif operation in COMPARISONS:
            for step, subject in (inputs, inputs[::-1]):
                if tape.dial_at(step) is not None:
                    put(step, _quantiles(values[subject], weights, _NEUTRAL[1])[0], values)
        elif operation in RAMPS:
            shares = _NEUTRAL[2]
            if plateaus.intersection(map(tape.dial_at, inputs)):
                shares = _NEUTRAL[4][:2] if operation == "rises" else _NEUTRAL[4][2:]
            ends = _quantiles(values[inputs[0]], weights, shares)
            if ends[0] == ends[1]:
                ends = _quantiles(values[inputs[0]], weights, (0.001, 0.999))
            for step, end in zip(inputs[1:], ends, strict=True):
                put(step, end, values)

    tape.forward(sample.leaves, setting, reset)
    return setting, done


def _weights(sample: Sample) -> Array:
    return np.sum([np.add(*target.balanced) for target in sample.targets.values()], axis=0)


def _quantiles(values: Any, weights: Array, shares: Any) -> Array:
    values = np.broadcast_to(values, weights.shape)
    known = ~np.isnan(values) & (weights > 0)
    if not known.any():
        return np.full(len(shares), np.nan)
    return np.quantile(values[known], shares, weights=weights[known], method="inverted_cdf")


def _spread(values: Any, weights: Array, limit: float) -> float:
    """How widely values lie about a limit, judged on its more crowded side; 0 if all are alike."""
    known = weights * ~np.isnan(values)
    share = (known * (values < limit)).sum() / (known.sum() or 1)
    share = np.clip(share, _NEAR + 0.01, 0.99 - _NEAR)
    low, middle, high = _quantiles(values, weights, [share - _NEAR, share, share + _NEAR])
    ends = _quantiles(values, weights, [0.001, 0.999])
    sides = [2 * side for side in (middle - low, high - middle) if side > 0]
    return float(min(sides, default=np.nan_to_num(ends[1] - ends[0]) / 2))


def _counts(values: Any) -> bool:
    """Whether these are small whole numbers."""
    known = np.asarray(values)[~np.isnan(values)]
    return bool(known.size and (known == np.rint(known)).all() and 1 < known.max() < 100)
