"""Follows a claim that fails, for many regions at once, down to the conditions that stop it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from regiolog.engine.bindings import Bindings, Found
from regiolog.engine.degrees import HOLDS
from regiolog.engine.evaluator import Evaluator
from regiolog.engine.searching import run
from regiolog.kb.arrays import Floats, Ints
from regiolog.rules import logic
from regiolog.rules.program import Rule

_DEEPEST = 24  # helper claims below a class
# Ranks below that of any binding that can be tested.
_NO_SUCH_REGION, _NOTHING_TO_GROW_FROM = -1e4, -2e4


class Obstacle(NamedTuple):
    """A condition of a rule, the bindings at which it fails, and the area that each stands for."""

    rule: Rule
    condition: logic.Node
    at: Bindings
    areas: Floats


class _Attempt(NamedTuple):
    """One way for a condition to hold: all of `conditions`, unless it runs into `dead_end`."""

    rule: Rule
    found: Found
    conditions: Sequence[logic.Condition] = ()
    dead_end: logic.Node | None = None


@dataclass(frozen=True)
class Tracer:
    """For each region it takes the nearest miss, and in that the weakest condition.

    The nearest miss has the fewest failing conditions, then the highest degree; on a tie it is of
    the rule that derives its claim most often. `trail` holds the claims that led here.
    """

    evaluator: Evaluator
    trail: tuple[str, ...] = ()

    def claim(self, name: str, rows: Ints, areas: Floats) -> Iterator[Obstacle]:
        """The claim must be of one region, have a rule, and fail at all of `rows`."""
        table = self.evaluator.knowledge.tables[name]
        rules = table.claim.rules
        uses = np.bincount(table["rules"][table["degrees"] >= HOLDS], minlength=len(rules))
        below = replace(self, trail=(*self.trail, name))
        attempts = [
            attempt
            for rule in (rules[at] for at in np.argsort(-uses, kind="stable"))
            for attempt in below._searched(rule, rule.search, Bindings.of(rule.head[0], rows))
        ]
        yield from below._nearest(attempts, areas)

    def _condition(
        self, rule: Rule, node: logic.Condition, at: Bindings, areas: Floats
    ) -> Iterator[Obstacle]:
        match node:
            case logic.And():
                yield from self._nearest([_Attempt(rule, Found.start(at), node.conditions)], areas)
            case logic.Or():
                ways = [_Attempt(rule, Found.start(at), [way]) for way in node.conditions]
                yield from self._nearest(ways, areas)
            case logic.Search():
                yield from self._nearest(list(self._searched(rule, node, at)), areas)
            case logic.Claim() if self._leads_on(rule, node):
                rows = self.evaluator.rows(node.regions[0], at)
                there, nowhere = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
                if len(nowhere):
                    yield Obstacle(rule, node, at.take(nowhere), areas[nowhere])
                if len(there):
                    distinct, which = np.unique(rows[there], return_inverse=True)
                    summed = np.bincount(which, areas[there]).astype(float)
                    yield from self.claim(node.name, distinct, summed)
            case _:
                yield Obstacle(rule, node, at, areas)

    def _leads_on(self, rule: Rule, node: logic.Claim) -> bool:
        """Whether a premise is about the same ground. Why a neighbour is no tree is of no help."""
        rules = self.evaluator.knowledge.program.claims[node.name].rules
        if len(node.regions) != 1 or not rules or node.name in self.trail:
            return False
        region, head = node.regions[0], rule.head[0]
        return len(self.trail) < _DEEPEST and (
            region.variable is head or region.level != head.level
        )

    def _searched(self, rule: Rule, search: logic.Search, at: Bindings) -> Iterator[_Attempt]:
        for branch in search.branches:
            steps = branch.steps
            binders = [step for step in steps if not isinstance(step, logic.Condition)]
            links = [s.link for s in binders if isinstance(s, logic.Follow) and not s.hidden]
            tests = [s for s in (*steps, *links) if isinstance(s, logic.Condition)]
            for count in reversed(range(len(binders) + 1)):
                self.evaluator.joined = 0
                dead_end = binders[count] if count < len(binders) else None
                for found in run(self.evaluator, binders[:count], Found.start(at), 0.0):
                    yield _Attempt(rule, found, () if dead_end else tests, dead_end)

    def _nearest(self, attempts: list[_Attempt], areas: Floats) -> Iterator[Obstacle]:
        attempts = [
            attempt._replace(conditions=sorted(attempt.conditions, key=lambda c: c.span.start))
            for attempt in attempts
            if attempt.found.bindings.size
        ]
        ranks, weakest = zip(*map(self._ranked, attempts), strict=True)
        origins = np.concatenate([attempt.found.origins for attempt in attempts])
        order = np.argsort(-np.concatenate(ranks), kind="stable")
        chosen = np.zeros(len(origins), bool)
        chosen[order[np.unique(origins[order], return_index=True)[1]]] = True
        shares = np.split(chosen, np.cumsum([len(rank) for rank in ranks])[:-1])
        for attempt, mine, failing in zip(attempts, shares, weakest, strict=True):
            for number in np.unique(failing[mine]):
                found = attempt.found.take(np.flatnonzero(mine & (failing == number)))
                where = found.bindings, areas[found.origins]
                if attempt.dead_end:
                    yield Obstacle(attempt.rule, attempt.dead_end, *where)
                else:
                    yield from self._condition(attempt.rule, attempt.conditions[number], *where)

    def _ranked(self, attempt: _Attempt) -> tuple[Floats, Ints]:
        """How near each binding comes, and which condition is its weakest."""
        at = attempt.found.bindings
        if attempt.dead_end:
            return np.full(at.size, _NO_SUCH_REGION), np.zeros(at.size, int)
        self.evaluator.joined = 0
        degrees = np.array([self.evaluator.degree(each, at) for each in attempt.conditions], float)
        circular = [isinstance(c, logic.Claim) and c.name in self.trail for c in attempt.conditions]
        failing = degrees < HOLDS
        rank = degrees.min(axis=0) - failing.sum(axis=0)
        return rank + _NOTHING_TO_GROW_FROM * failing[circular].any(axis=0), degrees.argmin(axis=0)
