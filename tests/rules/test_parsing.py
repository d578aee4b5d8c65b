import contextlib
import random

import pytest

from regiolog import engine, rules
from regiolog.rules import syntax
from regiolog.rules.literals import literals, rewritten
from regiolog.rules.parsing.parser import parse
from regiolog.rules.parsing.tokens import tokenise
from regiolog.rules.source import Source
from support.random_rules import Writer, text
from support.stated import scene, solved

PLAIN = """\
class building colour "#e4572e"  # façade
term area is large: rises(10 m2, 30 m2)
rule big "Größe, café":
    building(r) if area(r) is large and hue(r) >= 10 deg and lab_a(r) - 1 != -3
"""
TYPESET = """\
class\u00a0building color “#E4572E”  # façade
term area is large:\trises(10m², 30\u202fm^2)
rule big „Größe, café“:
\tbuilding(r) if area(r) is large and hue(r) ≥ 10° and lab_a(r) – 1 ≠ −3\u200b
"""
EVERYTHING = """\
pixels from 0.1 m to 0.7 m
param limit = 0.5 ha  # a comment
param by = "vote"
level region = segment(merging, scale = 45)
level part = segment(merging, scale = 90, from = region)
level whole = join(a, b in region: big(a) and contrast(border(a, b)) < 5)
map region
class building colour "#e4572e"
let typical = median(lightness, among = big)
let slim(r) = length(r) / width(r) * 2
let close(a, b) = abs(lightness(a) - lightness(b)) < 8
term slim is high: between(1, 2, 3, 4)
rule big: big(r) if area(r) > limit or percentile(slim(r)) > 90 %
rule signs "Enough signs": building(r) if weigh(rises(3, 5)):
    +2 slim(part(r)) is not high      "stout"
    -1.5 lightness(r) - typical rises(-5, 10)
    +3 border_share(r, big) > 0.5 and count(n: near(r, n, 5 m) and close(r, n)) >= 2 "in company"
classes "Trained": trained_class(r, by = by) if not big(r)
test "A roof":
    given area(a) = 100 m2, adjacent(a, b), p in part
    expect building(a), not big(b)
"""


