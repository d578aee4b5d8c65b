import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio

from regiolog import open_run
from regiolog.demo.drawing import draw_suburb
from support import village
from support.village import regiolog

HEAVY = ("numba", "rasterio", "pyogrio", "skimage")


def nodes(node):
    return [node, *(below for child in node["children"] for below in nodes(child))]


def test_classify_writes_a_run_and_sums_it_up(tmp_path, image, rules):
    ended = regiolog("classify", image, "-o", tmp_path / "run", "--rules", rules)
    assert ended.code == 0
    assert ["■", "roof", "2", "350", "m²", "18.4%"] in [
        line.split() for line in ended.out.splitlines()
    ]
    again = regiolog(
        "classify", tmp_path / "run", "-o", tmp_path / "new", "--set", "smallest=160m2", "-q"
    )
    assert (again.code, again.out) == (0, "")
    assert open_run(tmp_path / "new").summary[0]["objects"] == 1


def test_explain_shows_the_authors_words_as_text_and_the_measured_values(stored):
    tree = regiolog("explain", stored, "--pixel", "20,20").out
    assert "Red, and [bold]large[/bold] enough" in tree and "150 m" in tree
    root = json.loads(regiolog("explain", stored, "--at", "500010,6099990", "--json").out)
    assert root["claim"].startswith("roof(") and root["degree"] == 1
    assert {node.get("value") for node in nodes(root)} >= {200, 150}


def test_explain_says_when_a_region_has_no_class(stored):
    ended = regiolog("explain", stored, "--pixel", "2,70")
    assert ended.code == 0 and "unclassified" in ended.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("explain RUN", "--region, --pixel"),
        ("explain RUN --pixel 96,0", "96 × 80"),
        ("explain RUN --pixel 90,2", "no region"),
        ("explain RUN --pixel 3", "two numbers"),
        ("explain RUN --at 3,55", "outside the image"),
        ("explain RUN --region 99999999999999999999", "no region"),
        ("explain IMAGE --region 1", "not a run"),
        ("export RUN -o map.doc", ".gpkg"),
        ("export RUN -o map.tif --class house", "roof, water"),
        ("classify missing.tif -o new", "missing.tif"),
        ("classify IMAGE -o .", "not a run"),
        ("classify IMAGE -o new --set smallest", "NAME=VALUE"),
        ("classify IMAGE -o new --threads 0", "threads"),
        ("classify RUN -o new --pixel-size 1", "classify the image itself"),
        ("rules nothing", "buildings"),
    ],
)
def test_unusable_input_exits_with_2_and_its_cause(stored, image, monkeypatch, arguments, cause):
    monkeypatch.chdir(stored.parent)
    before = set(Path().iterdir())
    ended = regiolog(*({"RUN": stored, "IMAGE": image}.get(w, w) for w in arguments.split()))
    assert (ended.code, ended.out) == (2, "")
    assert cause in ended.err
    assert set(Path().iterdir()) == before


def test_check_exits_with_1_for_a_mistake(rules):
    assert regiolog("check", rules).code == 0
    rules.write_text(village.RULES.replace("area", "aera"))
    ended = regiolog("check", rules)
    assert ended.code == 1 and "village.rules:7:39" in ended.out


def test_a_rulebook_is_copied_but_never_over_a_file(tmp_path):
    assert "buildings" in regiolog("rules").out
    copy = "rules", "buildings", "-o", tmp_path / "mine.rules"
    assert regiolog(*copy).code == regiolog("check", tmp_path / "mine.rules").code == 0
    assert regiolog(*copy).code == 2


def test_the_features_page_is_current():
    page = (Path(__file__).parents[2] / "docs" / "features.md").read_text(encoding="utf-8")
    assert regiolog("features", "--markdown").out == page, "run: regiolog features --markdown"
    assert "near(a, b, DISTANCE)" in regiolog("features", "gap").out


@pytest.mark.parametrize("arguments", ["--help", "check buildings", "explain RUN --pixel 20,20"])
def test_quick_commands_load_neither_numba_nor_gdal(stored, arguments):
    words = [stored if word == "RUN" else word for word in arguments.split()]
    command = [sys.executable, "-X", "importtime", "-m", "regiolog", *words]
    log = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded and not loaded & set(HEAVY)


def test_a_closed_pipe_ends_a_command_quietly():
    command = [sys.executable, "-m", "regiolog", "rules"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_the_demo_finds_the_buildings_that_it_drew(tmp_path):
    ended = regiolog("demo", "-o", tmp_path / "run")
    assert ended.code == 0 and "drawn" in ended.out and "building(" in ended.out
    run, suburb = open_run(tmp_path / "run"), draw_suburb()
    with rasterio.open(tmp_path / "run" / "suburb.tif") as file:
        np.testing.assert_array_equal(file.read(), suburb.image)
    found = run.classes == 1 + run.class_names.index("building")
    assert (found & suburb.buildings).sum() / (found | suburb.buildings).sum() > 0.6
