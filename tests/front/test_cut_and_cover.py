"""The rulebooks `graph-cut` and `landcover` and the mixed example, as users run them."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import regiolog
from regiolog.demo.drawing import draw_suburb
from regiolog.evaluation.overlay import score_masks
from support import village
from support.geofiles import on_ground, write_raster, write_vectors

ROOT = Path(__file__).parents[2]
PER_PIXEL = "level patch = segment(trained_patches)\nclasses: trained_class(r)\n"
BANDS = "blue,green,red,nir"
COVER = np.tile(np.repeat([0, 1, 2], 20), (40, 1))
NAMES = np.array(["forest", "town", "water"])


@pytest.fixture(scope="module")
def suburb():
    return draw_suburb()


def claims(node):
    return [node["claim"], *(claim for child in node["children"] for claim in claims(child))]


def names_of(run):
    return np.array(["", *run.class_names])[run.classes]


@pytest.mark.parametrize("name", ["graph-cut", "landcover"])
def test_the_rulebook_passes_its_own_tests_with_no_warning(name):
    ended = village.regiolog("test", ROOT / "rules" / "library" / f"{name}.rules")
    assert (ended.code, ended.err) == (0, "")


def test_the_cut_finds_the_houses_and_a_stored_run_proves_it(suburb, tmp_path):
    run = regiolog.classify(suburb.image, "graph-cut", pixel_size=0.3, out=tmp_path / "run")
    found = run.classes == 1
    assert score_masks(found, suburb.buildings).iou > 0.6
    row, col = np.argwhere(found & suburb.buildings)[500]
    ended = village.regiolog("explain", tmp_path / "run", "--pixel", f"{col},{row}", "--json")
    said = " ".join(claims(json.loads(ended.out)))
    assert "own cost of being inside" in said
    assert "pulls it in with" in said


def test_a_blank_image_is_no_building():
    blank = np.full((60, 60, 3), 128, np.uint8)
    assert not regiolog.classify(blank, "graph-cut", pixel_size=0.3).classes.any()


def test_the_example_that_mixes_two_papers_finds_the_greenery(suburb):
    run = regiolog.classify(suburb.image, ROOT / "examples" / "greenery.rules")
    red, green, blue = suburb.image.astype(int)
    assert score_masks(run.classes == 1, green > np.maximum(red, blue) + 5).iou > 0.9


def landscape(seed=0):
    spectra = np.array([[30, 60, 30, 170], [140, 140, 150, 120], [50, 40, 25, 15]])
    bands = spectra[COVER] + np.random.default_rng(seed).normal(0, 3, (*COVER.shape, 4))
    return np.moveaxis(bands, -1, 0).astype(np.float32)


@pytest.fixture
def plots(tmp_path):
    boxes = on_ground(shapely.box([4, 24, 44], 5, [10, 30, 50], 15))
    return write_vectors(tmp_path / "plots.gpkg", boxes, {"cover": NAMES.tolist()})


@pytest.mark.parametrize("by", ["vote", "mean"])
def test_train_save_and_apply_from_the_command_line(tmp_path, plots, by):
    one, two = (write_raster(tmp_path / f"{seed}.tif", landscape(seed)) for seed in (0, 1))
    rules, model = ("--rules", "landcover", "--set", f"by={by}"), tmp_path / "model.json"
    learning = "--samples", plots, "--sample-field", "cover", "--save-model", model
    assert village.regiolog("classify", one, "-o", tmp_path / "a", *rules, *learning).code == 0
    assert (
        village.regiolog("classify", two, "-o", tmp_path / "b", *rules, "--model", model).code == 0
    )
    for folder in "ab":
        assert np.array_equal(names_of(regiolog.open_run(tmp_path / folder)), NAMES[COVER])
    said = village.regiolog("explain", tmp_path / "b", "--pixel", "50,5").out
    assert all(words in said for words in ("water", "probability", "runner-up", "vote"))


def test_a_rule_overrules_the_classifier(tmp_path, plots):
    rules = 'use landcover\nclass lake\nrule big: lake(r) if trained_class(r) = "water"\n'
    image = write_raster(tmp_path / "image.tif", landscape())
    run = regiolog.classify(image, rules, samples=plots, sample_field="cover", bands=BANDS)
    assert np.array_equal(names_of(run), np.array(["forest", "town", "lake"])[COVER])


@pytest.mark.parametrize("pixel_size", [None, 0.05, 500])
def test_any_pixel_size_or_none_gives_the_same_cover(pixel_size):
    run = regiolog.classify(
        landscape(),
        "landcover",
        samples=COVER + 1,
        pixel_size=pixel_size,
        bands=BANDS,
    )
    assert np.array_equal(run.classes, COVER + 1)


def test_the_baseline_takes_samples_as_they_lie_on_an_image_with_a_collar():
    bands = landscape()
    bands[:, :, :7] = np.nan
    with pytest.warns(regiolog.RegiologWarning, match="280 sample pixels"):
        run = regiolog.classify(bands, PER_PIXEL, samples=COVER + 1, bands=BANDS)
    assert np.array_equal(run.classes[:, 7:], COVER[:, 7:] + 1)


@pytest.mark.parametrize("rules", ["landcover", PER_PIXEL])
def test_a_run_classified_again_with_other_samples_learns_afresh(tmp_path, rules):
    image = write_raster(tmp_path / "image.tif", landscape())
    lumped = write_raster(tmp_path / "lumped.tif", np.minimum(COVER + 1, 2).astype(np.uint8))
    split = write_raster(tmp_path / "split.tif", (3 - COVER).astype(np.uint8))
    first, second = tmp_path / "first", tmp_path / "second"
    regiolog.classify(image, rules, samples=lumped, out=first, bands=BANDS)
    assert village.regiolog("classify", first, "-o", second, "--samples", split).code == 0
    assert np.array_equal(regiolog.open_run(second).classes, 3 - COVER)
