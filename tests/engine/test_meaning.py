"""What each construct of the language means, on scenes small enough to work out by hand."""

import numpy as np
import pytest
from numpy import nan

from regiolog import engine, rules
from regiolog.kb import vocabulary
from regiolog.kb.columns import Column, Kind
from regiolog.kb.vocabulary import Entry, Parameter, Takes
from support.replay import replay
from support.stated import scene, solved

DECLARATIONS = """
level region = segment(merging)
level part = segment(merging, scale = 90)
param least = 20 m2
param two = 2
param speck = 80 px
term area is large: rises(least, 2 * least)
term area is middling: between(10 m2, 30 m2, 30 m2, 50 m2)
term length is long: rises(2 m, 4 m)
term slim is high: rises(1, 3)
term red is bright: rises(100, 200)
let slim(r) = length(r) / width(r)
let typical = median(lightness)
let step(a, b) = lightness(b) - lightness(a)
let lighter(a, b) = adjacent(a, b) and step(a, b) > 0
let pale(r) = lightness(r) > typical
let crowd = count(n: big(n))
rule big: big(r) if area(r) is large
rule green: green(green) if mean(green, green) > 100
rule solidity: solidity(area) if solidity(area) > 0.5
rule blocky: blocky(p in part) if area(p) > 50 m2
rule uphill: uphill(a, b) if lighter(a, b)
rule further: uphill(a, c) if uphill(a, b) and uphill(b, c)
"""


def street():
    """Four regions in a line. The first two make one part, the third another, the last none."""
    return scene(
        4,
        coarser=[[0, 0, 1, -1]],
        area=[10, 20, 30, 40],
        length=[2, 3, 4, 6],
        width=[2, 2, 2, 0],
        lightness=[10, 30, 50, nan],
        mean=[50, 100, 150, 250],
        solidity=[1, 0, 1, 0],
        cut_by_edge=[1, 0, 0, 0.25],
        border_length=[1, 3, 4],
        near=[(0, 2), (2, 0), (0, 1), (1, 0)],
        bands=("red", "green", "blue", "height"),
        **{"2:area": [30, 70], "2:length": [9, 2], "2:width": [3, 1]},
    )


