"""Decides whether an expression in a rule is the one that a test gives a value for."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from math import isclose
from typing import Any

from regiolog.rules import logic
from regiolog.rules.checking.quantities import known_number

Pairing = list[tuple[logic.Region, logic.Region]]
"""Each region that the test names, with the region in the same place of the rule's expression."""

_UNCOMPARED = ("span", "unit", "negated", "reason")


def match(given: logic.Node, used: logic.Node, named: Collection[logic.Variable]) -> Pairing | None:
    """The two are alike if they differ only in their regions, and in arguments left out of `given`.

    `named` are the test's regions. Any other variable is local, as in `count(n: ...)`.
    """
    matcher = _Matcher(named)
    return matcher.pairing if type(given) is type(used) and matcher.fields(given, used) else None


@dataclass
class _Matcher:
    named: Collection[logic.Variable]
    pairing: Pairing = field(default_factory=list)
    renamed: dict[logic.Variable, logic.Variable] = field(default_factory=dict)

    def fields(self, given: Any, used: Any) -> bool:
        names = [f.name for f in fields(given) if f.name not in _UNCOMPARED]
        if isinstance(given, logic.Statistic):  # Its subject names the region, and on which level.
            names.remove("regions")
        return all(
            self._arguments(given, used)
            if name == "arguments"
            else self._alike(getattr(given, name), getattr(used, name))
            for name in names
        )

    def _alike(self, given: Any, used: Any) -> bool:
        match given, used:
            case tuple(), tuple():
                return len(given) == len(used) and all(map(self._alike, given, used))
            case logic.Region(), logic.Region() if given.variable in self.named:
                self.pairing.append((given, used))
                return True
            case logic.Variable(), logic.Variable():
                return given in self.named or self.renamed.setdefault(given, used) is used
            case logic.Node(), logic.Node():
                one, other = known_number(given), known_number(used)
                if one is not None and other is not None:
                    return isclose(one, other)
                return type(given) is type(used) and self.fields(given, used)
        return bool(given == used)

    def _arguments(self, given: logic.Measure | logic.Relation, used: Any) -> bool:
        theirs = {argument.name: argument.given for argument in used.arguments}
        defaults = {p.name: p.default for p in given.entry.parameters} if given.entry else {}
        return all(
            self._alike(argument.given, theirs[argument.name])
            if argument.name in theirs
            else _is_default(argument.given, defaults[argument.name])
            for argument in given.arguments
        )


def _is_default(given: Any, default: float | str | None) -> bool:
    if isinstance(given, logic.Word):
        return given.text == default
    number = known_number(given) if isinstance(given, logic.Value) else None
    return number is not None and isinstance(default, int | float) and isclose(number, default)
