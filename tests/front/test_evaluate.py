import json

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

import regiolog
from regiolog.evaluation import blame
from regiolog.evaluation.matching import match_classes
from regiolog.kb.errors import RegiologError, RegiologWarning
from support import village
from support.geofiles import write_raster, write_vectors

PLACED = {"crs": village.CRS, "transform": village.TRANSFORM}
LEGEND = {"building": "#e4572e", "bare_soil": "#aa8800", "trees": "#2e7d32"}


@pytest.fixture
def truth(tmp_path):
    """The first roof (600 px) is true, the second (800 px) is not, and 200 px of grass are."""
    mask = np.zeros((80, 96), np.uint8)
    mask[10:30, 10:40] = mask[60:70, 10:30] = 255
    mask[:8, 88:] = 255  # on the image's nodata
    return write_raster(tmp_path / "truth.tif", mask, **PLACED)


def box(left, top, right, bottom):
    return shapely.box(*village.TRANSFORM @ (left, top), *village.TRANSFORM @ (right, bottom))


def alike():
    return np.ones((2, len(LEGEND)), int)


def scored(*arguments):
    ended = village.regiolog("evaluate", *arguments, "--json")
    assert ended.code == 0, ended.err
    return json.loads(ended.out)


def test_scores_and_blame_as_json(stored, truth):
    found = scored(stored, "--truth", truth, "--class", "roof")
    assert (found["iou"], found["recall"], found["precision"]) == (600 / 1600, 0.75, 600 / 1400)
    assert found["accuracy"] == 1 - 1000 / (80 * 96 - 64)
    assert found["objects"]["f1"] == 0.5
    (false,), (missed,) = found["blame"]["false"], found["blame"]["missed"]
    assert (false["rule"], false["pixels"], false["hits"]) == ("red", 800, 600)
    assert (missed["condition"], missed["pixels"]) == ("mean(r, red) > 150", 200)


def test_the_report_and_the_pictures(stored, truth, tmp_path):
    ended = village.regiolog("evaluate", stored, "--truth", truth, "--picture", tmp_path / "e.png")
    assert "taken to show 'roof'" in ended.err
    assert "0.375" in ended.out
    assert "100%  mean(r, red) > 150, in red (village.rules:7)" in ended.out
    assert Image.open(tmp_path / "e.png").width >= 960
    village.regiolog("evaluate", stored, "--truth", truth, "--picture", tmp_path / "e.tif")
    with rasterio.open(tmp_path / "e.tif") as file:
        assert np.bincount(file.read(1).ravel())[1:].tolist() == [600, 800, 200, 64]
    before = truth.read_bytes()
    assert village.regiolog("evaluate", stored, "--truth", truth, "--picture", truth).code == 2
    assert truth.read_bytes() == before


def test_a_run_agrees_with_its_own_outputs(stored):
    for name in ("classes.tif", "objects.gpkg"):
        found = scored(stored, "--truth", stored / name)
        assert (found["class"], found["accuracy"], found["kappa"]) == (None, 1, 1)


def test_several_classes_are_scored_only_where_they_are_labelled(stored, tmp_path):
    shapes = [box(10, 10, 20, 20), box(55, 50, 65, 60), box(0, 70, 5, 80)]
    fields = {"class": ["Roofs", "pond", "meadow"]}
    path = write_vectors(tmp_path / "t.gpkg", shapes, fields, village.CRS)
    found = scored(stored, "--truth", path, "--match", "pond=water")
    assert found["confusion"] == {
        "classes": ["roof", "water", "meadow", "(other)"],
        "matrix": [[100, 0, 0, 0], [50, 50, 0, 0], [0, 0, 0, 50], [0, 0, 0, 0]],
    }
    assert "meadow" in found["warnings"][0]
    assert (
        "kappa 0.412"
        in village.regiolog("evaluate", stored, "--truth", path, "--match", "pond=water").out
    )


def test_truth_for_a_corner_is_pointed_out_and_can_be_bounded(stored, tmp_path):
    roof = write_vectors(tmp_path / "t.shp", [box(10, 10, 40, 30)], crs=village.CRS)
    area = write_vectors(tmp_path / "a.shp", [box(0, 0, 45, 35)], crs=village.CRS)
    found = scored(stored, "--truth", roof, "--class", "roof")
    assert found["iou"] == 600 / 1400
    assert "--within" in found["warnings"][0]
    found = scored(stored, "--truth", roof, "--class", "roof", "--within", area)
    assert (found["iou"], found["warnings"]) == (1, [])


