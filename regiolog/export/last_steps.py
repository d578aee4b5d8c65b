"""The last step of the proofs of many regions at once: each one's rule, and its conditions."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from regiolog.engine import Inference, Node
from regiolog.engine.bindings import Bindings
from regiolog.engine.evaluator import Evaluator
from regiolog.engine.proofs.prover import rule_node
from regiolog.engine.proofs.wording import figure, ramp_words, rounded, shown_unit
from regiolog.kb.arrays import Ints
from regiolog.rules import logic
from regiolog.rules.checking import planner
from regiolog.studio.conditions import Test, as_test

_Nodes: TypeAlias = Callable[[int], Node]
"""Gives a condition's node for the region at a place in the list."""


def last_steps(inference: Inference, rows: Ints) -> Iterator[tuple[int, Node]]:
    """For regions that have a class: each one's place in `rows`, and its step."""
    evaluator = Evaluator(inference.knowledge.scratch(), sparse=True)
    for number in np.unique(inference.rules[rows]):
        rule, places = (
            inference.program.rules[number],
            np.flatnonzero(inference.rules[rows] == number),
        )
        at = Bindings.of(rule.head[0], rows[places])
        written = rule.condition
        parts = written.conditions if isinstance(written, logic.And) else (written,)
        conditions = [_condition(evaluator, part, at) for part in parts]
        for index, (place, row) in enumerate(zip(places, rows[places], strict=True)):
            children = tuple(condition(index) for condition in conditions)
            name = inference.class_names[inference.classes[row]]
            claim = f"{name}(#{inference.map_level.ids[row]})"
            step = rule_node(rule, float(inference.degrees[row]), children)
            yield place, replace(step, kind="claim", claim=claim)


def _condition(evaluator: Evaluator, node: logic.Condition, at: Bindings) -> _Nodes:
    words = node.span.words
    if not node.mentions <= set(at.rows):
        return lambda index: Node(words, 1.0, "folded", note="rests on other regions")
    node = planner.planned(node, list(at.rows))
    degrees = evaluator.degree(node, at).tolist()
    if isinstance(node, logic.Weigh):
        signs = [_sign(evaluator, sign, at) for sign in node.signs]
        return lambda index: Node(
            "the signs, weighed", degrees[index], "weigh", tuple(sign(index) for sign in signs)
        )
    test = as_test(node)
    notes = _notes(evaluator, test, at) if test and test.limits else [""] * at.size
    return lambda index: Node(words, degrees[index], "test", note=notes[index])


def _sign(evaluator: Evaluator, sign: logic.Sign, at: Bindings) -> _Nodes:
    weight, degrees = evaluator.scalar(sign.weight), evaluator.degree(sign.condition, at).tolist()
    words = sign.reason or sign.condition.span.words
    return lambda index: Node(
        words, degrees[index], "sign", weight=weight, contribution=weight * degrees[index]
    )


def _notes(evaluator: Evaluator, test: Test, at: Bindings) -> list[str]:
    unit, scale = shown_unit(test.subject.unit, evaluator.knowledge.facts.grid)
    limits = [rounded(scale * evaluator.values(limit, Bindings())[0]) for limit in test.limits]
    need = f", needs {test.shape} {figure(limits[0], unit)}"
    if len(limits) > 1:
        need = f"; {ramp_words(test.shape, limits, unit)}"
    values = scale * evaluator.values(test.subject, at)
    return [figure(rounded(value), unit, limits[0]) + need for value in values]
