import re
from pathlib import Path

import pytest

from regiolog import rules
from regiolog.kb.grid import Grid
from regiolog.rules.diagnostics import Problem
from support.golden import assert_golden

GOLDEN = Path(__file__).with_name("golden")
MANUAL = Path(__file__).parents[2] / "docs"


def codes(text, **settings):
    try:
        return [warning.code for warning in rules.load_text(text, settings=settings).warnings]
    except rules.RuleError as error:
        return [diagnostic.code for diagnostic in error.diagnostics]


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("*.rules")), ids=lambda path: path.stem)
def test_every_mistake_in_a_file_is_reported_in_one_pass(path):
    try:
        program = rules.load_text(path.read_text(encoding="utf-8"), path.name)
        if path.stem == "scene":
            rules.check_scene(program, Grid.plain(9, 9), ["red", "green", "blue"])
    except rules.RuleError as error:
        report = str(error)
    else:
        report = "\n".join(map(str, program.warnings))
    assert_golden(path.with_suffix(".txt"), report)


def test_the_golden_files_and_the_manual_cover_the_catalogue():
    catalogue = {problem.code for problem in Problem}
    reports = "".join(path.read_text(encoding="utf-8") for path in GOLDEN.glob("*.txt"))
    tested_apart = {"E107", "E207", "E503"}
    of_rules = {code for code in catalogue if code[1] < "6"}
    assert set(re.findall(r"[EW]\d{3}", reports)) == of_rules - tested_apart
    manual = (MANUAL / "diagnostics.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| ([EW]\d{3})", manual, re.MULTILINE)) == catalogue


def test_settings_are_checked_like_the_file():
    text = "param min_roof = 20 m2\nclass a\nrule a: a(r) if area(r) > min_roof"
    with pytest.raises(rules.RuleError, match=r"(?s)E207.*Did you mean 'min_roof'"):
        rules.load_text(text, settings={"min_rof": 3})
    assert codes(text, min_roof="3 m") == ["E301"]
    assert codes(text, min_roof="3,5") == ["E105"]
    assert codes(text, min_roof="") == ["E103"]
    assert codes(text, min_roof=float("nan")) == ["E201"]


@pytest.mark.parametrize(
    "text",
    [
        "#" * 1_000_001,
        "rule a: a(r) if " + "(" * 5000 + "b(r)" + ")" * 5000,
        "rule a: a(r) if " + "not " * 5000 + "b(r)",
        "param x = 1" + " + 1" * 5000,
        "\n".join(f"param p{n} = p{n + 1}" for n in range(300)) + "\nparam p300 = 1",
        "param p0 = 1\n" + "\n".join(f"param p{n + 1} = p{n}" for n in range(300)),
        "rule a: a(v0) if " + " and ".join(f"adjacent(v{n}, v{n + 1})" for n in range(60)),
        "rule a: a(r) if "
        + " and ".join(f"(adjacent(v{n}, v{n + 1}) or encloses(v{n}, v{n + 1}))" for n in range(30))
        + " and (adjacent(r, v0) or encloses(r, v0))",
        "\n".join(f"class c{n}" for n in range(300)),
    ],
    ids=["size", "brackets", "nots", "sum", "lets", "lets first", "variables", "ors", "classes"],
)
def test_input_beyond_a_limit_is_refused(text):
    assert set(codes(text)) == {"E107"}


def test_named_pairs_cannot_multiply_without_end(monkeypatch):
    monkeypatch.setattr("regiolog.rules.limits.EXPRESSIONS", 2000)
    doubling = "\n".join(f"let f{n + 1}(a, b) = f{n}(a, b) + f{n}(b, a)" for n in range(25))
    assert codes(f"let f0(a, b) = hue(a)\n{doubling}") == ["E107"]


def test_recursive_conditions_cannot_multiply_without_end(monkeypatch):
    monkeypatch.setattr("regiolog.rules.limits.EXPRESSIONS", 2000)
    assert codes("rule a: a(r) if " + " and ".join(["a(r)"] * 50)) == ["E107"]


def test_control_characters_do_not_reach_the_terminal():
    with pytest.raises(rules.RuleError) as caught:
        rules.load_text("class a \x1b[2J")
    assert "\x1b" not in str(caught.value) and "U+001B" in str(caught.value)


def test_an_untied_variable_is_reported_beside_mistakes_that_cannot_be_its_cause():
    assert codes("class a\nrule a: a(r) if a(z) and area(r) > 3 m") == ["E401", "E301"]
    assert codes("class a\nrule a: a(r) if a(z) and adjcent(r, z)") == ["E201"]


def test_mistakes_in_tests_are_reported_with_those_in_the_rules(tmp_path):
    path = tmp_path / "a.rules"
    path.write_text('class a\nrule a: a(r) if aera(r) > 3\ntest "t":\n    given area(x) = 3 m')
    with pytest.raises(rules.RuleError) as refusal:
        rules.load(path, tests=True)
    assert [d.code for d in refusal.value.diagnostics] == ["E201", "E603", "E301"]
