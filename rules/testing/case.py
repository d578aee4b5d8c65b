"""A checked test: a few named regions, what is given of them, and what is expected."""

from collections.abc import Mapping
from dataclasses import dataclass

from regiolog.rules import logic
from regiolog.rules.source import Span


@dataclass(frozen=True, eq=False)
class Fact:
    """The value of `subject` in metres, degrees or pixels, or its name, or its degree."""

    subject: logic.Value | logic.Condition
    value: float | str


@dataclass(frozen=True, eq=False)
class OnMap:
    """`class(r) = NAME`, or `!=`. The name is None for `unclassified`."""

    span: Span
    region: logic.Region
    name: str | None
    equal: bool


@dataclass(frozen=True, eq=False)
class Case:
    """`wholes` has each named region, with those that it is part of, directly or not.

    `borders` are the pairs of regions that touch.
    """

    description: str
    span: Span
    wholes: Mapping[logic.Variable, frozenset[logic.Variable]]
    borders: tuple[tuple[logic.Region, ...], ...]
    facts: tuple[Fact, ...]
    expectations: tuple[logic.Condition | OnMap, ...]
    pixel_size: float
