"""Checks a proof's JSON against the stored facts, with none of the engine's own arithmetic."""

import ast
import operator
import re
from contextlib import suppress
from math import isclose

import numpy as np

COMPARE = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "=": operator.eq, "!=": operator.ne,
}  # fmt: skip
FORMULAE = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.USub: operator.neg, "abs": abs, "min": min, "max": max, "sqrt": np.sqrt, "log": np.log,
}  # fmt: skip


def replay(root, inference):
    """Assert that leaves are facts, degrees follow from children, and nothing is circular."""
    premises, references = {}, []

    def visit(node, within):
        kind, children = node["kind"], node["children"]
        if kind in ("claim", "unproved", "reference", "chain") and "name" in node:
            _check_claim(node, inference)
        if kind in ("claim", "reference", "chain") and node["degree"]:
            if within and within != node["claim"]:
                premises[within].add(node["claim"])
            assert within != node["claim"] or kind == "claim", f"{within} rests on itself"
            if kind == "reference":
                references.append(node["claim"])
            if kind == "claim":
                assert node["claim"] not in premises, f"{node['claim']} is proved twice"
                premises[node["claim"]] = set()
            within = node["claim"] if kind == "claim" else None
        for child in children:
            visit(child, within)
        _check_value(node, inference)
        assert isclose(node["degree"], _degree(node, inference), abs_tol=1e-5), node

    visit(root, None)
    assert set(references) <= set(premises)
    while premises:
        proved = [claim for claim, needs in premises.items() if not needs & set(premises)]
        assert proved, f"these claims rest on each other: {list(premises)}"
        premises = {claim: needs for claim, needs in premises.items() if claim not in proved}


def _rows(node, inference):
    regions = node.get("regions", [])
    levels = [inference.levels[region["level"]] for region in regions]
    return levels, [level.row_of(r["id"]) for level, r in zip(levels, regions, strict=True)]


def _check_claim(node, inference):
    table = inference.knowledge.tables.get(node["name"])
    if table and not table.paired:
        row = _rows(node, inference)[1][0]
        assert isclose(node["degree"], inference.degrees_of(node["name"])[row], abs_tol=1e-6)


def _border(level, rows):
    found = np.flatnonzero((level.borders == sorted(rows)).all(axis=1))
    return int(found[0]) if len(found) else None


def _check_value(node, inference):
    operation, value = node.get("operation"), node.get("value")
    members = [child for child in node["children"] if child["kind"] == "member"]
    if operation == "measure" and value is not None:
        levels, rows = _rows(node, inference)
        level = levels[0] if levels else inference.levels[inference.program.first_level]
        column = inference.facts.columns[level.key, node["feature"]]
        item = _border(level, rows) if len(rows) == 2 else rows[0] if rows else 0
        if len(rows) == 2 and rows[0] > rows[1] and len(column.values) > len(level.borders):
            item += len(level.borders)
        stored = column.values[item]
        assert value == (column.categories[int(stored)] if column.categories else stored)
    elif operation == "arithmetic" and value is not None:
        _check_formula(node)
    elif operation in ("percentile", "relative") and value is not None:
        _check_statistic(node, inference)
    elif operation == "border_share" and len(members) == len(node["children"]):
        _check_share(value, members, inference)
    elif operation == "count":
        assert value == len(members) + sum(child.get("folded", 0) for child in node["children"])
    elif operation in ("sum", "mean", "min", "max") and len(members) == len(node["children"]):
        known = [member for member in members if "value" in member]
        values, weights = ([m.get(key, 1) for m in known] for key in ("value", "weight"))
        if operation == "sum":
            assert isclose(value, sum(values), rel_tol=1e-5)
        elif not known:
            assert value is None
        else:
            expected = {"min": min(values), "max": max(values)}.get(operation)
            expected = np.average(values, weights=weights) if expected is None else expected
            assert isclose(value, expected, rel_tol=1e-5)
    assert all(member["degree"] >= 0.5 for member in members)


