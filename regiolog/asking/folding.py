"""A proof cut down to what a reader needs first."""

from dataclasses import replace

from regiolog.asking.tree import counts, finding, ledger
from regiolog.engine import Node
from regiolog.engine.degrees import HOLDS
from regiolog.rules.source import Span

_WORKINGS = ("value", "detail", "member", "folded")


def folded(proof: Node) -> Node:
    """The proof without the workings of its signs, and with absent ones on one line each.

    Those stay open where the sum falls short, for then the absent signs are the reason. What holds
    in a rule that fails loses its workings too, and so do the lesser sides of a sign's `or`. A
    ledger that signs use for several regions is opened only for the first that the reader meets.
    """
    return _folded(proof, set())


def _folded(node: Node, read: set[Span | None], missed: bool = False, brief: bool = False) -> Node:
    children = tuple(ledger(node)) if node.kind == "weigh" else node.children
    absent = node.kind == "sign" and not counts(node) and not (missed and (node.weight or 0) > 0)
    if absent and not _has_reasons(node):
        return replace(node, children=(), note=_deciding_figures(children[0]))
    if brief and node.kind == "test":
        if _ledgers(node) & read and not _has_reasons(node):
            return _shut(node)
        children = tuple(c for c in children if c.kind != "reference")
    if brief:
        children = tuple(
            c for c in children if c.kind not in _WORKINGS or c.rule or _has_reasons(c)
        )
    if brief and node.kind == "or":
        best = max(children, key=lambda child: child.degree)
        children = tuple(c if c is best or _has_reasons(c) else _shut(c) for c in children)
    if node.kind == "weigh":
        read.add(node.source)
    missed = node.kind == "weigh" and node.degree < HOLDS
    brief = node.kind == "sign" or (brief and not _is_opened(node))
    beside_the_point = [node.kind == "rule" and child.degree >= HOLDS for child in children]
    below = zip(children, beside_the_point, strict=True)
    return replace(
        node, children=tuple(_folded(c, read, missed, brief or aside) for c, aside in below)
    )


def _shut(node: Node) -> Node:
    return replace(node, children=())


def _ledgers(node: Node) -> set[Span | None]:
    """Where the ledgers directly under the node are written."""
    return {child.source for child in node.children if child.kind == "weigh"}


def _deciding_figures(node: Node) -> str:
    """The finding of the test that gives a condition its degree."""
    is_named_condition = node.operation == "let" and not node.test and not _ledgers(node)
    if node.children and (node.kind in ("and", "or", "not") or is_named_condition):
        pick = max if node.kind == "or" else min
        return _deciding_figures(pick(node.children, key=lambda child: child.degree))
    return finding(node)


def _is_opened(node: Node) -> bool:
    return node.kind in ("claim", "unproved", "chain") and bool(node.children)


def _has_reasons(node: Node) -> bool:
    """Whether a claim is proved in here, to which other parts of the tree may refer."""
    return _is_opened(node) or any(map(_has_reasons, node.children))
