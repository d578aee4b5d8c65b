"""Answers questions about a solved scene."""

from dataclasses import dataclass

import numpy as np

from regiolog.engine.bindings import Bindings, Found
from regiolog.engine.degrees import HOLDS
from regiolog.engine.evaluator import Evaluator
from regiolog.engine.inference import Inference
from regiolog.engine.proofs.wording import shown_unit
from regiolog.engine.searching import solutions
from regiolog.kb.arrays import Floats, Ints
from regiolog.rules import limits, logic
from regiolog.rules.checking.questions import check_column, check_query
from regiolog.rules.checking.scene import check_nodes
from regiolog.rules.diagnostics import Problem
from regiolog.rules.program import reachable
from regiolog.rules.units import PLAIN


@dataclass(frozen=True, eq=False)
class Answer:
    """The bindings for which a query holds, sorted: a level and rows for each variable."""

    variables: tuple[str, ...]
    levels: tuple[str, ...]
    rows: tuple[Ints, ...]
    degrees: Floats


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A value in `unit`, a degree, or an index into `categories`, for each region of a level."""

    level: str
    values: Floats
    unit: str
    categories: tuple[str, ...]


def query(inference: Inference, text: str) -> Answer:
    """Answer a rule's body. Variables local to a `not`, an aggregate or one `or` are not listed."""
    variables, search = check_query(inference.program, text, inference.assigned)
    evaluator = _evaluator(inference, search)
    first, levels = variables[0], tuple(str(variable.level) for variable in variables)
    pieces, total = [], 0
    for batch in evaluator.batches(inference.knowledge.level(levels[0]).count):
        for found in solutions(evaluator, search, Found.start(Bindings.of(first, batch)), HOLDS):
            pieces.append([found.degrees, *(found.bindings.rows[v] for v in variables)])
            total += found.bindings.size
            if total > limits.PAIRS:
                raise Problem.JOIN.error(search.span, limit=limits.PAIRS)
    degrees, *rows = (np.concatenate(column) for column in zip(*pieces, strict=True))
    order = np.lexsort((-degrees, *rows[::-1]))
    order = order[np.any([np.diff(column[order], prepend=-1) != 0 for column in rows], axis=0)]
    names = tuple(variable.name for variable in variables)
    return Answer(names, levels, tuple(column[order] for column in rows), degrees[order])


def evaluate(inference: Inference, text: str, level: str | None = None) -> Evaluated:
    """Evaluate a name such as `area`, or an expression such as `area(r) / perimeter(r)`."""
    over = check_column(inference.program, text, level, inference.assigned)
    evaluator = _evaluator(inference, over)
    dimension = over.body.unit if isinstance(over.body, logic.Value) else PLAIN
    unit, scale = shown_unit(dimension, inference.facts.grid)
    categories = evaluator.names(over.body, Bindings())
    return Evaluated(str(over.variable.level), evaluator.column(over) * scale, unit, categories)


def _evaluator(inference: Inference, node: logic.Node) -> Evaluator:
    check_nodes(reachable([node]), inference.facts.grid, inference.facts.bands)
    return Evaluator(inference.knowledge.scratch(), overlay=inference.assigned)
