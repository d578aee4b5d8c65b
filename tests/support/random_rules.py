"""Seeded random scenes and programs, held as plain tuples and written out as rule files.

A term is (variable, level it is on, whether it is carried to the level `part`). Each `some`
introduces a variable with a name of its own.
"""

import random
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from support.stated import scene

# name: (stratum, the level of each place)
CLAIMS = {
    "a": (0, ("region",)), "b": (0, ("region",)), "link": (0, ("region", "region")),
    "p": (0, ("part",)), "c": (1, ("region",)), "d": (1, ("region",)), "q": (1, ("part",)),
    "e": (2, ("region",)),
}  # fmt: skip
SIGNS = ["<", "<=", ">", ">=", "=", "!="]


@dataclass
class World:
    counts: dict
    parents: list
    lightness: dict
    facing: dict  # {level: {(row, row): value}}, both ways, for the regions that touch
    near: set

    def facts(self):
        table = {"near": self.near}
        for level, count in self.counts.items():
            borders = sorted(pair for pair in self.facing[level] if pair[0] < pair[1])
            sides = borders + [pair[::-1] for pair in borders]
            table[f"{count}:lightness"] = self.lightness[level]
            table[f"{count}:border.facing"] = [self.facing[level][side] for side in sides]
        return scene(self.counts["region"], list(self.facing["region"]), [self.parents], **table)


def world(seed):
    rng = random.Random(seed)
    counts = {"region": 8, "part": 3}
    parents = [0, 1, 2] + [rng.choice([-1, 0, 1, 2]) for _ in range(5)]
    rng.shuffle(parents)
    touching = {"region": rng.sample(list(combinations(range(8), 2)), 9)}
    across = {(parents[a], parents[b]) for a, b in touching["region"]}
    touching["part"] = [pair for pair in across if pair[0] != pair[1] and -1 not in pair]
    return World(
        counts,
        parents,
        {k: [rng.choice([np.nan, *range(9)]) for _ in range(n)] for k, n in counts.items()},
        {
            level: {side: rng.randrange(9) for pair in pairs for side in (pair, pair[::-1])}
            for level, pairs in touching.items()
        },
        {(rng.randrange(8), rng.randrange(8)) for _ in range(9)},
    )


def level_of(term):
    return "part" if term[2] else term[1]


