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


def folded(node: Node, missed: bool = False, brief: bool = False) -> Node:
    """The proof without the workings of its signs, and with absent ones on one line each.

    Those stay open where the sum falls short, for then the absent signs are the reason. What holds
    in a rule that fails loses its workings too, and so do the lesser sides of a sign's `or`.
    """
    children = node.children
    absent = node.kind == "sign" and not counts(node) and not (missed and (node.weight or 0) > 0)
    if absent and not _has_reasons(node):
        return replace(node, children=(), note=_finding(children[0]))
    if brief:
        children = tuple(
            c for c in children if c.kind not in _WORKINGS or c.rule or _has_reasons(c)
        )
    if node.kind == "test":
        children = tuple(c for c in children if not (brief and c.kind == "reference"))
    if node.kind == "or" and brief:
        best = max(children, key=lambda child: child.degree)
        children = tuple(c if c is best or _has_reasons(c) else _shut(c) for c in children)
    missed = node.kind == "weigh" and node.degree < HOLDS
    brief = node.kind == "sign" or (brief and not _is_opened(node))
    beside_the_point = [node.kind == "rule" and child.degree >= HOLDS for child in children]
    below = zip(children, beside_the_point, strict=True)
    return replace(node, children=tuple(folded(c, missed, brief or aside) for c, aside in below))


def degree_words(degree: float) -> str:
    """Two places, but never rounded up to the half at which a claim holds."""
    return f"{degree if degree >= HOLDS else min(degree, 0.49):.2f}"


def _shut(node: Node) -> Node:
    return replace(node, children=())


def _finding(node: Node) -> str:
    """The figures of a single test, be it negated or named."""
    if not node.note and len(node.children) == 1:
        return _finding(node.children[0])
    return node.note if node.kind == "test" else ""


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
        # Ledgers are sorted, so what was proved before may be drawn after.
        label.append(
            "shown elsewhere" if node.kind == "reference" else printable(node.note), "cyan"
        )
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
        found = f" ({node.note})" if node.note else ""
        return Text(printable(f"    0 of {weight:+g}  not so: {node.claim}{found}"), "dim")
    amount = (f"{added:+.2f}", f"bold {_colour(added > 0)}")
    return Text.assemble(amount, (f" of {weight:+g}  ", "dim"), (printable(node.claim), "italic"))


def _colour(good: bool) -> str:
    return "green" if good else "red"
