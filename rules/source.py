"""The text of a rule file, and places in it."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True, eq=False)
class Source:
    """A rule file, a query or a setting. `name` is how messages call it."""

    name: str
    text: str = field(repr=False)

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


@dataclass(frozen=True)
class Span:
    """The characters `start:stop` of a source. Lines and columns count from 1."""

    source: Source
    start: int
    stop: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.stop]

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def words(self) -> str:
        return one_line(self.text)

    def through(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.stop)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


def one_line(text: str) -> str:
    """A piece of a rule with its comments dropped and its white space closed up."""
    kept = re.sub(r'("[^"\n]*")|#(?:[^\n]*)\n', lambda match: match[1] or " ", text)
    return " ".join(kept.split())
