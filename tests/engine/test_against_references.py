"""The engine against clingo, and against the definitions written out as loops."""

import operator
import random
from itertools import count, product
from math import isnan, nan

import clingo
import numpy as np
import pytest

from regiolog import engine
from support.random_rules import CLAIMS, Writer, level_of, text, world
from support.replay import replay
from support.stated import solved

COMPARE = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "=": operator.eq, "!=": operator.ne,
}  # fmt: skip
SEEDS = range(25)


def derived(inference):
    """{(claim, rows): degree} of all that has a degree."""
    found = {}
    for name, table in inference.knowledge.tables.items():
        for slot in np.flatnonzero(table["degrees"]):
            rows = divmod(int(table["keys"][slot]), 2**32) if table.paired else (int(slot),)
            found[name, rows] = float(table["degrees"][slot])
    return found


def slowly(rules, scene):
    """Each stratum in turn: try every rule on every binding until nothing changes."""
    known = {}

    def row(term, env):
        return scene.parents[env[term[0]]] if term[2] else env[term[0]]

    def value(v, env):
        match v:
            case ("lightness", term):
                return (
                    nan if row(term, env) < 0 else scene.lightness[level_of(term)][row(term, env)]
                )
            case ("facing", one, other):
                return scene.facing[level_of(one)].get((row(one, env), row(other, env)), nan)
        kind, (name, level, _), body = v
        rows = [r for r in range(scene.counts[level]) if degree(body, env | {name: r}) >= 0.5]
        values = [x for r in rows if not isnan(x := scene.lightness[level][r])]
        if kind in ("count", "sum"):
            return len(rows) if kind == "count" else sum(values)
        return {"mean": np.mean, "min": min, "max": max}[kind](values) if values else nan

    def rise(x, low, high):
        return 0 if isnan(x) else min(max((x - low) / (high - low), 0), 1)

    def degree(f, env):
        match f:
            case ("and", first, *rest):
                start = degree(first, env)
                return start and min(start, *(degree(part, env) for part in rest))
            case ("or", *parts):
                return max(degree(part, env) for part in parts)
            case ("not", part):
                return 1 - degree(part, env)
            case ("some", (name, level, _), body):
                return max(degree(body, env | {name: r}) for r in range(scene.counts[level]))
            case ("weigh", *signs):
                return rise(sum(weight * degree(part, env) for weight, part in signs), 0, 2)
            case ("compare", v, sign, limit):
                return not isnan(x := value(v, env)) and COMPARE[sign](x, limit)
            case ("rises", v, low, high):
                return rise(value(v, env), low, high)
            case ("falls", v, low, high):
                return rise(-value(v, env), -high, -low)
            case ("claim", name, *terms):
                return known.get((name, tuple(row(term, env) for term in terms)), 0)
        kind, one, other = f
        pair = row(one, env), row(other, env)
        return {
            "differs": pair[0] != pair[1] and -1 not in pair,
            "adjacent": pair in scene.facing[level_of(one)],
            "near": pair in scene.near,
            "part_of": kind == "part_of" and scene.parents[pair[0]] == pair[1],
        }[kind]

    for stratum in range(3):
        before = None
        while known != before:
            before = dict(known)
            for name, head, body in (rule for rule in rules if CLAIMS[rule[0]][0] == stratum):
                for rows in product(*(range(scene.counts[term[1]]) for term in head)):
                    found = degree(body, {t[0]: r for t, r in zip(head, rows, strict=True)})
                    if found > known.get((name, rows), 0):
                        known[name, rows] = float(found)
    return known


