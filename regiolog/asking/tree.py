"""A proof drawn as a tree, with its weighed signs as ledgers."""

from dataclasses import replace

from rich.text import Text
from rich.tree import Tree

from regiolog.engine import Node
from regiolog.engine.degrees import HOLDS
from regiolog.printing import printable

FIGURES = ("value", "detail", "folded")
"""The kinds of node whose degree says nothing, unless they stand for a claim."""

_LEAST_OF_CHILDREN = ("claim", "rule", "and")
_WORKINGS = ("value", "detail", "member", "folded")


def tree(node: Node, weakest: bool = False) -> Tree:
    """Each line has a degree, what was claimed or tested, and what was found."""
    branch = Tree(_sign(node) if node.kind == "sign" else _label(node, weakest), guide_style="dim")
    children = ledger(node) if node.kind == "weigh" else node.children
    uneven = len({child.degree for child in children}) > 1
    limiting = node.kind in _LEAST_OF_CHILDREN and 0 < node.degree < 1 and uneven
    branch.children = [tree(c, limiting and c.degree == node.degree) for c in children]
    return branch


def ledger(weigh: Node) -> list[Node]:
    """The signs for, those against, and those that add nothing, each with the largest first."""

    def place(sign: Node) -> tuple[bool, bool, float]:
        amount = (sign.contribution if counts(sign) else sign.weight) or 0
        return not counts(sign), amount <= 0, -abs(amount)

    return sorted(weigh.children, key=place)


def counts(sign: Node) -> bool:
    return abs(sign.contribution or 0) >= 0.005


def folded(node: Node, missed: bool = False, in_sign: bool = False) -> Node:
    """The proof without the workings of its signs, and without the tests of absent ones.

    Those stay where the sum falls short, for then the absent signs are the reason.
    """
    children = node.children
    if in_sign:
        children = tuple(c for c in children if c.kind not in _WORKINGS or _has_reasons(c))
    if node.kind == "sign" and not counts(node) and not (missed and (node.weight or 0) > 0):
        children = tuple(filter(_has_reasons, children))
    missed = node.kind == "weigh" and node.degree < HOLDS
    in_sign = node.kind == "sign" or (in_sign and not _is_opened(node))
    return replace(node, children=tuple(folded(child, missed, in_sign) for child in children))


def degree_words(degree: float) -> str:
    """Two places, but never rounded up to the half at which a claim holds."""
    return f"{degree if degree >= HOLDS else min(degree, 0.49):.2f}"


def _is_opened(node: Node) -> bool:
    return node.kind in ("claim", "unproved", "chain") and bool(node.children)


def _has_reasons(node: Node) -> bool:
    """Whether a claim is proved in here, to which other parts of the tree may refer."""
    return _is_opened(node) or any(map(_has_reasons, node.children))


def _label(node: Node, weakest: bool) -> Text:
    label = Text()
    if node.kind not in FIGURES or node.rule:
        holds = node.degree >= HOLDS and node.kind != "outranked"
        label.append(f"{'✓' if holds else '✗'} {degree_words(node.degree)} ", _colour(holds))
    label.append(printable(node.claim), "bold" if node.rule or node.kind == "unproved" else "")
    if node.note:
        label.append(" = " if node.kind == "value" else "  ", "dim")
        label.append(printable(node.note), "cyan")
    if node.description and node.kind != "reference":
        label.append(f"  “{printable(node.description)}”", "italic")
    if node.rule and node.kind not in ("rule", "reference"):
        label.append(f"  rule {printable(node.rule)}", "dim")
    if weakest:
        label.append("  ◂ weakest", "yellow")
    return label


def _sign(node: Node) -> Text:
    """A line of the ledger: what the sign adds, out of its weight."""
    weight, added = node.weight or 0.0, node.contribution or 0.0
    if not counts(node):
        return Text(f"    0 of {weight:+g}  not so: {printable(node.claim)}", "dim")
    amount = (f"{added:+.2f}", f"bold {_colour(added > 0)}")
    return Text.assemble(amount, (f" of {weight:+g}  ", "dim"), (printable(node.claim), "italic"))


def _colour(good: bool) -> str:
    return "green" if good else "red"
