import json
import subprocess
import sys

import pytest

from regiolog import engine, rules
from regiolog.kb import vocabulary
from regiolog.kb.errors import RegiologError
from regiolog.kb.grid import Grid
from support.stated import scene

BASE = "param least = 10 m2\nclass roof\nrule big: roof(r) if area(r) > least"


@pytest.fixture
def library(tmp_path, monkeypatch):
    folder = tmp_path / "library"
    folder.mkdir()
    (folder / "big-roofs.rules").write_text(BASE)
    monkeypatch.setattr("regiolog.rules.parsing.files.LIBRARY", folder)
    return folder


def classes(program):
    return engine.solve(program, scene(3, area=[5, 15, 25])).classes.tolist()


def test_use_is_relative_to_the_file_and_reads_each_file_once(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "base.rules").write_text(BASE)
    (tmp_path / "parts" / "more.rules").write_text(
        'use "../base.rules"\nclass rest\nrule r: rest(r)'
    )
    (tmp_path / "main.rules").write_text('use "parts\\more.rules"\nuse "base.rules"')
    program = rules.load(tmp_path / "main.rules")
    assert len(program.sources) == 3 and classes(program) == [1, 0, 0]


def test_a_file_may_replace_what_it_uses(library):
    assert classes(rules.load("big-roofs")) == [-1, 0, 0]
    assert classes(rules.load_text("use big-roofs\nparam least = 20 m2")) == [-1, -1, 0]


def test_shadowing_a_feature_leaves_used_files_alone(library):
    program = rules.load_text(
        "use big-roofs\nlet area(r) = area(r) / 100\nclass tiny\nrule s: tiny(r) if area(r) < 1 m2"
    )
    assert classes(program) == [1, 0, 0]


def test_text_cannot_reach_the_disk(tmp_path):
    (tmp_path / "base.rules").write_text(BASE)
    with pytest.raises(rules.RuleError, match="E108"):
        rules.load_text('use "base.rules"', str(tmp_path / "main.rules"))
    assert classes(rules.load_text('use "base.rules"', texts={"base.rules": BASE})) == [-1, 0, 0]


def test_a_stored_program_needs_no_files(library, tmp_path):
    (tmp_path / "main.rules").write_text("use big-roofs")
    stored = json.dumps(rules.load(tmp_path / "main.rules", {"least": 20}).to_json())
    (library / "big-roofs.rules").write_text("class changed")
    (tmp_path / "main.rules").unlink()
    assert classes(rules.from_json(json.loads(stored))) == [-1, -1, 0]
    with pytest.raises(RegiologError, match="damaged"):
        rules.from_json({"files": [{"name": 1}]})


def test_what_is_not_a_rule_file_is_named(library, tmp_path):
    (tmp_path / "image.tif").write_bytes(b"II*\0" + bytes(range(256)) * 9)
    for given, cause in [
        ("big-rofs", "Did you mean 'big-roofs'"),
        (tmp_path / "none.rules", "No such file"),
        (tmp_path, "not a rule file"),
        (tmp_path / "image.tif", "not a text file"),
    ]:
        with pytest.raises(RegiologError, match=cause):
            rules.load(given)


def test_pixels_far_outside_the_rulebooks_range_get_a_warning():
    program = rules.load_text("pixels from 10 cm to 0.7 m")
    warned = [
        bool(rules.check_scene(program, Grid.plain(1, 1, s), [])) for s in (0.01, 0.8, 30, None)
    ]
    assert warned == [True, False, True, False]


def test_checking_imports_no_heavy_library():
    code = "import sys, regiolog.rules as r; r.load_text('class a'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"scipy", "networkx", "numba", "rasterio", "PIL"} & set(loaded.stdout.split())


def test_stored_rules_keep_their_meaning_when_the_vocabulary_gains_one_of_their_names(monkeypatch):
    text = "class a\nrule b: bulk(r) if area(r) > 9 m2\nrule a: a(r) if median(bulk) > 0.5"
    program = rules.load_text(text)
    find = vocabulary.find
    monkeypatch.setattr(
        vocabulary, "find", lambda name, *kinds: find("area" if name == "bulk" else name, *kinds)
    )
    assert classes(rules.from_json(program.to_json())) == classes(program)
    with pytest.raises(rules.RuleError, match="is an area"):
        rules.load_text(text)
