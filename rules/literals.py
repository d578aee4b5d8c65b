"""The numbers written in a rulebook, for tools that fit or rewrite them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from regiolog.rules import syntax
from regiolog.rules.source import Source, Span

_ROLES = {
    syntax.Param: "param", syntax.Term: "term", syntax.Level: "level", syntax.Let: "factor",
    syntax.Ramped: "ramp", syntax.Weigh: "weigh", syntax.Sign: "weight",
    syntax.Comparison: "threshold", syntax.Call: "argument",
}  # fmt: skip


@dataclass(frozen=True)
class Literal:
    """A number as written, and the statement that it is in. `solve` can try others in its place.

    `role` comes from the nearest construct around it: "param", "term", "ramp", "weigh" (a limit),
    "weight", "threshold", "argument", "factor" (in a named expression), or "level" for any
    number in a level's recipe, a change to which means segmenting again.
    """

    span: Span
    value: float
    unit: str
    role: str
    statement: syntax.Statement


def literals(file: syntax.File) -> list[Literal]:
    """The numbers of a file in the order written, but for those of tests and `pixels`."""
    return [
        literal
        for statement in file.statements
        if not isinstance(statement, syntax.Test | syntax.Pixels)
        for literal in _inside(statement, "", statement)
    ]


def rewritten(source: Source, numbers: Mapping[Span, float]) -> str:
    """The text with these numbers changed. Units, comments and layout stay as they are."""
    text = source.text
    for span in sorted((s for s in numbers if s.source is source), key=lambda s: -s.start):
        signed = span.text[0] not in "0123456789."
        digits = span.text.lstrip("+-−–—‐‑ \t\n")
        unit = digits.lstrip("0123456789.eE+-")
        # A weight keeps a sign of either kind; so does any number that was written with a plus.
        number = f"{numbers[span]:{'+' if signed else ''}.10g}"
        text = text[: span.start] + number + unit + text[span.stop :]
    return text


def _inside(node: syntax.Node, role: str, statement: syntax.Statement) -> Iterator[Literal]:
    if isinstance(node, syntax.Number):
        yield Literal(node.span, node.value, node.unit, role, statement)
    for part in node.parts():
        yield from _inside(
            part, role if role == "level" else _ROLES.get(type(node), role), statement
        )