@pytest.mark.parametrize(
    ("condition", "degrees"),
    [
        ("area(r) is large", [0, 0, 0.5, 1]),
        ("area(r) is not large", [1, 1, 0.5, 0]),
        ("area(r) is middling", [0, 0.5, 1, 0.5]),
        ("area(r) rises(30 m2, 30 m2)", [0, 0, 1, 1]),
        ("area(r) falls(20 m2, 20 m2)", [1, 1, 0, 0]),
        ("area(r) is large or area(r) < 15 m2 and width(r) = 2 m", [1, 0, 0.5, 1]),
        ("(area(r) is large or area(r) < 15 m2) and width(r) == 2 m", [1, 0, 0.5, 0]),
        ("10 m2 < area(r) <= 30 m2", [0, 1, 1, 0]),
        ("-area(r) * two + 50 m2 > 0", [1, 1, 0, 0]),
        ("max(length(r), width(r), 3.5 m) - min(length(r), 3 m) > 0.9 m", [1, 0, 1, 1]),
        ("sqrt(area(r)) > 5 m and log(slim(r)) > 0", [0, 0, 1, 0]),
        # Units
        ("area(r) >= 0.002 ha", [0, 1, 1, 1]),
        ("area(r) >= speck and length(r) < 10 px", [0, 1, 1, 0]),
        ("area(r) > speck", [0, 0, 1, 1]),
        ("area(r) / 1 px = 120 or length(r) * 2 px = 2 m2", [1, 0, 1, 0]),
        ("length(r) > 250 cm and length(r) < 0.005 km and length(r) > 10 ft", [0, 0, 1, 0]),
        ("width(r) / length(r) < 60 %", [0, 0, 1, 1]),
        ("mean(r, height) > 120 m and mean(r, height) < 200", [0, 0, 1, 0]),
        # Missing values
        ("lightness(r) != 30", [1, 0, 1, 0]),
        ("not lightness(r) > 20", [1, 0, 0, 1]),
        ("slim(r) is high", [0, 0.25, 0.5, 0]),
        ("max(lightness(r), 0) >= 0", [1, 1, 1, 0]),
        ("min(area(n) for n: near(r, n, 5 m)) > 0", [1, 1, 1, 0]),
        ("sum(area(n) for n: near(r, n, 5 m)) = 0", [0, 0, 0, 1]),
        # Names
        ("green(r) and mean(r, red) is bright", [0, 0, 0.5, 1]),
        ("solidity(r) and solidity(r) = 1", [1, 0, 1, 0]),
        ("cut_by_edge(r)", [1, 0, 0, 0.25]),
        ("pale(r) or degree(big(r)) > 0.7", [0, 0, 1, 1]),
        ("length(r) is long and adjacent(r, n) and length(border(r, n)) is long", [0, 0.5, 1, 1]),
        # Variables
        ("adjacent(r, a) and adjacent(a, b) and b != r and big(b)", [0.5, 1, 0, 0]),
        ("adjacent(r, a) and adjacent(a, b) and adjacent(b, c) and area(c) = 40 m2", [1, 0, 1, 0]),
        ("adjacent(r, n) and not big(n)", [1, 1, 1, 0.5]),
        ("not (adjacent(r, n) and big(n))", [1, 0.5, 0, 0.5]),
        ("not (adjacent(r, n) and big(n)) and not (adjacent(r, n) and green(n))", [1, 0, 0, 0]),
        ("adjacent(r, n) and big(n) or area(r) = 10 m2", [1, 0.5, 1, 0.5]),
        ("(adjacent(r, n) or near(r, n, 5 m)) and big(n)", [0.5, 0.5, 1, 0.5]),
        ("lighter(r, n) and not lighter(n, m)", [0, 1, 0, 0]),
        ("count(n: uphill(r, n)) = 2", [1, 0, 0, 0]),
        # Aggregates
        ("count(n: adjacent(r, n) and big(n)) = 1", [0, 1, 1, 1]),
        ("count(n: adjacent(r, n) or near(r, n, 5 m)) = 2", [1, 1, 0, 0]),
        ("count(n: adjacent(r, n) and count(m: adjacent(n, m)) = 2) = 1", [1, 1, 1, 1]),
        ("count(m: adjacent(r, n) and adjacent(n, m)) = 2", [1, 1, 1, 1]),
        ("mean(lightness(n) for n: adjacent(r, n)) = 30", [1, 1, 1, 0]),
        (
            "mean(area(n) for n: adjacent(r, n), weight = length(border(r, n))) = 25 m2",
            [0, 1, 0, 0],
        ),
        ("border_share(r, big) rises(0, 100 %)", [0, 0.75, 4 / 7, 1]),
        ("crowd = 2", [1, 1, 1, 1]),
        # Relative to the scene, by area
        ("percentile(area(r)) rises(0, 100 %)", [0.05, 0.2, 0.45, 0.8]),
        ("percentile(area(r), among = green) rises(0, 100 %)", [0, 0, 15 / 70, 50 / 70]),
        ("relative(lightness(r)) = 10 and typical = 40", [0, 0, 1, 0]),
        ("area(r) >= quantile(area, 20 %)", [0, 1, 1, 1]),
        ("lightness(r) = median(lightness, among = big)", [0, 0, 1, 0]),
        # Levels
        ("blocky(part(r))", [0, 0, 1, 0]),
        ("not blocky(part(r))", [1, 1, 0, 1]),
        ("slim(part(r)) is high", [1, 1, 0.5, 0]),
        ("part_of(r, p) and blocky(p)", [0, 0, 1, 0]),
        ("sum(area(s) for s: part_of(s, part(r))) = 30 m2", [1, 1, 1, 0]),
        ("adjacent(part(r), p) and blocky(p)", [1, 1, 0, 0]),
        ("adjacent(r, n) and part(n) = part(r)", [1, 1, 0, 0]),
        # Weighing
        (
            'weigh(rises(0, 4)): +2 big(r) "big" -1 solidity(r) +2 adjacent(r, n) and green(n)',
            [0, 0.5, 0.5, 1],
        ),
        ('area(r) < 40 m2 and weigh(rises(0, 2)): +2 big(r) "big"', [0, 0, 0.5, 0]),
    ],
)
def test_a_condition_has_its_degree_and_a_proof_of_it(condition, degrees):
    inference = solved(f"{DECLARATIONS}\nrule it: it(r in region) if {condition}", street())
    assert inference.degrees_of("it").tolist() == pytest.approx(degrees)
    for row in range(4):
        replay(engine.explain(inference, row, "it", depth=100).to_json(), inference)


