"""Relations between regions, as lookups and as lists to follow from either end."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from regiolog.engine import measuring
from regiolog.engine.bindings import Bindings, gather, pair_keys, pair_rows, positions
from regiolog.kb.arrays import Ints, offsets_of
from regiolog.kb.labels import NONE
from regiolog.rules import logic

if TYPE_CHECKING:
    from regiolog.engine.evaluator import Evaluator


class Links(NamedTuple):
    """Region r leads to `targets[offsets[r]:offsets[r + 1]]`.

    `items` says for each link which side of a border, or which slot of a claim, it is.
    """

    offsets: Ints
    targets: Ints
    items: Ints


def is_adjacency(link: logic.Claim | logic.Relation) -> bool:
    return isinstance(link, logic.Relation) and link.entry is None and link.name == "adjacent"


def links(evaluator: "Evaluator", step: logic.Follow, at: Bindings) -> Links:
    link, knowledge = step.link, evaluator.knowledge
    first, second = (at.level_of(region) for region in link.regions)
    if is_adjacency(link):
        return Links(*knowledge.level(first).adjacency)
    count = knowledge.level(second if step.backwards else first).count
    if isinstance(link, logic.Claim):
        keys = knowledge.tables[link.name]["keys"]
        key = "links", link.name, step.backwards
        # A recursive relation grows, and then needs a new index.
        if key not in evaluator.cache or len(evaluator.cache[key].items) != len(keys):
            evaluator.cache[key] = _indexed(*pair_rows(keys), count, step.backwards)
        found: Links = evaluator.cache[key]
        return found

    def index() -> Links:
        if link.entry:
            pairs = measuring.pairs(evaluator, link, first)
            return _indexed(pairs.first, pairs.second, count, step.backwards)
        wholes = cover(evaluator, first, second)
        parts = np.flatnonzero(wholes != NONE)
        return _indexed(parts, wholes[parts], count, step.backwards)

    name = link.span if link.entry else link.name
    return evaluator.cached(("links", name, first, second, step.backwards), index)


def cover(evaluator: "Evaluator", source: str, target: str) -> Ints:
    """For each region of one level, the region of another that covers most of it."""
    knowledge = evaluator.knowledge
    return evaluator.cached(
        ("cover", source, target),
        lambda: knowledge.facts.cover(knowledge.level(source), knowledge.level(target)),
    )


def sides(evaluator: "Evaluator", regions: tuple[logic.Region, ...], at: Bindings) -> Ints:
    """The side of the border that looks from the first region to the second, or NONE."""
    one, other = regions
    name = at.level_of(one)
    borders = evaluator.knowledge.level(name).borders
    if not (one.covers or other.covers):
        if (known := at.sides.get((one.variable, other.variable))) is not None:
            return known
        if (known := at.sides.get((other.variable, one.variable))) is not None:
            return np.where(known < len(borders), known + len(borders), known - len(borders))
    first, second = evaluator.rows(one, at), evaluator.rows(other, at)
    keys = evaluator.cached(("borders", name), lambda: pair_keys(borders[:, 0], borders[:, 1]))
    found = positions(keys, pair_keys(np.minimum(first, second), np.maximum(first, second)))
    return np.where((first > second) & (found != NONE), found + len(borders), found)


def lookup(evaluator: "Evaluator", relation: logic.Relation, at: Bindings) -> Ints:
    """Which item of the relation each pair is, or NONE where the relation does not hold."""
    if is_adjacency(relation):
        return sides(evaluator, relation.regions, at)
    first, second = (evaluator.rows(region, at) for region in relation.regions)
    level, other_level = (at.level_of(region) for region in relation.regions)
    if relation.entry is None:
        wholes = gather(cover(evaluator, level, other_level), first, NONE)
        return np.where((wholes == second) & (wholes != NONE), first, NONE)
    pairs = measuring.pairs(evaluator, relation, level)
    key = "pairs", relation.span, level
    keys = evaluator.cached(key, lambda: pair_keys(pairs.first, pairs.second))
    return positions(keys, pair_keys(first, second))


def _indexed(first: Ints, second: Ints, count: int, backwards: bool) -> Links:
    """The links of pairs that are sorted by their first region."""
    if not backwards:
        return Links(offsets_of(first, count), second, np.arange(len(first), dtype=np.int32))
    order = np.argsort(second, kind="stable").astype(np.int32)
    return Links(offsets_of(second, count), first[order], order)
