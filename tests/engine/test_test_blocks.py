import pytest

from regiolog import rules
from regiolog.engine.testing.verdicts import fired, judge
from regiolog.rules.testing.checking import check_tests
from support.stated import outline

BOOK = """
param smallest = 20 m2
level region = segment(merging, scale = 40)
level part = segment(merging, scale = 90)
level block = segment(merging, scale = 200)
level whole = join(a, b in region: roof(a) and roof(b))
level estate = hull(region, of = roof)
class building
class trees
term greenness is high: rises(0.03, 0.08)
let slimness(r) = length(r) / width(r)
let dark(r) = relative(lightness(r)) falls(-20, -10)
let redder(a, b) = mean(a, red) - mean(b, red)

rule crown: trees(r) if greenness(r) is high
rule signs: roof(r) if weigh(rises(1, 3)):
    +2 rectangularity(part(r)) rises(0.5, 0.9) "it is part of a rectangle"
    +1 area(block(r)) > 100 m2
    -2 slimness(r) > 4
    -1 dark(r)
rule sized: building(r) if roof(r) and area(whole(r)) > smallest
rule spread: building(b) if building(a) and adjacent(a, b) and length(border(a, b)) > 3 m
rule cut: cut(r) if graph_cut(r, degrees = roof, own_weight = 2)
rule shaded: shaded(r) if near(r, n, 2 m) and trees(n)
rule ringed: ringed(r) if border_share(r, trees) > 50 %
rule busy: busy(p in part) if count(r in region: part_of(r, p) and roof(r)) >= 2
rule wet: wet(r) if trained_class(r) = "water"
rule speck: speck(r) if area(r) < 10 px
rule warm: warm(a) if adjacent(a, b) and redder(a, b) > 10
rule linked: linked(a, b) if adjacent(a, b) and roof(a)
rule tied: tied(a) if linked(a, b)
"""


def verdict(lines):
    program = rules.load_text(f'{BOOK}\ntest "It": {lines}')
    (case,) = check_tests(program)
    return judge(program, case)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("greenness(a) = 0.1", "trees(a)"),
        ("a in region", "not trees(a)"),
        ("greenness(a) = 0.06", "degree(trees(a)) = 0.6"),
        ("greenness(a) is high", "trees(a)"),
        ("rectangularity(part(a)) = 0.9, area(block(a)) = 0.1 ha", "degree(roof(a)) = 1"),
        ("p in part, part_of(a, p), part_of(b, p), rectangularity(p) = 0.9", "roof(b)"),
        ("p in part, part_of(a, p), rectangularity(p) = 0.9, b in region", "not roof(b)"),
        ("p in part, part_of(a, p), part_of(b, p), area(block(a)) = 9 m2", "area(block(b)) = 9 m2"),
        ("p in part, k in block, part_of(a, p), part_of(p, k)", "part_of(a, k)"),
        ("adjacent(a, b)", "adjacent(part(a), part(b))"),
        ("rectangularity(part(a)) = 0.9, slimness(a) = 5", "not roof(a)"),
        ("length(a) = 10 m, width(a) = 2 m", "slimness(a) = 5"),
        ("length(a) = 10 m, width(a) = 2 m, slimness(a) = 1", "slimness(a) = 1"),
        ("relative(lightness(a)) = -30", "dark(a)"),
        ("lightness(a) = 20, median(lightness) = 50", "dark(a)"),
        ("lightness(a) = 20, area(a) = 1 m2, lightness(b) = 90, area(b) = 9 m2", "not dark(a)"),
        ("dark(a), rectangularity(part(a)) = 0.9", "not roof(a)"),
        ("roof(a), area(whole(a)) = 50 m2", "class(a) = building"),
        ("roof(a), area(whole(a)) = 50 m2, smallest = 60 m2", "class(a) = unclassified"),
        ("not roof(a), rectangularity(part(a)) = 0.9", "not roof(a)"),
        ("degree(building(a)) = 0.6, trees(a)", "class(a) = trees"),
        ("roof(a), roof(b), adjacent(a, b)", "whole(a) = whole(b)"),
        ("roof(a), adjacent(a, b)", "whole(a) != whole(b)"),
        ("w in whole, part_of(a, w), part_of(b, w)", "whole(a) = whole(b)"),
        ("roof(a), roof(b), adjacent(a, b)", "estate(a) = estate(b)"),
        ("building(a), length(border(b, a)) = 4 m, length(border(b, c)) = 4 m", "building(c)"),
        ("building(a), length(border(a, b)) = 4 m, not building(b)", "not building(b)"),
        ("graph_cut(a)", "cut(a)"),
        ("graph_cut(a) = 0.2, graph_cut(a, own_weight = 2) = 0.9", "cut(a)"),
        ("graph_cut(a, own_weight = 3)", "not cut(a)"),
        ("trees(a), near(a, b)", "shaded(b)"),
        ("trees(b), length(border(a, b)) = 3 m, length(border(a, c)) = 2 m", "ringed(a)"),
        ("border_share(a, trees) = 60 %", "ringed(a)"),
        ("p in part, part_of(a, p), part_of(b, p), roof(a), roof(b)", "busy(p)"),
        ("count(x in region: part_of(x, p) and roof(x)) = 2, p in part", "busy(p)"),
        ('trained_class(a) = "water", trained_class(b) = "land"', "wet(a) and not wet(b)"),
        ("area(a) = 2 m2, pixel_size = 0.1 m", "not speck(a)"),
        ("area(a) = 9 px, pixel_size = 3 m", "speck(a)"),
        ("adjacent(a, b), redder(a, b) = 20", "warm(a) and not warm(b)"),
        ("adjacent(a, b), mean(a, red) = 90, mean(b, red) = 70", "warm(a)"),
        ("linked(a, b)", "tied(a) and not tied(b)"),
    ],
)
def test_an_expectation_is_met_and_its_opposite_is_not(given, expected):
    on_map = expected.startswith("class")
    opposite = expected.replace("=", "!=") if on_map else f"not ({expected})"
    failures = verdict(f"given {given} expect {expected}, {opposite}").failures
    assert [failure.span.words for failure in failures] == [opposite]


