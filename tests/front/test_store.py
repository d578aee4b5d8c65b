import io
import json
import zipfile

import numpy as np
import pytest

from regiolog.kb.columns import Citations, Column, Detail, Pairs
from regiolog.kb.errors import RegiologError
from regiolog.kb.facts import Facts
from regiolog.kb.grid import Grid
from regiolog.kb.labels import Labels
from regiolog.kb.level import Level
from regiolog.kb.store import folder
from regiolog.kb.store import format as stored

PIXELS = np.array([[0, 0, 1, 1], [2, 2, 1, -1], [2, 2, 2, -1]])


def facts():
    fine = Level("fine", Labels.from_array(PIXELS), np.array([4, 7, 9]), np.array([[0, 1], [0, 2]]))
    parents = np.array([0, 0, -1], np.int32)
    no_borders = np.empty((0, 2), np.int32)
    coarse = Level(
        "coarse", fine.labels.mapped(parents), np.array([1]), no_borders, "fine", parents
    )
    values = np.array([1, np.nan, 0], np.float32)
    cited = Citations("pulls", np.array([0, 1, 1, 1]), np.array([2]), np.array([0.5]))
    known = Facts(Grid.plain(4, 3, 0.5), ("red",), None, {"fine": fine, "coarse": coarse})
    known.columns["fine", "kind"] = Column(
        values, ("a", "b"), (Detail("cost", values * 2),), (cited,)
    )
    known.relations["fine", "near"] = Pairs(np.array([0]), np.array([2]))
    known.covers["coarse", "fine"] = np.array([1])
    return known


def write(place, note="first"):
    with folder.staged_run(place) as stage:
        contents = stored.write_facts(stage, facts(), {"rounds": np.arange(5)})
        stored.write_manifest(stage, {"note": note} | contents)
    return place


def edit_manifest(place, change):
    manifest = json.loads((place / "run.json").read_text())
    change(manifest)
    (place / "run.json").write_text(json.dumps(manifest))


@pytest.fixture
def place(tmp_path):
    return write(tmp_path / "run [1] é")


def test_facts_come_back_as_they_were_after_a_move(place):
    run = stored.read(place.rename(place.with_name("moved")), None)
    levels, column = run.facts.levels, run.facts.columns["fine", "kind"]
    np.testing.assert_array_equal(levels["fine"].labels.read(), PIXELS)
    np.testing.assert_array_equal(levels["coarse"].labels.read(), np.array([0, 0, -1, -1])[PIXELS])
    assert levels["coarse"].labels.starts is levels["fine"].labels.starts
    assert "regions" not in run.manifest["levels"]["coarse"]
    np.testing.assert_array_equal(column.details[0].values, [2, np.nan, 0])
    assert (column.categories, column.citations[0].regions.tolist()) == (("a", "b"), [2])
    assert run.facts.relations["fine", "near"].values is None
    assert run.facts.covers["coarse", "fine"].tolist() == [1]
    assert (run.facts.grid.pixel_size, run.state["rounds"].sum()) == (0.5, 10)


def test_a_failed_write_keeps_the_old_run_and_leaves_nothing(place):
    with pytest.raises(RegiologError, match="No space left"), folder.staged_run(place) as stage:
        (stage / "run.json").write_text("half")
        raise OSError(28, "No space left on device")
    assert stored.read_manifest(place)["note"] == "first"
    assert list(place.parent.iterdir()) == [place]


def test_replacing_keeps_the_users_files_but_not_stale_side_files(place):
    (place / "notes").mkdir()
    (place / "notes" / "mine.txt").write_text("mine")
    (place / "facts.npz.aux.xml").write_text("stale")
    write(place, "second")
    assert stored.read_manifest(place)["note"] == "second"
    assert sorted(file.name for file in place.iterdir()) == ["facts.npz", "notes", "run.json"]
    assert (place / "notes" / "mine.txt").read_text() == "mine"


def test_a_writer_killed_between_its_renames_loses_nothing(place):
    (place / "mine.txt").write_text("mine")
    place.rename(place.with_name(f".{place.name}.regiolog-old-0"))
    place.with_name(f".{place.name}.regiolog-partial-0").mkdir()
    write(place, "second")
    assert list(place.parent.iterdir()) == [place]
    assert (place / "mine.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.txt", "run.json"])
def test_a_folder_that_is_not_a_run_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    for target in (tmp_path, tmp_path / name):
        with pytest.raises(RegiologError, match="not a run"):
            write(target)
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_a_newer_version_says_so(place):
    edit_manifest(place, lambda manifest: manifest.update(version=2))
    with pytest.raises(RegiologError, match="version 2"):
        stored.read(place, None)


def test_a_crs_that_is_an_address_is_damage(place):
    edit_manifest(place, lambda manifest: manifest["grid"].update(crs="http://crs.invalid/wkt"))
    with pytest.raises(RegiologError, match="damaged"):
        stored.read(place, None)


@pytest.mark.parametrize("name", ["run.json", "facts.npz"])
def test_a_truncated_file_is_damage(place, name):
    (place / name).write_bytes((place / name).read_bytes()[:300])
    with pytest.raises(RegiologError, match="damaged"):
        stored.read(place, None)


def test_a_flipped_bit_is_found_when_that_array_is_read_and_no_sooner(place):
    data = (place / "facts.npz").read_bytes()
    (place / "facts.npz").write_bytes(data.replace(np.float64(0.5).tobytes(), bytes(8)))
    run = stored.read(place, None)
    assert run.facts.levels["fine"].count == 3
    with pytest.raises(RegiologError, match="damaged"):
        run.facts.columns["fine", "kind"]


def test_a_pickled_array_is_refused(place):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], object))
    with zipfile.ZipFile(place / "facts.npz", "a") as archive:
        archive.writestr("objects.npy", pickled.getvalue())
    edit_manifest(place, lambda manifest: manifest["state"].update(rounds="objects"))
    with pytest.raises(RegiologError, match="damaged"):
        stored.read(place, None).state["rounds"]
