from pathlib import Path

import pytest

from support import village
from support.village import regiolog

PASSING = 'test "A red roof": given mean(a, red) = 200, area(a) = 30 m2 expect class(a) = roof\n'
FAILING = 'test "[red]A shed": given mean(a, red) = 200, area(a) = 9 m2 expect roof(a)\n'
IDLE = 'rule vast "No roof is so large": roof(r) if area(r) > 5 ha\n'


def written(folder, text):
    path = folder / "village.rules"
    path.write_text(village.RULES + text, encoding="utf-8")
    return path


def test_passing_tests_are_counted_and_untried_rules_named(tmp_path):
    ended = regiolog("test", written(tmp_path, PASSING))
    assert ended.code == 0
    assert "Rules that fire in no test: blue\n1 passed, 0 failed" in ended.out


def test_a_failure_shows_its_place_and_why_not(tmp_path):
    ended = regiolog("test", written(tmp_path, PASSING + FAILING))
    assert ended.code == 1
    assert "FAILED  [red]A shed" in ended.out
    assert "village.rules:12:69: expected roof(a)" in ended.out
    assert "area(a) > smallest  9 m2 (given), needs > 20 m2" in ended.out
    assert ended.out.endswith("1 passed, 1 failed\n")


def test_it_fails_if_no_test_ran(tmp_path):
    ended = regiolog("test", written(tmp_path, ""))
    assert (ended.code, "No test ran" in ended.out) == (1, True)


@pytest.mark.parametrize("command", ["test", "check"])
def test_a_mistake_in_a_test_is_a_diagnostic(tmp_path, command):
    ended = regiolog(command, written(tmp_path, PASSING.replace("30 m2", "30 m")))
    assert (ended.code, "error E301" in ended.out) == (1, True)


def test_the_rules_that_never_fired_on_a_run_are_listed(tmp_path):
    image, run = village.write_image(tmp_path / "village.tif"), tmp_path / "run"
    regiolog("classify", image, "-o", run, "--rules", written(tmp_path, PASSING + IDLE))
    own = regiolog("test", run)
    assert own.code == 0
    assert "1 of 3 rules never fired" in own.out
    assert ":12:1: vast  No roof is so large" in own.out
    edited = written(tmp_path, PASSING + IDLE.replace("5 ha", "5 m2"))
    assert "0 of 3 rules never fired" in regiolog("test", edited, "--run", run).out


def test_the_example_in_the_manual_passes_and_is_formatted(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "authoring.md").read_text(encoding="utf-8")
    path = tmp_path / "example.rules"
    path.write_text(page.split("```regiolog\n")[1].split("```")[0], encoding="utf-8")
    ended = regiolog("test", path)
    assert (ended.out.splitlines()[-1], ended.err) == ("2 passed, 0 failed", "")
    assert regiolog("fmt", "--check", path).code == 0
