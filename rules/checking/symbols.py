"""What a rulebook declares, and what has been found out about it so far."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from regiolog.rules import logic, syntax
from regiolog.rules.diagnostics import Diagnostic, Problem, RuleError, did_you_mean
from regiolog.rules.logic import Place
from regiolog.rules.parsing.files import Gathered
from regiolog.rules.source import Span

DEFAULT_LEVEL = "region"


@dataclass(eq=False)
class Symbols:
    """A later file's declaration replaces an earlier file's; within one file it is a mistake."""

    definitions: dict[str, syntax.Param | syntax.Let] = field(default_factory=dict)
    terms: dict[tuple[str, str], syntax.Term] = field(default_factory=dict)
    levels: dict[str, syntax.Level] = field(default_factory=dict)
    classes: dict[str, syntax.Class] = field(default_factory=dict)
    claims: dict[str, tuple[Place, ...]] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    first_level: str = DEFAULT_LEVEL
    map_name: str = DEFAULT_LEVEL
    uses: dict[str, dict[str, str]] = field(default_factory=dict)
    own_names: frozenset[str] = frozenset()
    """The declared names that were not built in when the rules were first checked."""
    doubtful: frozenset[str] | None = frozenset()
    """Names that statements which did not parse may declare. None if a whole file is missing."""

    lowered: dict[str, logic.Definition | None] = field(default_factory=dict)
    """None for a definition with a mistake in it."""
    underway: list[str] = field(default_factory=list)
    used: set[Any] = field(default_factory=set)
    open_places: list[tuple[Place, str]] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    partial: bool = False
    """Whether any argument may be left out, as in the facts of a test."""
    failures: int = 0
    size: int = 0

    def fresh(self, claims: Iterable[str] = ()) -> "Symbols":
        """A copy to check a query with, which also knows these claims on the map's level."""
        known = {name: (Place(self.map_name),) for name in claims} | self.claims
        lists: dict[str, Any] = {"underway": [], "open_places": [], "diagnostics": []}
        return replace(self, claims=known, used=set(), failures=0, size=0, **lists)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Note a mistake in the block, and go on after it."""
        try:
            yield
        except RuleError as error:
            self.diagnostics += error.diagnostics
            self.failures += 1

    def unknown(self, name: syntax.Name, what: str, known: Iterable[str]) -> RuleError:
        """The error for an unknown name: a silent one if an earlier mistake may be its cause."""
        if self.doubtful is None or name.text in self.doubtful:
            return RuleError([])
        hint = did_you_mean(name.text, known) if len(self.diagnostics) < 100 else None
        return Problem.UNKNOWN.error(name.span, hint, what=what, name=name.text)

    def sees(self, span: Span, declaration: Span) -> bool:
        """Whether the declaration is in the file of `span`, or in one that this uses."""
        if span.source.name not in self.uses:  # a query or a setting
            return True
        reached = [span.source.name]
        for name in reached:
            reached += set(self.uses[name].values()) - set(reached)
        return declaration.source.name in reached

    @property
    def level_names(self) -> list[str]:
        return list(dict.fromkeys([self.first_level, *self.levels]))

    def level(self, name: syntax.Node) -> str:
        if not isinstance(name, syntax.Name):
            hint, found = "Write the name of a level.", name.span.words
            raise Problem.EXPECTED.error(
                name.span, hint, expected="a level", found=found, actual="not a name"
            )
        if name.text not in self.level_names:
            raise self.unknown(name, "level", self.level_names)
        return name.text

    def place(self, level: syntax.Name | None = None, default: str | None = None) -> Place:
        """A place on this level, or one that is on `default` or the map's unless inferred."""
        place = Place(self.level(level) if level else None)
        self.open_places.append((place, default or self.map_name))
        return place

    def settle(self) -> None:
        """Give the places whose level nothing decides their default."""
        for place, default in self.open_places:
            root = place.root
            if root.level is None and not root.generic:
                root.level = self.map_name if root.of_claim else default


