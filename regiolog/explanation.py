"""The explanation of one region: its proof, and how that is drawn as a tree."""

from dataclasses import dataclass
from typing import Any

from rich.console import Console, Group
from rich.text import Text
from rich.tree import Tree

from regiolog import engine
from regiolog.engine import Node
from regiolog.engine.degrees import HOLDS
from regiolog.printing import printable
from regiolog.run import Run

_FIGURES = ("value", "detail", "folded")  # Their degree says nothing.
_LEAST_OF_CHILDREN = ("claim", "rule", "and")


@dataclass(frozen=True, repr=False)
class Explanation:
    """A proof under a heading. It prints as a tree."""

    heading: Text
    root: Node

    @property
    def claim(self) -> str:
        return self.root.claim

    @property
    def degree(self) -> float:
        return self.root.degree

    @property
    def children(self) -> tuple[Node, ...]:
        return self.root.children

    def to_json(self) -> dict[str, Any]:
        return self.root.to_json()

    def __rich__(self) -> Group:
        return Group(self.heading, Text(), tree(self.root))

    def __repr__(self) -> str:
        console = Console(width=100, color_system=None, force_jupyter=False)
        with console.capture() as captured:
            console.print(self)
        return captured.get().rstrip()


def explain(run: Run, row: int, depth: int) -> Explanation:
    return Explanation(_heading(run, row), engine.explain(run.inference, row, depth=depth))


def _heading(run: Run, row: int) -> Text:
    classmap, number = run.map, run.map.classes[row]
    area = float(run.survey.values(classmap.level, "area")[row])
    size = f"{area:,.{int(area < 100)}f} m²" if classmap.grid.scaled else f"{area:,.0f} px"
    heading = Text(f"Region #{classmap.level.ids[row]}, of {size}, is ")
    if number < 0:
        return heading.append("unclassified", "bold")
    heading.append("■ ", classmap.colours[number])
    return heading.append(printable(classmap.names[number]), "bold")


def tree(node: Node, weakest: bool = False) -> Tree:
    """Each line has a degree, what was claimed or tested, and what was found."""
    branch = Tree(_sign(node) if node.kind == "sign" else _label(node, weakest), guide_style="dim")
    children = list(node.children)
    if node.kind == "weigh":
        children.sort(key=lambda sign: (not _counts(sign), -(sign.contribution or 0)))
    elif node.kind == "sign" and not _counts(node):
        children = []
    limiting = node.kind in _LEAST_OF_CHILDREN and 0 < node.degree < 1 and len(children) > 1
    branch.children = [tree(c, limiting and c.degree == node.degree) for c in children]
    return branch


def _label(node: Node, weakest: bool) -> Text:
    label = Text()
    if node.kind not in _FIGURES:
        mark, colour = ("✓", "green") if node.degree >= HOLDS else ("✗", "red")
        label.append(f"{mark} {_degree(node.degree)} ", colour)
    label.append(printable(node.claim), "bold" if node.rule or node.kind == "unproved" else "")
    if node.note:
        label.append(" = " if node.kind == "value" else "  ", "dim")
        label.append(printable(node.note), "cyan")
    if node.description:
        label.append(f"  “{printable(node.description)}”", "italic")
    if node.rule and node.kind != "rule":
        label.append(f"  rule {printable(node.rule)}", "dim")
    if weakest:
        label.append("  ◂ weakest", "yellow")
    return label


def _sign(node: Node) -> Text:
    """A line of the ledger: what the sign adds, out of its weight."""
    weight, added = node.weight or 0.0, node.contribution or 0.0
    if not _counts(node):
        return Text(f"    0 of {weight:+g}  not so: {printable(node.claim)}", "dim")
    amount = (f"{added:+.2f}", "bold green" if added > 0 else "bold red")
    return Text.assemble(amount, (f" of {weight:+g}  ", "dim"), (printable(node.claim), "italic"))


def _counts(sign: Node) -> bool:
    return abs(sign.contribution or 0) >= 0.005


def _degree(degree: float) -> str:
    """Two places, but never rounded up to the half at which a claim holds."""
    return f"{degree if degree >= HOLDS else min(degree, 0.49):.2f}"