def _check_formula(node):
    """Work out the text from its operands, unless it has a param, or a unit to convert."""
    operands = {c["claim"]: c["value"] for c in node["children"] if c["kind"] == "value"}
    if any(c.get("unit") == "%" for c in (node, *node["children"])):
        return
    text = node["claim"]
    for words in sorted(operands, key=len, reverse=True):
        text = text.replace(words, f"({operands[words]!r})")
    sides = re.split(r" (?:[<>!]?=|[<>]|is |rises|falls|between)", re.sub(r" m2?\b", "", text))
    tested = next((side for side in sides if "(" in side), sides[0])
    with suppress(KeyError, SyntaxError):
        worked = _worked(ast.parse(tested.strip(), mode="eval").body)
        assert isclose(node["value"], worked, rel_tol=1e-4, abs_tol=1e-4), node


def _worked(formula):
    match formula:
        case ast.Constant(value):
            return value
        case ast.BinOp(left, sign, right):
            return FORMULAE[type(sign)](_worked(left), _worked(right))
        case ast.UnaryOp(sign, operand):
            return FORMULAE[type(sign)](_worked(operand))
        case ast.Call(ast.Name(name), arguments):
            return FORMULAE[name](*map(_worked, arguments))
    raise KeyError(formula)


def _check_statistic(node, inference):
    subject, *others = node["children"]
    if node["operation"] == "relative":
        assert isclose(node["value"], subject["value"] - others[0]["value"], abs_tol=1e-4)
    elif subject["operation"] == "measure" and "among" not in node["claim"]:
        (level,), (row,) = _rows(subject, inference)
        values, areas = (
            inference.facts.columns[level.key, key].values for key in (subject["feature"], "area")
        )
        lower = areas[values < values[row]].sum() + areas[values == values[row]].sum() / 2
        assert isclose(node["value"], 100 * lower / areas[~np.isnan(values)].sum(), abs_tol=1e-3)


def _check_share(value, members, inference):
    if not members:
        assert not value
        return
    (level, _), (row, _) = _rows(members[0], inference)
    lengths = inference.facts.columns[level.key, members[0]["feature"]].values
    whole = lengths[np.flatnonzero((level.borders == row).any(axis=1))].sum()
    assert isclose(value, 100 * sum(member["value"] for member in members) / whole, abs_tol=1e-3)


def _graded(node):
    value, test, limits = node.get("value"), node.get("test"), node.get("threshold")
    if node.get("missing"):
        return 0
    if test is None:
        return value
    if test in COMPARE:
        return float(COMPARE[test](value, limits))
    if test == "falls":
        return np.interp(-value, [-limits[1], -limits[0]], [0, 1])
    heights = {"rises": [0, 1], "between": [0, 1, 1, 0]}[test]
    return np.interp(value, limits, heights)


def _related(node, inference):
    if node.get("missing"):
        return False
    levels, rows = _rows(node, inference)
    match node["name"]:
        case "adjacent":
            return _border(levels[0], rows) is not None
        case "part_of":
            return inference.facts.cover(*levels)[rows[0]] == rows[1]
        case "=" | "!=":
            return COMPARE[node["name"]](*rows)
    stored = (
        p for (_, key), p in inference.facts.relations.items() if key.startswith(node["name"])
    )
    return any(((p.first == rows[0]) & (p.second == rows[1])).any() for p in stored)


def _degree(node, inference):
    degrees = [child["degree"] for child in node["children"]]
    match node["kind"]:
        case "member" if node.get("operation") == "measure":
            return degrees[0]
        case "claim" | "rule" | "and" | "member":
            conditions = [child for child in node["children"] if child["kind"] != "value"]
            return min((child["degree"] for child in conditions), default=1)
        case "or" | "unclassified" | "unproved":
            return max(degrees, default=0)
        case "not":
            return 1 - degrees[0]
        case "sign":
            assert isclose(node["contribution"], node["weight"] * degrees[0], abs_tol=1e-5)
            return degrees[0]
        case "weigh":
            total = sum(sign["contribution"] for sign in node["children"])
            assert isclose(node["value"], total, abs_tol=1e-4)
            return _graded(node)
        case "test":
            return _graded(node)
        case "relation":
            return float(_related(node, inference))
        case "chain" if not node["folded"]:
            return degrees[0]
    return node["degree"]