def test_a_failure_is_proved_in_the_names_of_the_test():
    (failure,) = verdict("given roof(a), area(whole(a)) = 9 m2 expect building(a)").failures
    proof = outline(failure.proof)
    assert "roof(a) [folded 1.00] given" in proof
    assert "adjacent(a', a) [relation 0.00] missing" in proof
    assert "area(whole(a)) > smallest [test 0.00] 9 m2 (given), needs > 20 m2" in proof


def test_a_fact_that_nothing_reads_is_pointed_out():
    lines = "given rectangularity(a) = 0.9, greenness(a) = 0.1 expect trees(a)"
    assert [warning.span.words for warning in verdict(lines).warnings] == ["rectangularity(a)"]


def test_a_stated_claim_fires_no_rule_of_its_own():
    inference = verdict("given trees(a), near(b, a) expect shaded(b)").inference
    assert {rule.name for rule in fired(inference)} == {"shaded"}


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("given area(a) = 5 expect trees(a)", "E301"),
        ("given aera(a) = 5 m2 expect trees(a)", "E201"),
        ("given trees(a) expect not trees(b)", "E201"),
        ("given trees(a) expect class(a) = tree", "E201"),
        ("given area(a) > 5 m2 expect trees(a)", "E601"),
        ("given area(a) = area(b) expect trees(a)", "E303"),
        ("given degree(trees(a)) = 2 expect trees(a)", "E304"),
        ("given part_of(a, p) expect trees(a)", "E404"),
        ("given p in part, q in part, part_of(a, p), part_of(a, q) expect trees(a)", "E601"),
        ("given trees(a), not trees(a) expect trees(a)", "E602"),
        ("given trees(a)", "E603"),
    ],
)
def test_a_mistake_in_a_test_is_refused(lines, code):
    with pytest.raises(rules.RuleError) as refusal:
        verdict(lines)
    assert [diagnostic.code for diagnostic in refusal.value.diagnostics] == [code]


@pytest.mark.parametrize("name", rules.shipped())
def test_a_shipped_rulebook_has_tests_and_passes_them(name):
    program = rules.load(name)
    verdicts = [judge(program, case) for case in check_tests(program)]
    assert verdicts, f"{name} has no test blocks"
    assert [str(failure.span) for v in verdicts for failure in v.failures] == []
    assert [str(warning) for v in verdicts for warning in v.warnings] == []
