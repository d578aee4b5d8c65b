"""Seeded rule files for fuzzing: made up from the vocabulary, or mangled from sound ones."""

import random
import zlib

import numpy as np

from regiolog import rules
from regiolog.kb import vocabulary
from regiolog.kb.columns import Column, Kind, Pairs
from regiolog.kb.facts import Facts
from regiolog.kb.grid import Grid
from regiolog.kb.labels import Labels
from regiolog.kb.level import Level, unique_borders
from regiolog.kb.vocabulary import Takes
from regiolog.rules.checking.builtins import USAGE
from regiolog.rules.parsing.parser import KEYWORDS, parse
from regiolog.rules.parsing.tokens import tokenise
from regiolog.rules.source import Source
from regiolog.rules.units import UNITS

BANDS = ("red", "green", "blue", "nir")
ODD = [
    *"()[],:=<>+-*/%\"'#\\{}.;&|!^\n\t\f\0\x1a\x85\xa0\u2028\u200b\ufeff“”«−≥²（é屋🏠",
    *[
        "1e30",
        "1e999",
        "1e-50",
        "0",
        "-0",
        "0,5",
        ".5",
        "5.",
        '""',
        '"auto"',
        "+1",
        "\n-2 ",
        "# c\n",
    ],
]
WORDS = [*KEYWORDS, *USAGE, *filter(None, UNITS), "border", "segment", "region", "part", "r", "n"]
NUMBERS = [0, 0.1, 0.5, 1, 1, 2, 3, 10, 40, -1]
_SHOWN = ("m", "m2", "deg")