class Writer:
    """Makes up the rules of a program: each is (head, variables, body)."""

    def __init__(self, seed, fuzzy):
        self.rng, self.fuzzy, self.variables = random.Random(seed), fuzzy, 0

    def rules(self):
        made = []
        for name, (stratum, levels) in CLAIMS.items():
            for number in range(self.rng.randint(2, 3)):
                self.variables = 0
                head = [(f"h{place}", level, False) for place, level in enumerate(levels)]
                body = self.formula(head, stratum if number else stratum - 1, stratum - 1, 3)
                if len(head) == 2:
                    body = ("and", self.tie(*head, stratum), body)
                    if number and self.rng.random() < 0.5:
                        middle = self.fresh("region")
                        hops = [("claim", "link", head[0], middle), self.tie(middle, head[1], 0)]
                        body = ("some", middle, ("and", *hops))
                elif number == 1:
                    other = self.fresh(levels[0])
                    grown = ("claim", name, other), self.tie(head[0], other, stratum)
                    body = ("some", other, ("and", *grown, self.test([*head, other], -1, 0)))
                made.append((name, head, body))
        return made

    def fresh(self, level):
        self.variables += 1
        return f"v{self.variables}", level, False

    def term(self, scope, level):
        fitting = [t for t in scope if t[1] == level]
        fitting += [(t[0], t[1], True) for t in scope if t[1] == "region" and level == "part"]
        return self.rng.choice(fitting) if fitting else None

    def tie(self, one, other, top, simple=False):
        """A relation between two variables. `top` is the highest stratum that it may name."""
        rng = self.rng
        if not simple and rng.random() < 0.15:
            return ("or", self.tie(one, other, top, True), self.tie(one, other, top, True))
        pair = rng.sample([one, other], 2)
        if one[1] != other[1]:
            if rng.random() < 0.7:
                return ("part_of", *sorted(pair, key=lambda term: term[1] == "part"))
            return ("adjacent", *((t[0], t[1], t[1] == "region") for t in pair))
        if one[1] == "region" and rng.random() < 0.45:
            return ("claim", "link", *pair) if top >= 0 and rng.random() < 0.6 else ("near", *pair)
        return ("adjacent", *pair)

    def formula(self, scope, top, below, depth):
        """`top` and `below` are the highest strata to name plainly and under a barrier."""
        rng = self.rng
        kind = rng.choice(["and", "and", "or", "not", "some", "claim", "test", "weigh"])
        if depth == 0 or (kind == "weigh" and not self.fuzzy):
            kind = rng.choice(["claim", "test"])
        if kind in ("and", "or"):
            return (kind, *(self.formula(scope, top, below, depth - 1) for _ in range(2)))
        if kind == "not":
            return ("not", self.formula(scope, below, below, depth - 1))
        if kind == "weigh":
            weights = rng.sample([-2, -0.5, 1, 1.5, 3], 3)
            return ("weigh", *((w, self.formula(scope, below, below, depth - 1)) for w in weights))
        if kind == "some":
            return ("some", *self.bound(scope, top, below, depth))
        named = [n for n, (stratum, _) in CLAIMS.items() if stratum <= top]
        if kind == "claim" and named:
            name = rng.choice(named)
            terms = [self.term(scope, level) for level in CLAIMS[name][1]]
            if None not in terms:
                return ("claim", name, *terms)
        return self.test(scope, below, depth)

    def bound(self, scope, top, below, depth, levels=("region",)):
        new = self.fresh(
            self.rng.choice(levels) if top < 0 else self.rng.choice(["region"] * 3 + ["part"])
        )
        parts = [self.tie(self.rng.choice(scope), new, top)]
        if new[1] == "part" and top >= 0:  # naming a claim puts the variable on its level
            parts.append(("claim", "p", new))
        return new, ("and", *parts, self.formula([*scope[-1:], new], top, below, depth - 1))

    def test(self, scope, below, depth):
        rng = self.rng
        one = self.term(scope, rng.choice(["region", "part"])) or scope[0]
        other = self.term(scope, level_of(one))
        value, limit = ("lightness", one), rng.randrange(8)
        if other != one and rng.random() < 0.6:
            if rng.random() < 0.3:
                return (rng.choice(["differs", "adjacent"]), one, other)
            value = ("facing", one, other)
        elif depth and rng.random() < 0.6:
            kinds = ["count", *(["sum", "mean", "min", "max"] * self.fuzzy)]
            value = (rng.choice(kinds), *self.bound(scope, below, below, depth, ("region", "part")))
            limit = rng.randrange(3) if value[0] == "count" else limit
        if self.fuzzy and value[0] != "mean" and rng.random() < 0.7:
            return (rng.choice(["rises", "falls"]), value, limit - 2, limit + rng.choice([2, 6]))
        return ("compare", value, rng.choice(SIGNS), limit)


def text(rules, shuffle=None):
    """The rule file. With a random generator, its rules, conditions and signs are shuffled."""

    def mixed(items):
        return shuffle.sample(items, len(items)) if shuffle else items

    def term(t):
        return f"part({t[0]})" if t[2] else t[0]

    def value(v):
        match v:
            case ("lightness", t):
                return f"lightness({term(t)})"
            case ("facing", one, other):
                return f"facing(border({term(one)}, {term(other)})) / 1 deg"
        kind, (name, level, _), body = v
        each = "" if kind == "count" else f"lightness({name}) for "
        return f"{kind}({each}{name} in {level}: {formula(body)})"

    def formula(f):
        match f:
            case ("and" | "or" as joint, *parts):
                return "(" + f" {joint} ".join(map(formula, mixed(parts))) + ")"
            case ("not", part):
                return f"not {formula(part)}"
            case ("some", _, body):
                return formula(body)
            case ("weigh", *signs):
                lines = [f'\n  {w:+} {formula(part)} "a sign"' for w, part in mixed(signs)]
                return f"(weigh(rises(0, 2)):{''.join(lines)})"
            case ("compare", v, sign, limit):
                return f"{value(v)} {sign} {limit}"
            case ("rises" | "falls" as shape, v, low, high):
                return f"{value(v)} {shape}({low}, {high})"
            case ("differs", one, other):
                return f"{term(one)} != {term(other)}"
            case ("near", one, other):
                return f"near({term(one)}, {term(other)}, 2 m)"
            case ("claim", name, *terms) | (name, *terms):
                return f"{name}({', '.join(map(term, terms))})"

    written = [
        f"rule r{number}: {name}({', '.join(f'{v} in {level}' for v, level, _ in head)})"
        f" if {formula(body)}"
        for number, (name, head, body) in enumerate(rules)
    ]
    levels = ["level region = segment(merging)", "level part = segment(merging, scale = 90)"]
    return "\n".join([*levels, "class e", "class c", "class a", *mixed(written)])