def test_the_class_of_highest_degree_wins_and_the_first_on_a_tie():
    text = """
    class first
    class second colour "teal"
    class never
    rule b: second(r) if lightness(r) rises(0, 10)
    rule a: first(r) if lightness(r) rises(0, 10) and lightness(r) < 7
    rule c: first(r) if lightness(r) falls(0, 40) and lightness(r) > 7
    """
    inference = solved(text, scene(5, lightness=[4, 5, 6, 8, 9]))
    assert inference.classes.tolist() == [-1, 0, 0, 0, 1]
    assert [inference.rule_names[rule] for rule in inference.rules[1:]] == list("aacb")
    assert inference.degrees.tolist() == pytest.approx([0, 0.5, 0.6, 0.8, 0.9])
    assert inference.class_colours[1] == "#008080" and len(set(inference.class_colours)) == 3


def test_rounding_decides_nothing():
    area = 100 * np.float32(0.3) ** 2
    text = """
    rule a: at_least(r) if area(r) >= 100 px
    rule b: over(r) if area(r) > 100 px
    rule c: half(r) if tortuosity(r) rises(1.15, 1.40)
    """
    inference = solved(text, scene(1, area=[area], tortuosity=[1.275], pixel_size=0.3))
    assert [inference.degrees_of(name)[0] for name in ("at_least", "over", "half")] == [1, 0, 0.5]


def test_a_claim_cannot_hold_itself_up():
    text = "class a\nrule a: a(r) if b(r)\nrule b: b(r) if adjacent(r, n) and a(n)"
    assert not solved(text, scene(3)).degrees.any()


def test_settings_take_the_params_unit():
    text = "param least = 0.002 ha\nclass a\nrule a: a(r) if area(r) > least"
    for setting, expected in [(0.003, 1), ("15 m2", 3), ("100px", 2), ("2 * 5m²", 3)]:
        assert (
            solved(text, scene(4, area=[10, 20, 30, 40]), least=setting).classes == 0
        ).sum() == expected


def test_an_optional_number_may_be_left_to_the_method():
    text = 'param size = "auto"\nlevel region = segment(slic, size = size)'
    for settings, expected in [({}, None), ({"size": "9 m2"}, 9), ({"size": "auto"}, None)]:
        facts = solved(text, scene(1), **settings).facts
        assert facts.source.asked[0].arguments["size"] == expected


def test_without_a_scale_metres_stop_before_segmenting_and_pixels_run():
    facts = scene(2, area=[50, 150], pixel_size=None)
    with pytest.raises(rules.RuleError, match="--pixel-size"):
        solved("class a\nrule a: a(r) if area(r) > 9 m2", facts)
    assert not facts.source.asked
    inference = solved("param unused = 1 m\nclass a\nrule a: a(r) if area(r) > 100 px", facts)
    assert engine.explain(inference, 1).children[0].note == "150 px, needs > 100 px"


def test_levels_made_by_rule_are_reasoned_over_again():
    text = """
    level whole = join(a, b in region: roofish(a) and facing(border(a, b)) > 5 deg)
    level blob = hull(region, of = roofish)
    map whole
    class building
    rule roofish: roofish(r) if lightness(r) > 50
    rule house: building(w) if count(r: part_of(r, w) and roofish(r)) >= 1 and area(blob(w)) > 0
    """
    facts = scene(4, lightness=[0, 90, 90, 0], border_facing=[0, 0, 0, 9, 9, 0], area=[1])
    inference = solved(text, facts)
    assert inference.levels["whole"].parents.tolist() == [0, 0, 0, 1]
    assert inference.levels["blob"].parents.tolist() == [-1, 0, 0, -1]
    assert inference.classes.tolist() == [0, -1]


def test_a_scene_with_no_regions_solves():
    text = f"{DECLARATIONS}\nclass a\nrule a: a(r) if pale(r) and percentile(area(part(r))) > 0"
    empty = {name: [] for name in ("area", "lightness", "mean", "solidity")}
    assert solved(text, scene(0, coarser=[np.zeros(0, int)], **empty)).classes.tolist() == []