def by_clingo(rules, scene):
    """Each subformula becomes a predicate of the variables in scope."""
    lines = [f"{level}(0..{size - 1})." for level, size in scene.counts.items()]
    lines += [f"part_of({r},{p})." for r, p in enumerate(scene.parents) if p >= 0]
    lines += [f"near({a},{b})." for a, b in scene.near]
    for level in scene.counts:
        values = enumerate(scene.lightness[level])
        lines += [f"lightness({level},{r},{x})." for r, x in values if not isnan(x)]
        lines += [f"facing({level},{a},{b},{x})." for (a, b), x in scene.facing[level].items()]
    numbers = count()

    def atom(pattern, *terms):
        rows = [f"P{t[0]}" if t[2] else t[0].upper() for t in terms]
        covers = [f"part_of({t[0].upper()},P{t[0]})" for t in terms if t[2]]
        return ", ".join([*covers, pattern.format(*rows, level=level_of(terms[0]))])

    def bodies(f, scope):
        match f:
            case ("and", *parts):
                return [", ".join(named(part, scope) for part in parts)]
            case ("or", *parts):
                return [named(part, scope) for part in parts]
            case ("not", part):
                return [f"not {named(part, scope)}"]
            case ("some", new, body):
                return [named(body, [*scope, new])]
            case ("compare", ("count", new, body), sign, limit):
                inside = named(body, [*scope, new])
                return [f"#count {{ {new[0].upper()} : {inside} }} {sign} {limit}"]
            case ("compare", (feature, *terms), sign, limit):
                return [
                    atom(f"{feature}({{level}},{'{},' * len(terms)}X), X {sign} {limit}", *terms)
                ]
            case ("claim", name, *terms):
                return [atom(f"claim({name},({'{},' * len(terms)}))", *terms)]
        patterns = {"differs": "{} != {}", "adjacent": "facing({level},{},{},_)"}
        return [atom(patterns.get(f[0], f[0] + "({},{})"), *f[1:])]

    def named(f, scope):
        head = f"f{next(numbers)}({','.join(term[0].upper() for term in scope)})"
        domains = ", ".join(f"{level}({name.upper()})" for name, level, _ in scope)
        lines.extend([f"{head} :- {domains}, {body}." for body in bodies(f, scope)])
        return head

    for name, head, body in rules:
        lines.append(f"{bodies(('claim', name, *head), head)[0]} :- {named(body, head)}.")
    control = clingo.Control(["0", "--warn=none"])
    control.add("base", [], "\n".join([*lines, "#show claim/2."]))
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        (symbols,) = [model.symbols(shown=True) for model in models]
    claims = (symbol.arguments for symbol in symbols)
    return {(name.name, tuple(r.number for r in rows.arguments)): 1.0 for name, rows in claims}


@pytest.mark.parametrize("seed", SEEDS)
def test_crisp_programs_equal_clingo(seed):
    rules, scene = Writer(seed, fuzzy=False).rules(), world(seed)
    assert derived(solved(text(rules), scene.facts())) == by_clingo(rules, scene)


@pytest.mark.parametrize("seed", SEEDS)
def test_fuzzy_programs_equal_the_definitions(seed):
    rules, scene = Writer(seed, fuzzy=True).rules(), world(seed)
    assert derived(solved(text(rules), scene.facts())) == pytest.approx(slowly(rules, scene))


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_order_of_rules_conditions_and_signs_changes_nothing(seed):
    rules, facts = Writer(seed, fuzzy=True).rules(), world(seed).facts()
    plain, shuffled = (solved(text(rules, rng), facts) for rng in (None, random.Random(seed)))
    assert derived(plain) == derived(shuffled)
    for column in ("classes", "degrees", "rules"):
        assert getattr(plain, column).tolist() == getattr(shuffled, column).tolist()


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_size_of_batches_changes_nothing(seed, monkeypatch):
    rules, facts = text(Writer(seed, fuzzy=True).rules()), world(seed).facts()
    whole = derived(solved(rules, facts))
    monkeypatch.setattr("regiolog.engine.bindings.BATCH", 3)
    monkeypatch.setattr("regiolog.engine.searching._FAN_OUT", 4)
    assert derived(solved(rules, facts)) == whole


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_every_proof_replays(seed):
    inference = solved(text(Writer(seed, fuzzy=seed % 4).rules()), world(seed).facts())
    for row in range(8):
        proof = engine.explain(inference, row, depth=100).to_json()
        replay(proof, inference)
        if inference.classes[row] >= 0:
            assert proof["degree"] == pytest.approx(inference.degrees[row])
            assert proof["rule"] == inference.rule_names[inference.rules[row]]
        replay(engine.explain(inference, row, "bdpq"[row % 4], depth=100).to_json(), inference)


def test_the_random_programs_are_not_trivial():
    inferences = [solved(text(Writer(s, True).rules()), world(s).facts()) for s in SEEDS[:10]]
    tables = [table for inference in inferences for table in inference.knowledge.tables.values()]
    degrees = np.concatenate([table["degrees"] for table in tables if not table.paired])
    assert np.mean(degrees == 0) > 0.1 and np.mean((degrees > 0) & (degrees < 1)) > 0.1
    assert sum((t["via_claims"] >= 0).sum() for t in tables if t.claim.cycle) > 20
