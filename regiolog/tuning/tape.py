"""A list of array operations that can be run forwards for values and backwards for slopes.

A degree is *open* if it runs on beyond 0 and 1, and so tells how far a condition is from changing.
Held to that range, it is the degree that the engine gives.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from regiolog.engine import degrees
from regiolog.kb.arrays import Array

FAR = 30.0
"""How far an open degree may go."""

RAMPS, COMPARISONS = ("rises", "falls"), ("<", "<=", ">", ">=")


class Step(NamedTuple):
    """`inputs` are earlier steps. `detail` depends on the operation:

    number: itself. leaf: its index. dial: its index and scale. covered: the value where the second
    input is 0. hold, a ramp or a comparison: whether it is open.
    """

    operation: str
    inputs: tuple[int, ...] = ()
    detail: Any = None


@dataclass(eq=False)
class Tape:
    """`widths` has, for each comparison, the gap within which a region counts as near to it."""

    steps: list[Step] = field(default_factory=list)
    live: list[bool] = field(default_factory=list)
    widths: dict[int, float] = field(default_factory=dict)

    def add(self, operation: str, *inputs: int, detail: Any = None) -> int:
        self.steps.append(Step(operation, inputs, detail))
        self.live.append(operation == "dial" or any(self.live[at] for at in inputs))
        return len(self.steps) - 1

    def dial_at(self, at: int) -> int | None:
        """The index of the dial that this step is, if it is one."""
        return self.steps[at].detail[0] if self.steps[at].operation == "dial" else None

    @np.errstate(all="ignore")
    def forward(
        self,
        leaves: Array,
        setting: Array,
        before: Callable[[int, list[Any]], None] | None = None,
    ) -> list[Any]:
        """The value of every step. `before` is shown each step's turn, and may change values."""
        values: list[Any] = []
        for at, (operation, inputs, detail) in enumerate(self.steps):
            if before:
                before(at, values)
            if operation == "leaf":
                values.append(leaves[detail])
            elif operation == "dial":
                values.append(np.float32(setting[detail[0]] * detail[1]))
            else:
                values.append(self._value(at, [values[i] for i in inputs]))
        return values

    @np.errstate(all="ignore")
    def backward(self, values: list[Any], seeds: Mapping[int, Array]) -> dict[int, Any]:
        """The slopes at the dials and weighings of a sum whose slopes at some steps are `seeds`."""
        slopes: dict[int, Any] = dict(seeds)
        for at in reversed(range(len(self.steps))):
            if at not in slopes or not self.live[at]:
                continue
            (operation, inputs, _), slope = self.steps[at], slopes[at]
            if operation not in ("dial", "weigh"):
                del slopes[at]
            given = [values[i] for i in inputs]
            for place, i in enumerate(inputs):
                if self.live[i]:
                    part = self._slope(at, place, given, values[at], slope)
                    part = part if np.ndim(values[i]) else np.sum(part)
                    slopes[i] = slopes[i] + part if i in slopes else part
        return slopes

    def along_dials(self, slopes: Mapping[int, Any], count: int) -> Array:
        result = np.zeros(count)
        for at, slope in slopes.items():
            operation, _, detail = self.steps[at]
            if operation == "dial":
                result[detail[0]] += slope * detail[1]
        return result

    def _value(self, at: int, given: Sequence[Any]) -> Any:
        operation, _, detail = self.steps[at]
        match operation:
            case "number":
                return detail
            case "rises" | "falls":
                value, low, high = given
                way = value - low if operation == "rises" else high - value
                return _held(way / _width(low, high), detail)
            case "<" | "<=" | ">" | ">=":
                met = degrees.compare(operation, *given)
                return _held(met + self._gap(at, given), True) if detail else met
            case "hold":
                return _held(given[0], detail)
            case "not":
                return 1 - given[0]
            case "covered":
                return np.where(given[1] > 0, given[0], np.float32(detail))
            case "weigh":
                return sum(w * degree for w, degree in zip(given[::2], given[1::2], strict=True))
        return np.asarray(degrees.apply(operation, given), np.float32)

    def _slope(self, at: int, place: int, given: Sequence[Any], value: Any, slope: Any) -> Any:
        """The slope at one input of a step, from that at the step."""
        operation, _, detail = self.steps[at]
        match operation:
            case "rises" | "falls":
                rises = operation == "rises"
                along = slope * _unheld(value, detail) * ((1 if rises else -1) / _width(*given[1:]))
                if not place:
                    return along
                return along * (value - 1 if rises == (place == 1) else -value)
            case "<" | "<=" | ">" | ">=":
                # A comparison has no slope, so the regions near to it stand in for those at it.
                gap = np.abs(self._gap(at, given))
                near = _unheld(value, True) if detail else np.fmax(1 - gap, 0)
                rising = (">" in operation) == (place == 0)
                return slope * near * ((1 if rising else -1) / self.widths.get(at, 1.0))
            case "hold":
                return slope * _unheld(value, detail)
            case "not":
                return -slope
            case "covered":
                return slope * (given[1] > 0)
            case "weigh":
                return slope * given[place ^ 1]
            case "min" | "max":
                chosen = given[place] == value
                for earlier in given[:place]:
                    chosen = chosen & (earlier != value)
                return slope * chosen
        return np.nan_to_num(slope * _PARTIALS[operation](place, given, value), posinf=0, neginf=0)

    def _gap(self, at: int, given: Sequence[Any]) -> Any:
        """By how many widths a comparison is met."""
        towards = 1 if ">" in self.steps[at].operation else -1
        return (given[0] - given[1]) * (towards / self.widths.get(at, 1.0))


_PARTIALS: dict[str, Callable[[int, Sequence[Any], Any], Any]] = {
    "+": lambda place, given, value: 1,
    "-": lambda place, given, value: -1 if place else 1,
    "*": lambda place, given, value: given[1 - place],
    "/": lambda place, given, value: (-value if place else 1) / given[1],
    "negate": lambda place, given, value: -1,
    "abs": lambda place, given, value: np.sign(given[0]),
    "sqrt": lambda place, given, value: 0.5 / value,
    "log": lambda place, given, value: 1 / given[0],
}


def _width(low: Any, high: Any) -> Any:
    return np.fmax(high - low, np.float32(1e-12))


def _held(value: Any, is_open: bool) -> Any:
    """A missing value is as low as can be."""
    return np.minimum(np.fmax(value, -FAR if is_open else 0), FAR if is_open else 1)


def _unheld(value: Any, is_open: bool) -> Any:
    return np.abs(value) < FAR if is_open else (value > 0) & (value < 1)