@pytest.fixture
def words(monkeypatch):
    """Entries of the kinds that methods add to the vocabulary."""
    given = (
        Parameter("of", "", Takes.CLAIM),
        Parameter("features", "", Takes.COLUMNS),
        Parameter("reach", "", unit="m", default=1.0, limits=(0, 9)),
    )
    entries = [
        Entry("akin", Kind.REGION, "degree", "", given),
        Entry("cover_type", Kind.REGION, "category", ""),
        Entry("haze", Kind.SCENE, "m", ""),
    ]
    monkeypatch.setattr(vocabulary, "_added", entries)
    vocabulary._index.cache_clear()
    yield
    vocabulary._index.cache_clear()


def test_entries_are_given_claims_columns_and_scene_figures(words):
    text = """
    param reach = haze() * 2
    let double(r) = 2 * hue(r)
    rule seed: seed(r) if lightness(r) rises(0, 10)
    rule like: like(r) if akin(r, seed, [lightness, double], reach = reach)
    """
    table = {"lightness": [5, 0], "hue": [1, 2], "akin": [0.25, 1]}
    inference = solved(text, scene(2, haze=1.5, **table))
    given = inference.facts.source.asked[-1].arguments
    assert (given["of"].tolist(), given["reach"]) == ([0.5, 0], 3)
    assert [column.tolist() for column in given["features"]] == [[5, 0], [2, 4]]
    assert inference.degrees_of("like").tolist() == [0.25, 1]
    assert not solved(text, scene(2, haze=nan, **table)).degrees_of("like").any()
    with pytest.raises(rules.RuleError, match="reach must be from 0 to 9, not 20"):
        solved(text, scene(2, haze=10, **table))
    with pytest.raises(rules.RuleError, match="E402"):
        rules.load_text("rule like: like(r) if akin(r, like, [hue])")


def test_categories_fill_in_where_no_declared_class_holds(words):
    text = """
    class water colour "#0000ff"
    class cloud
    rule cloud: cloud(r) if lightness(r) > 90 and cover_type(r) != "water"
    classes "Trained": cover_type(r) if lightness(r) > 0
    """
    cover = Column(np.array([0, 1, 0, 1, nan, 0], "f4"), ("forest", "water"))
    inference = solved(text, scene(6, cover_type=cover, lightness=[9, 9, 99, 99, 9, 0]))
    assert inference.class_names == ("water", "cloud", "forest")
    assert inference.classes.tolist() == [2, 0, 1, 0, -1, -1]
    assert engine.query(inference, "forest(f) and adjacent(f, w) and water(w)").rows == ([0], [1])
    proofs = [engine.explain(inference, row) for row in range(6)]
    assert (proofs[0].claim, proofs[0].children[0].value) == ("forest(#1)", "forest")
    assert (proofs[1].rule, proofs[4].kind) == ("cover_type", "unclassified")
    for proof in (proofs[2], proofs[4], proofs[5], engine.explain(inference, 1, "forest")):
        assert proof.degree == (proof is proofs[2])
    misspelt = solved('rule a: a(r) if cover_type(r) = "woter"', scene(6, cover_type=cover))
    assert "forest, water" in misspelt.facts.warnings[0]


def test_a_join_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("regiolog.rules.limits.PAIRS", 100)
    closure = "rule a: way(a, b) if adjacent(a, b)\nrule b: way(a, c) if way(a, b) and way(b, c)"
    with pytest.raises(rules.RuleError, match="E503"):
        solved(closure, scene(20))
    monkeypatch.setattr("regiolog.rules.limits.JOIN_ROWS", 50)
    with pytest.raises(rules.RuleError, match="E503"):
        solved("rule a: a(r) if adjacent(r, a) and adjacent(a, b) and b != r", scene(20))


def test_a_chain_of_neighbours_is_searched_one_hop_at_a_time(monkeypatch):
    monkeypatch.setattr("regiolog.rules.limits.JOIN_ROWS", 2000)
    hops = " and ".join(f"adjacent(v{n}, v{n + 1})" for n in range(19))
    inference = solved(
        f"class a\nrule a: a(v0) if {hops} and hue(v19) > 0", scene(20, hue=[1] + [0] * 19)
    )
    assert inference.classes.tolist() == [-1, 0] * 10