def unify(place: Place, expected: Place, span: Span) -> None:
    """Put the region written at `span` on the same level as `expected`."""
    one, other = place.root, expected.root
    if one.level and other.level:
        if one.level != other.level:
            found = span.words
            raise Problem.LEVELS.error(span, found=found, actual=one.level, expected=other.level)
    elif one is not other:
        loose, firm = (other, one) if one.level else (one, other)
        loose.merged_into = firm
        firm.of_claim |= loose.of_claim


def declare(gathered: Gathered, settings: dict[str, str]) -> Symbols:
    """Collect the declarations, so that they can be used in any order."""
    broken = frozenset[str]().union(*(file.broken for file in gathered.files.values()))
    symbols = Symbols(
        settings=settings,
        uses={name: gathered.uses.get(name, {}) for name in gathered.files},
        doubtful=broken if gathered.complete else None,
        diagnostics=list(gathered.diagnostics),
    )
    once: dict[str, Any] = {}
    for statement in gathered.statements:
        with symbols.reporting():
            match statement:
                case syntax.Param(name=name) | syntax.Let(name=name):
                    _enter(symbols.definitions, name.text, statement, f"'{name.text}'")
                case syntax.Term(subject=subject, word=word):
                    what = f"the term '{subject.text} is {word.text}'"
                    _enter(symbols.terms, (subject.text, word.text), statement, what)
                case syntax.Level(name=name):
                    _enter(symbols.levels, name.text, statement, f"the level '{name.text}'")
                case syntax.Class(name=name):
                    _enter(symbols.classes, name.text, statement, f"the class '{name.text}'")
                case syntax.Map():
                    _enter(once, "map", statement, "the level of the map")
    segmented = (n for n, level in symbols.levels.items() if level.recipe.name.text == "segment")
    symbols.first_level = symbols.map_name = next(segmented, DEFAULT_LEVEL)
    if "map" in once:
        with symbols.reporting():
            symbols.map_name = symbols.level(once["map"].level)
    symbols.claims = {name: (Place(symbols.map_name),) for name in symbols.classes}
    for rule in gathered.statements:
        if isinstance(rule, syntax.Rule):
            with symbols.reporting():
                _declare_head(symbols, rule)
    return symbols


def _enter(table: dict[Any, Any], key: Any, statement: syntax.Node, what: str) -> None:
    earlier = table.get(key)
    if earlier is not None and earlier.span.source is statement.span.source:
        raise Problem.DUPLICATE.error(statement.span, what=what, line=earlier.span.line)
    table[key] = statement


def _declare_head(symbols: Symbols, rule: syntax.Rule) -> None:
    name, count = rule.claim.text, len(rule.variables)
    if count > 2:
        fault, usage = "a claim is about one region or two", f"{name}(r) or {name}(a, b)"
        raise Problem.ARGUMENTS.error(rule.claim.span, fault=fault, usage=usage)
    if name not in symbols.claims:
        symbols.claims[name] = tuple(symbols.place() for _ in range(count))
        for place in symbols.claims[name]:
            place.of_claim = True
    places = symbols.claims[name]
    if len(places) != count:
        raise wrong_places(rule.claim, len(places))
    for variable, place in zip(rule.variables, places, strict=True):
        if variable.level and place.root.level not in (None, symbols.level(variable.level)):
            hint = "A claim is on one level, and a class on the one that 'map' names."
            levels = {"actual": variable.level.text, "expected": place.root.level}
            raise Problem.LEVELS.error(variable.span, hint, found=variable.name.text, **levels)
        if variable.level:
            unify(symbols.place(variable.level), place, variable.span)


def wrong_places(name: syntax.Name, count: int) -> RuleError:
    about, usage = (("no region", ""), ("one region", "(r)"), ("two regions", "(a, b)"))[count]
    fault = f"'{name.text}' is about {about}"
    return Problem.ARGUMENTS.error(name.span, fault=fault, usage=name.text + usage)