def summary(program):
    facts = scene(3, area=[5, 25, 40], hue=[20, 20, 5], lab_a=[0, 0, 0])
    return (
        program.classes,
        program.rules[0].description,
        engine.solve(program, facts).degrees.tolist(),
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
def test_any_encoding_and_line_ending_gives_the_same_program(tmp_path, encoding, newline):
    path = tmp_path / "règles à moi.rules"
    path.write_bytes(PLAIN.replace("\n", newline).encode(encoding))
    assert summary(rules.load(path)) == ({"building": "#e4572e"}, "Größe, café", [0, 0.75, 0])


def test_typographic_signs_stand_for_plain_ones():
    assert summary(rules.load_text(TYPESET)) == summary(rules.load_text(PLAIN))


@pytest.mark.parametrize("name", ["здание", "建物", "इमारत", "مبنى", "ba\u0302timent"])
def test_names_may_be_in_any_script(name):
    written = f"class {name}\nrule {name}: {name}(ж) if area(ж) > 1 m2"
    inference = solved(written, scene(2, area=[1, 2]))
    assert inference.classes.tolist() == [-1, 0]
    assert engine.query(inference, f"{name}(x)").rows[0].tolist() == [1]


@pytest.mark.parametrize(
    "word",
    [
        "class",
        "rule",
        "level",
        "map",
        "test",
        "use",
        "term",
        "param",
        "let",
        "from",
        "to",
        "colour",
        "weigh",
        "rises",
        "in",
        "is",
        "m",
        "px",
    ],
)
def test_keywords_are_names_wherever_a_name_is_expected(word):
    written = f"""
class {word}
param {word} = 1 m2
rule {word}: {word}({word}) if area({word}) >
    {word}
    and area({word}) > 0
rule next: {word}(r) if
    {word}(n) and adjacent(n, r) and area(r) > 0.7 m2
"""
    assert solved(written, scene(3, area=[2, 1, 0.5])).classes.tolist() == [0, 0, -1]


def test_a_minus_is_arithmetic_unless_it_opens_a_sign():
    (rule,) = parse(
        Source(
            "",
            "rule a: a(r) if weigh(rises(1, 2)): +2 f(r) > 5 - 1\n - 2 and g(r)\n -1 h(r) 3 k(r)",
        )
    ).statements
    signs = [(sign.weight.value, sign.condition.span.words) for sign in rule.condition.signs]
    assert signs == [(2, "f(r) > 5 - 1 - 2 and g(r)"), (-1, "h(r)"), (3, "k(r)")]


def test_the_tree_keeps_comments_and_tests():
    (file,) = rules.load_text(EVERYTHING).files
    assert [(span.line, span.text) for span in file.comments] == [(2, "# a comment")]
    given, expect = file.statements[-1].lines
    assert [type(item) for item in given.items] == [syntax.Comparison, syntax.Call, syntax.Declared]
    assert (expect.verb, expect.items[1].span.text) == ("expect", "not big(b)")


def test_numbers_are_listed_by_role_and_can_be_rewritten():
    (file,) = rules.load_text(EVERYTHING).files
    by_role = {}
    for literal in literals(file):
        by_role.setdefault(literal.role, []).append(literal)
    assert {role: [each.span.text for each in listed] for role, listed in by_role.items()} == {
        "param": ["0.5 ha"], "level": ["45", "90", "5"], "factor": ["2"], "term": list("1234"),
        "threshold": ["8", "90 %", "0.5", "2"], "weigh": ["3", "5"], "ramp": ["-5", "10"],
        "weight": ["+2", "-1.5", "+3"], "argument": ["5 m"],
    }  # fmt: skip
    changes = {
        by_role["param"][0].span: 0.25,
        by_role["weight"][1].span: 1,
        by_role["ramp"][0].span: 2,
    }
    expected = EVERYTHING.replace("0.5 ha", "0.25 ha").replace("-1.5", "+1").replace("(-5", "(2")
    assert rewritten(file, changes) == expected


def test_solving_with_other_numbers_equals_rewriting_them():
    program, facts = (
        rules.load_text(PLAIN),
        scene(3, area=[5, 25, 40], hue=[20, 20, 5], lab_a=[0] * 3),
    )
    changes = {each.span: each.value / 2 for each in literals(program.files[0])}
    tried = engine.solve(program, facts, changes).degrees.tolist()
    assert (
        tried == solved(rewritten(program.files[0], changes), facts).degrees.tolist() == [0, 1, 1]
    )


def mutated(seed):
    rng = random.Random(seed)
    original = EVERYTHING if seed % 4 else text(Writer(seed, fuzzy=True).rules()[:4])
    spans = [token.span for token in tokenise(Source("", original))]
    for span in sorted(rng.sample(spans, rng.randint(1, 3)), key=lambda span: -span.start):
        alike = [s.text for s in spans if s.text[0].isalpha() == span.text[0].isalpha()]
        odd = ["", "\n", '"', "1e999", "[r]", "x = 1", "é\0", span.text * 2, f"{span.text}()"]
        original = (
            original[: span.start]
            + rng.choice(rng.choice([alike, alike, odd]))
            + original[span.stop :]
        )
    return original


def test_a_diagnostic_is_the_only_way_for_damaged_text_to_fail():
    refused = 0
    for seed in range(150):
        try:
            rules.load_text(mutated(seed))
        except rules.RuleError as error:
            assert error.diagnostics and "lark" not in str(error).lower()
            refused += 1
    assert 60 < refused < 150


def test_random_characters_do_no_harm():
    rng = random.Random(0)
    pieces = [*"()[]:,=<>+-*/\"'#%.\n\t 09“²°", "rule ", "if ", "weigh", "not ", "r", "\ud800"]
    for _ in range(300):
        with contextlib.suppress(rules.RuleError):
            assert not rules.load_text("".join(rng.choices(pieces, k=12))).claims