@pytest.mark.parametrize("shape", [box(200, 0, 210, 10), box(89, 0, 95, 7)])
def test_truth_beside_the_map_is_an_error_and_not_a_zero(stored, tmp_path, shape):
    path = write_vectors(tmp_path / "t.gpkg", [shape], crs=village.CRS)
    ended = village.regiolog("evaluate", stored, "--truth", path)
    assert (ended.code, ended.out) == (2, "")
    assert "does not overlap" in ended.err


@pytest.mark.parametrize(
    ("names", "wanted", "matches", "warns"),
    [
        (["255"], "trees", ["trees"], False),
        ([""], None, ["building"], True),
        (["Bare Soil", "Tree"], None, ["bare_soil", "trees"], False),
        (["#2e7d32", "#123456"], None, ["trees", "#123456"], True),
        (["trees"], "building", ["trees"], False),
        (["1", "3"], None, ["building", "trees"], True),
        (["1", "2", "40"], "building", ["building"] * 3, True),
    ],
)
def test_classes_are_matched_and_every_guess_is_told(names, wanted, matches, warns):
    warnings = []
    assert match_classes(names, LEGEND, wanted, {}, alike, warnings) == matches
    assert bool(warnings) == warns


def test_classes_that_match_nothing_are_refused():
    with pytest.raises(RegiologError, match="--match"):
        match_classes(["house", "lake"], LEGEND, "building", {}, alike, [])
    with pytest.raises(RegiologError, match="no class 'roof'"):
        match_classes(["1"], LEGEND, "roof", {}, alike, [])


def blamed(rules, truth):
    """Six regions in a row. Region n has 10 n pixels, and the value 10 n."""
    segments = np.repeat(np.arange(1, 7), np.arange(1, 7))[None].repeat(10, axis=0)
    run = regiolog.classify((10 * segments).astype("u1"), rules, segments=segments, pixel_size=1)
    return run.evaluate(np.isin(segments, truth), "a").blame


def causes(found):
    return [(each.condition, each.rule, each.pixels) for each in found.missed]


def test_blame_goes_through_helpers_and_past_growth_with_no_seed():
    rules = """class a
    class b
    rule final: a(r) if seed(r)
    rule grow: a(r) if a(n) and adjacent(n, r) and area(r) < 25 m2
    rule start: seed(r) if mean(r, grey) > 45 and area(r) < 55 m2
    rule last: b(r) if area(r) > 100 m2
    """
    found = blamed(rules, [1, 2, 6])
    assert causes(found) == [("area(r) < 55 m2", "start", 60), ("mean(r, grey) > 45", "start", 30)]
    assert [(each.rule, each.through) for each in found.false] == [("final", {"start": 50})]


def test_blame_names_a_neighbours_claim_and_a_class_that_outranks():
    rules = """class b
    class a
    rule small: b(r) if area(r) < 25 m2
    rule beside: a(r) if b(n) and adjacent(n, r)
    """
    found = blamed(rules, [1, 3, 5])
    assert causes(found) == [("b(n)", "beside", 50), ("outranked by b", "small", 10)]
    assert found.missed_as == {"unclassified": 50, "b": 10}


def test_signs_are_ranked_by_what_they_cost_against_the_hits():
    rules = """class a
    rule signs: a(r) if weigh(rises(2, 3)):
        +9 area(r) > 900 m2 "vast"
        +1 mean(r, grey) > 15 "bright"
        +2 area(r) > 45 m2 "large"
    """
    (missed,) = blamed(rules, [1, 4, 6]).missed
    costs = [(sign.reason, sign.points, sign.cost) for sign in missed.signs]
    assert costs == [("large", 0, 2), ("bright", 0.8, 0.2), ("vast", 0, 0)]


def test_a_sample_of_many_regions_stands_for_their_area(monkeypatch):
    monkeypatch.setattr(blame, "_MOST_TRACED", 3)
    rules = "class a\nrule only: a(r) if area(r) > 45 m2 and mean(r, grey) > 99\n"
    found = blamed(rules, [1, 2, 3, 4, 5, 6])
    assert sum(each.pixels for each in found.missed) == 210


def test_codes_that_the_map_contradicts_are_not_read_in_its_order(stored):
    run = regiolog.open_run(stored)
    with pytest.warns(RegiologWarning, match="those of classes.tif"):
        assert run.evaluate(run.classes % 255).headline()["accuracy"] == 1
    swapped = np.choose(run.classes % 255, [0, 2, 1])
    first, second = run.class_names
    with pytest.raises(RegiologError, match=f"--match 1={second} --match 2={first}"):
        run.evaluate(swapped)


def test_codes_are_not_paired_with_other_codes():
    with pytest.raises(RegiologError, match="None of the truth's classes"):
        match_classes(["1", "2"], {"11": "#000001", "42": "#000002"}, None, {}, alike, [])
