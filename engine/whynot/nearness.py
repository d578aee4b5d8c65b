"""How far bindings are from meeting conditions, and which way a feature would have to go."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from regiolog.engine import measuring
from regiolog.engine.bindings import Bindings, Found
from regiolog.engine.degrees import HOLDS, Numbers
from regiolog.engine.evaluator import Evaluator
from regiolog.engine.searching import run
from regiolog.kb.arrays import Array
from regiolog.rules import logic
from regiolog.rules.units import TEXT

_NO_REGION = 3.0


def shortfalls(
    evaluator: Evaluator, steps: Sequence[Any], at: Bindings
) -> Iterator[tuple[Found, Array]]:
    """Every binding that the steps reach, whatever its degree, and its shortfall."""
    conditions = [step for step in steps if isinstance(step, logic.Condition)]
    for found in run(evaluator, steps, Found.start(at), 0.0):
        each = (shortfall(evaluator, condition, found.bindings) for condition in conditions)
        yield found, sum(each, np.zeros(found.bindings.size))


def shortfall(evaluator: Evaluator, node: logic.Condition, at: Bindings) -> Array:
    """0 where the condition holds, and from 1 to 2 for each part of it that fails.

    So fewer failures are nearer. Among as many, a number that is off is nearer than a claim that
    fails or a value that is missing, and the less it is off the nearer it is.
    """
    match node:
        case logic.And():
            return sum((shortfall(evaluator, c, at) for c in node.conditions), np.zeros(at.size))
        case logic.Or():
            return np.asarray(np.min([shortfall(evaluator, c, at) for c in node.conditions], 0))
        case logic.PairCondition():
            return shortfall(evaluator, node.body, at)
        case logic.Search():
            least = np.full(at.size, np.inf)
            for branch in node.branches:
                for found, amounts in shortfalls(evaluator, branch.steps, at):
                    np.minimum.at(least, found.origins, amounts)
            return np.where(np.isinf(least), _NO_REGION, least)
    degrees = evaluator.degree(node, at)
    gap = _gap(evaluator, node.condition if isinstance(node, logic.Not) else node, at)
    return np.where(degrees >= HOLDS, 0, np.where(np.isnan(gap), 2 - degrees, 1 + gap / 2))


def leaning(evaluator: Evaluator, feature: logic.Measure, given: logic.Over, level: str) -> int:
    """-1 if the scene has a feature lower where a claim that it is given is higher; else 1."""

    def worked_out() -> int:
        degrees = evaluator.column(given, level)
        values = measuring.measured(evaluator, feature, level).values
        return -1 if np.nansum((degrees - degrees.mean()) * values) < 0 else 1

    return evaluator.cached(("leaning", given, level), worked_out)


@np.errstate(all="ignore")
def _gap(evaluator: Evaluator, node: logic.Condition, at: Bindings) -> Numbers:
    """How far a value is from its threshold, from 0 to 1, or NaN if there is no such thing."""
    match node:
        case logic.Compare() if node.left.unit != TEXT:
            left, right = evaluator.values(node.left, at), evaluator.values(node.right, at)
            return np.asarray(abs(left - right) / np.maximum(abs(left) + abs(right), 1e-30))
        case logic.Graded():
            value = evaluator.values(node.value, at)
        case logic.Weigh():
            value = evaluator.total(node, at)
        case _:
            return np.nan
    limits = np.array([evaluator.values(limit, at) for limit in node.ramp.limits])
    low, high = limits[::2], limits[1::2]
    off = abs(value - (low + high) / 2)
    return np.asarray(np.min(off / (off + high - low), axis=0))
