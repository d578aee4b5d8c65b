"""What rests on which numbers, and a second solving of just what rests on changed ones."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from regiolog.engine.evaluator import Evaluator
from regiolog.engine.fixpoint import derive
from regiolog.engine.inference import Inference, classify, make_level
from regiolog.engine.knowledge import Knowledge, note_key
from regiolog.engine.palette import coloured
from regiolog.rules import logic
from regiolog.rules.program import Claim, Program, Recipe
from regiolog.rules.source import Span

Ground: TypeAlias = Span | tuple[str, str]
"""A number by where it is written, ("claim", NAME) or ("level", NAME)."""

Stage: TypeAlias = Recipe | tuple[Claim, ...]


@dataclass(eq=False)
class Reliance:
    """The grounds of each node and stage of a program."""

    program: Program
    _direct: dict[logic.Node, frozenset[Ground]] = field(default_factory=dict)
    _all: dict[Ground, frozenset[Ground]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for stage in self.program.stages:
            grounds = self.behind(*self.of_stage(stage))
            self._all.update(dict.fromkeys(_products(stage), grounds))

    def direct(self, node: logic.Node) -> frozenset[Ground]:
        """What the node names, itself or in a named expression."""
        if node not in self._direct:
            own: Iterable[Ground] = ()
            match node:
                case logic.Constant():
                    own = [node.span]
                case logic.Claim():
                    own = [("claim", node.name)]
                case logic.Defined():
                    own = self.direct(node.definition.body)
                case logic.Region() | logic.Over() | logic.Aggregate():
                    levels = node.variable.level, *getattr(node, "covers", ())
                    own = [("level", level) for level in levels if level]
            self._direct[node] = frozenset(own).union(*map(self.direct, node.parts))
        return self._direct[node]

    def of_stage(self, stage: Stage) -> frozenset[Ground]:
        if isinstance(stage, Recipe):
            levels, nodes = [stage.base] if stage.base else [], stage.parts
        else:
            levels = [level for claim in stage for level in claim.levels]
            nodes = tuple(rule.search for claim in stage for rule in claim.rules)
        return frozenset[Ground](("level", name) for name in levels).union(*map(self.direct, nodes))

    def behind(self, *subjects: logic.Node | Ground) -> frozenset[Ground]:
        """All that these nodes, claims and levels rest on, however indirectly."""
        named = (self.direct(s) if isinstance(s, logic.Node) else [s] for s in subjects)
        own = frozenset[Ground]().union(*named)
        return own.union(*(self._all[ground] for ground in own if ground in self._all))


def solve_again(
    inference: Inference, reliance: Reliance, numbers: Mapping[Span, float]
) -> Inference:
    """What `solve` would give with these numbers. The inference and its facts stay as they are."""
    old, facts = inference.knowledge, inference.facts
    tables: dict[str, Any] = {
        name: ChainMap({}, getattr(facts, name))
        for name in ("levels", "columns", "relations", "covers")
    }
    knowledge = replace(
        old,
        facts=replace(facts, warnings=[], **tables),
        level_keys=dict(old.level_keys),
        arrays=ChainMap({}, old.arrays),
        notes=dict(old.notes),
        numbers={**old.numbers, **numbers},
    )
    evaluator, changed = Evaluator(knowledge), set[Ground](numbers)
    _forget(knowledge, reliance, changed)
    for stage in old.program.stages:
        if changed.isdisjoint(reliance.of_stage(stage)):
            continue
        if isinstance(stage, Recipe):
            knowledge.level_keys[stage.name] = make_level(evaluator, stage).key
        else:
            derive(evaluator, stage)
        if not _is_as_before(stage, knowledge, old):
            changed.update(_products(stage))
    classes = classify(evaluator)
    return Inference(knowledge, tuple(classes), tuple(coloured(classes)))


def _products(stage: Stage) -> list[Ground]:
    if isinstance(stage, Recipe):
        return [("level", stage.name)]
    return [("claim", claim.name) for claim in stage]


def _forget(knowledge: Knowledge, reliance: Reliance, numbers: set[Ground]) -> None:
    """Drop the scene's figures and the requests that the numbers may change."""
    levels = knowledge.program.levels
    remade = [name for name in levels if numbers & reliance.behind(("level", name))]
    for node in knowledge.program.nodes:
        if isinstance(node, logic.Defined) and numbers & reliance.behind(node.definition.body):
            knowledge.notes.pop(node.definition.name, None)
        elif isinstance(node, logic.Measure | logic.Relation | logic.Statistic):
            for level in levels if numbers & reliance.behind(node) else remade:
                knowledge.notes.pop(note_key(node.span, level), None)


def _is_as_before(stage: Stage, new: Knowledge, old: Knowledge) -> bool:
    if isinstance(stage, Recipe):
        return new.level_keys[stage.name] == old.level_keys[stage.name]
    return all(
        np.array_equal(new.tables[claim.name][column], old.tables[claim.name][column])
        for claim in stage
        for column in ("degrees", "keys")[: len(claim.levels)]
    )
