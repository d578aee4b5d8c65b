from pathlib import Path

import pytest

from regiolog.batch.gathering import gather
from regiolog.batch.scene_list import Listed, read_scene_list
from regiolog.kb.errors import RegiologError, RegiologWarning

PLAIN = "image,pixel_size,truth,place\nété 1.png,0.3,t.png,Zürich\nsub/b.png,,,\n"


def read(folder, text, encoding="utf-8"):
    (folder / "sub").mkdir(exist_ok=True)
    for name in ("été 1.png", "sub/b.png"):
        (folder / name).touch()
    (folder / "scenes.csv").write_bytes(text.encode(encoding))
    return read_scene_list(folder / "scenes.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace("\n", "\r\n").replace("/", "\\"), "cp1252"),
        ("sep=;\n" + PLAIN.replace(",", ";").replace("0.3", "0,3"), "utf-8"),
        ("My scenes, 2024\n,,,\n" + PLAIN.replace("\ns", "\n\n , ,,\ns"), "utf-8"),
        (PLAIN.replace("image,pixel_size", "IMAGE ,\xa0Pixel size (m)"), "utf-8"),
        (PLAIN.replace("0.3", "30 cm").replace("été 1.png", "“été 1.png”"), "utf-8"),
        (PLAIN.replace("0.3", '"0,3"').replace("b.png,,", "b.png,NA,-"), "utf-8"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [
        Listed(tmp_path / "été 1.png", 0.3, tmp_path / "t.png", "Zürich"),
        Listed(tmp_path / "sub" / "b.png"),
    ]


@pytest.mark.parametrize(
    ("line", "fault"),
    [("a.png,0,3", "more cells"), ("a.png,fine", "'fine'"), ("a.png,0", "'0'"), (",1", "no image")],
)
def test_a_bad_line_is_named_and_costs_only_itself(tmp_path, line, fault):
    bad, good = read(tmp_path, f"image,pixel_size\n{line}\nb.png,2\n")
    assert "line 2" in bad.fault and fault in bad.fault
    assert (good.fault, good.pixel_size) == ("", 2)


def test_faults_of_the_header_are_named(tmp_path):
    with pytest.raises(RegiologError, match="no column 'image'"):
        read(tmp_path, "file\na.png\n")
    with pytest.raises(RegiologError, match="two columns 'truth'"):
        read(tmp_path, "image,truth,Truth\na.png,b,c\n")
    with pytest.warns(RegiologWarning, match="Should it be 'pixel_size'"):
        read(tmp_path, "image,pixel_sise\na.png,1\n")


def test_scenes_of_one_name_get_folders_of_their_own():
    files = ["x/a.tif", "y/A.tif", "b.tif", "b.png", "c.tif", "c.tif", "c-2.tif", "summary.csv.tif"]
    names = [member.name for member in gather(list(map(Path, files)))]
    assert names == ["a-x", "A-y", "b-tif", "b-png", "c", "c-3", "c-2", "summary.csv-2"]


def test_a_mosaic_is_made_for_each_place(tmp_path):
    read(tmp_path, "image,place\na.tif,north\nb.tif,../south\nc.tif,north\n")
    members = gather([tmp_path / "scenes.csv"], mosaic=True)
    assert [(m.name, len(m.images)) for m in members] == [("north", 2), ("_south", 1)]