class Author:
    """Writes rule files that are mostly sound, with every construct of the language."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.claims, self.lets, self.levels, self.fresh = [], [], ["part"], 0

    def pick(self, *options):
        option = self.rng.choice(options)
        return option() if callable(option) else option

    def file(self):
        lines = ["level region = segment(merging)", "level part = segment(merging, scale = 90)"]
        lines += [
            "param least = 2 m",
            "class c0",
            "class c2",
            "term area is big: rises(1 m2, 9 px)",
        ]
        for number in range(3):
            unit = self.pick("", "m", "m2")
            lines.append(f"let v{number}(r) = {self.value(['r'], unit, 2)}")
            self.lets.append((f"v{number}", unit))
            lines.append(f'rule r{number} "Why": c{number}(r) if {self.condition(["r"], 3)}')
            self.claims.append(f"c{number}")
            lines.append(self.pick(*[""] * 4, self.level, self.growth, self.growth, self.fallback))
        return "\n".join([*lines, self.test()])

    def level(self):
        name = f"level{len(self.levels)}"
        entry = self.entry(Kind.LEVEL, Kind.SEGMENTER)
        if entry.name == "join":
            recipe = f"join(a, b in region: {self.condition(['a', 'b'], 1)})"
        elif entry.kind is Kind.LEVEL:
            recipe = self.call(entry, "region")
        else:
            recipe = f"segment({self.call(entry).replace('(', ', ', 1).replace(', )', ')')}"
        self.levels.append(name)
        return f"level {name} = {recipe}"

    def growth(self):
        claim = self.claims.pop()
        tie, further = self.tie("a", "b"), self.condition(["a", "b"], 1)
        self.claims.append(claim)
        return self.pick(
            f"rule grow: {claim}(b) if {claim}(a) and {tie} and {further}",
            f"rule pair: p{claim}(a, b) if {tie} and {further}\n"
            f"rule by: {claim}(b) if p{claim}(a, b) and {claim}(a)",
            f"let q{claim}(a, b) = {tie} and {further}\nrule by: {claim}(b) if q{claim}(a, b)",
        )

    def fallback(self):
        return f"classes: {self.feature(['r'], 'category')} if {self.condition(['r'], 1)}"

    def test(self):
        unit = self.pick("", "m", "m2")
        given = [
            "a in region, b in region",
            self.pick("adjacent(a, b)", "p in part, part_of(a, p)", self.tie("a", "b")),
            self.pick("c0(a)", "not c1(b)", "degree(c2(a)) = 0.5"),
            f"{self.pick(self.feature(['a'], unit), self.value(['a'], unit, 1))} = 1 {unit}",
        ]
        expected = self.condition(["a", "b"], 1)
        return f'test "It": given {", ".join(given)} expect class(a) = c0, {expected}'

    def entry(self, *kinds, unit=None):
        fitting = [e for e in vocabulary.entries() if e.kind in kinds and unit in (None, e.unit)]
        return self.rng.choice(fitting)

    def call(self, entry, *leading):
        needed = [
            p
            for p in entry.parameters
            if (p.default is None and not p.optional) or self.rng.random() < 0.3
        ]
        named = [f"{p.name} = {self.argument(p)}" for p in needed]
        return f"{entry.name}({', '.join([*leading, *named])})"

    def argument(self, parameter):
        match parameter.takes:
            case Takes.BAND:
                return self.pick(*BANDS)
            case Takes.WORD:
                return self.pick(*parameter.choices or ["word"])
            case Takes.CLAIM:
                return self.pick(*self.claims, "area(x) > 9 m2")
            case Takes.COLUMNS:
                return self.pick("[lightness, area]", "greenness", "[mean(x, red)]")
        low, high = parameter.limits or (-np.inf, np.inf)
        unit = parameter.unit if parameter.unit in _SHOWN else ""
        return f"{self.pick(*[n for n in NUMBERS if low <= n <= high] or [low])} {unit}"

    def region(self, scope):
        name = self.pick(*scope)
        return self.pick(name, name, f"{self.pick(*self.levels)}({name})")

    def tie(self, one, other):
        relation = self.call(self.entry(Kind.RELATION), one, other)
        return self.pick(relation, *[f"adjacent({one}, {other})"] * 2)

    def feature(self, scope, unit):
        entry = self.entry(Kind.REGION, *[Kind.BORDER] * (len(scope) > 1), Kind.SCENE, unit=unit)
        if entry.kind is Kind.BORDER:
            return self.call(entry, f"border({', '.join(scope[-2:])})")
        return self.call(entry, *[self.region(scope)] * (entry.kind is Kind.REGION))

    def number(self, unit):
        return f"{self.pick(*NUMBERS)} {self.pick(unit, unit, 'px' if unit else '%')}"

    def some(self, scope, depth):
        self.fresh += 1
        new = f"n{self.fresh}"
        inside = [scope[-1], new]
        return new, inside, f"{self.tie(*inside)} and {self.condition(inside, depth - 1)}"

    def value(self, scope, unit, depth):
        def inner(names=scope, unit=unit):
            return self.value(names, unit, depth - 1)

        def aggregate():
            new, inside, body = self.some(scope, depth)
            word = self.pick("sum", "mean", "min", "max")
            weight = self.pick("", f", weight = area({new})") * (word == "mean")
            gathered = f"{word}({inner(inside)} for {new}: {body}{weight})"
            return gathered if unit else self.pick(gathered, f"count({new}: {body})")

        lets = [f"{name}({self.region(scope)})" for name, its in self.lets if its == unit]
        if depth <= 0:
            return self.pick(self.feature(scope, unit), self.feature(scope, unit), *lets)
        among = self.pick("", *(f", among = {claim}" for claim in self.claims))
        plain = [
            lambda: f"degree({self.condition(scope, depth - 1)})",
            lambda: f"percentile({inner(scope[:1], 'm')}{among})",
            lambda: f"border_share({scope[0]}, {self.pick(*self.claims, 'area(x) is big')})",
            lambda: f"log({inner()})",
        ]
        return self.pick(
            inner,
            aggregate,
            lambda: f"({inner()} {self.pick('+', '-')} {self.pick(inner, self.number(unit))})",
            lambda: f"-{inner()} {self.pick('*', '/')} {inner(scope, '')}",
            lambda: f"{self.pick('min', 'max')}({inner()}, {self.number(unit)})",
            lambda: f"abs(relative({inner(scope[:1])}{among}))",
            lambda: f"({inner()} - quantile({inner(['x'])}, 30 %{among}))",
            *([] if unit else plain),
        )

    def condition(self, scope, depth):
        def inner():
            return self.condition(scope, depth - 1)

        def test():
            unit = self.pick("", "", "m", "m2")
            value = self.value(scope, unit, min(depth, 2))
            low, high = (f"{n} {unit}" for n in sorted(self.rng.choices(NUMBERS, k=2)))
            return self.pick(
                f"{value} {self.pick('<', '<=', '>', '>=', '=', '!=')} {self.number(unit)}",
                f"{value} {self.pick('rises', 'falls')}({low}, {high})",
                f"{value} between({low}, {low}, {high}, {high})",
                f"{low} < {value} <= {high}",
            )

        def weigh():
            signs = [
                f"\n{self.pick('+1', '-2', '+0.5', '3')} {inner()} {self.pick('', repr('why'))}"
                for _ in range(self.rng.randint(1, 3))
            ]
            return f"(weigh(rises(0, 1)):{''.join(signs)})"

        simple = [
            test,
            test,
            *(f"{claim}({self.pick(*scope)})" for claim in self.claims[-2:]),
            f"area({self.region(scope)}) is {self.pick('', 'not')} big",
            lambda: self.pick(
                self.feature(scope, "degree"),
                f'{self.feature(scope, "category")} = "one"',
                f"part({scope[0]}) != part({scope[-1]})",
                f"length({scope[0]}) > least",
            ),
        ]
        compound = [
            lambda: f"({inner()} {self.pick('and', 'or')} {inner()})",
            lambda: f"{inner()} and {inner()}",
            lambda: f"not {inner()}",
            lambda: f"({self.some(scope, depth)[2]})",
            weigh,
        ]
        return self.pick(*simple, *(compound * 2 if depth > 0 else []))


def mangled(text, rng):
    """The text after a slip or two: of a character, a word, a line or a whole expression."""
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        source = Source("", text)
        spans = [token.span for token in tokenise(source)]
        if rng.random() < 0.4:
            spans = [node.span for s in parse(source).statements for node in s.walk()]
        if not spans:
            break
        span, other = rng.choice(spans), rng.choice(spans).text
        word = rng.choice([rng.choice(ODD), rng.choice(WORDS)])
        if rng.random() < 0.15 and span.text.isidentifier():
            text = text.replace(span.text, rng.choice([word, other]))
            continue
        new = rng.choice(
            ["", other, other, word, f"{span.text} {word}", word + span.text, f"({span.text})"]
        )
        text = text[: span.start] + new + text[span.stop :]
    return text


def respaced(text, rng):
    """The text with other white space and comments between its tokens."""
    gaps = ["", *[" "] * 12, "\t", "\n  ", "\n\n\n ", " # note\n ", "\n#\n ", "\xa0"]
    pieces = []
    for token in tokenise(Source("", text)):
        pieces += ["\n" if token.span.column == 1 else rng.choice(gaps), token.span.text]
        pieces += ["\n "] * (token.type == "COMMENT")
    return "".join(pieces)


def rule_file(seed):
    rng = random.Random(seed)
    books = [path.read_text(encoding="utf-8") for path in rules.shipped().values()]
    text = rng.choice(books) if seed % 8 == 7 else Author(seed).file()
    text = respaced(text, rng) if rng.random() < 0.3 else text
    return mangled(text, rng) if seed % 2 else text


class Noise:
    """A source of arbitrary facts about six regions in a line, some of them missing."""

    def make_level(self, facts, key, request, base):
        rng = self._generator(key)
        rows = np.arange(6) if base is None else np.sort(rng.integers(-1, 3, 6))
        rows = np.where(rows < 0, -1, np.unique(rows[rows >= 0]).searchsorted(rows))
        ids = np.arange(rows.max() + 1) + 1
        return Level(key, Labels.from_array(rows[None]), ids, unique_borders(rows[:-1], rows[1:]))

    def measure(self, facts, level, request):
        size = {Kind.REGION: level.count, Kind.BORDER: 2 * len(level.borders)}.get(request.kind, 1)
        named = vocabulary.find(request.name, request.kind).unit == "category"
        values = [np.nan, 0, 1] + ([] if named else [0.3, 0.7, 5, 60])
        drawn = self._generator(request.key).choice(values, size).astype(np.float32)
        return Column(drawn, ("one", "two") * named)

    def relate(self, facts, level, request):
        related = self._generator(request.key).random((level.count, level.count)) < 0.3
        first, second = np.array(np.nonzero(related), np.int32)
        return Pairs(first, second, np.ones(len(first), np.float32))

    def _generator(self, key):
        return np.random.default_rng(zlib.crc32(key.encode(errors="replace")))


def noisy_facts():
    return Facts(Grid.plain(6, 1, 0.5), BANDS, Noise())
