"""One scene, saved in each of the ways that people have them, gives the same buildings."""

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from PIL import Image
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.transform import Affine

import regiolog
from regiolog.extractors.imagery.opening import open_image
from support import village
from support.geofiles import UTM, noise, north_up, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::regiolog.kb.errors.RegiologWarning")

RGB = ["red", "green", "blue"]
PLAIN = north_up(0.3)
FEET = Affine(0.3 / 0.3048, 0, 1e6, 0, -0.3 / 0.3048, 2e5)
# At 60° north, a degree is 55,800 m by 111,412 m, and a Web Mercator unit 0.50126 m by 0.50042 m.
DEGREES = Affine(0.3 / 55_800, 0, 10, 0, -0.3 / 111_412, 60)
MERCATOR = Affine(0.3 / 0.50126, 0, 0, 0, -0.3 / 0.50042, 8_399_738)
COLLAR = (0, 0), (37, 9), (21, 0)


def same(pixels):
    return pixels


def uncollared(pixels):
    return pixels[37:-9, 21:]


def saved(way, rgb, folder):
    """The path of a copy, and the function that lays its map on the plain file's pixels."""
    _, height, width = rgb.shape
    shown = np.pad(np.ones((height, width), bool), COLLAR[1:])
    collared, moved = np.pad(rgb, COLLAR), {"transform": north_up(0.3, -21, -37)}
    corners = [(0, 0), (width, 0), (0, height), (width, height)]
    gcps = [GroundControlPoint(row, col, *PLAIN @ (col, row)) for col, row in corners]
    scaled = {"scales": [0.1] * 3, "offsets": [100] * 3}
    values, profile, back = {
        "16-bit": (rgb.astype("u2") * 257, {}, same),
        "11-bit": (rgb.astype("u2") * 8, {"tiled": True}, same),
        "signed": (rgb.astype("i2") * 10 - 1000, {}, same),
        "scale and offset": (rgb.astype("i2") * 10 - 1000, {"said": scaled}, same),
        "reflectance": (rgb.astype("f4") / 255, {}, same),
        "bands reversed": (rgb[::-1], {"said": {"descriptions": RGB[::-1]}}, same),
        "infrared as alpha": (np.vstack([rgb, rgb[1:2] // 2]), {"tags": [*RGB, "alpha"]}, same),
        "alpha": (
            np.vstack([collared, shown[None] * np.uint8(255)]),
            {"tags": [*RGB, "alpha"], **moved},
            uncollared,
        ),
        "mask": (collared, {"mask": shown, **moved}, uncollared),
        "nodata": (
            np.where(shown, collared.astype("u2"), 999),
            {"nodata": 999, **moved},
            uncollared,
        ),
        "nan": (np.where(shown, collared.astype("f4"), np.nan), moved, uncollared),
        "undeclared fill": (np.where(shown, collared.astype("i2"), -9999), moved, uncollared),
        "degrees": (rgb, {"crs": "EPSG:4326", "transform": DEGREES}, same),
        "feet": (rgb, {"crs": "EPSG:2263", "transform": FEET}, same),
        "web mercator": (rgb, {"crs": "EPSG:3857", "transform": MERCATOR}, same),
        "rotated": (rgb, {"transform": PLAIN @ Affine.rotation(30)}, same),
        "south-up": (
            rgb[:, ::-1],
            {"transform": PLAIN @ Affine(1, 0, 0, 0, -1, height)},
            np.flipud,
        ),
        "mirrored": (
            rgb[..., ::-1],
            {"transform": PLAIN @ Affine(-1, 0, width, 0, 1, 0)},
            np.fliplr,
        ),
        "quarter-turned": (
            np.rot90(rgb, -1, (1, 2)),
            {"transform": PLAIN @ Affine(0, 1, 0, -1, 0, height)},
            np.rot90,
        ),
        "oblong": (
            rgb.repeat(2, axis=2),
            {"transform": PLAIN @ Affine.scale(0.5, 1)},
            lambda pixels: pixels[:, ::2],
        ),
        "control points": (rgb, {"transform": None, "gcps": gcps}, same),
        "world file": (rgb, {}, same),
    }[way]
    if way == "world file":
        (folder / "a.pgw").write_text("0.3\n0\n0\n-0.3\n{}\n{}\n".format(*PLAIN @ (0.5, 0.5)))
        (folder / "a.prj").write_text(CRS.from_user_input(UTM).to_wkt(version="WKT1_ESRI"))
        return write_raster(folder / "a.png", rgb), back
    return write_raster(folder / "a.tif", values, **{"transform": PLAIN, **profile}), back


WAYS = [
    "16-bit", "11-bit", "signed", "scale and offset", "reflectance", "bands reversed",
    "infrared as alpha", "alpha", "mask", "nodata", "nan", "undeclared fill", "degrees", "feet",
    "web mercator", "rotated", "south-up", "mirrored", "quarter-turned", "oblong",
    "control points", "world file",
]  # fmt: skip


def buildings(source, **options):
    run = regiolog.classify(source, **options)
    return run.classes == run.class_names.index("building") + 1


@pytest.fixture(scope="module")
def scene(data):
    with rasterio.open(data / "buildings" / "austin1.tif") as file:
        rgb = file.read(window=((1500, 1830), (1500, 1800)))
    return rgb, buildings(rgb, transform=PLAIN, crs=UTM)


@pytest.mark.parametrize("way", WAYS)
def test_the_same_buildings_are_found(scene, tmp_path, way):
    rgb, plain = scene
    path, back = saved(way, rgb, tmp_path)
    found = back(buildings(path))
    assert plain.mean() > 0.01
    assert (found & plain).sum() / (found | plain).sum() >= 0.9


def test_oblong_pixels_give_true_areas(tmp_path):
    transform = village.TRANSFORM @ Affine.scale(0.5, 1)
    wide = village.pixels().repeat(2, axis=2)
    run = regiolog.classify(wide, village.RULES, transform=transform, crs=village.CRS, nodata=0)
    assert [row["area_m2"] for row in run.summary] == [350, 25]


def test_control_points_carry_over_to_the_outputs(tmp_path):
    run = tmp_path / "run"
    regiolog.classify(
        saved("control points", village.pixels(), tmp_path)[0], village.RULES, out=run
    )
    with rasterio.open(run / "classes.tif") as file:
        assert (len(file.gcps[0]), file.gcps[1]) == (4, UTM)
    first_roof = shapely.from_wkb(pyogrio.raw.read(run / "objects.gpkg")[2][0])
    assert first_roof.bounds == pytest.approx((*PLAIN @ (10, 30), *PLAIN @ (40, 10)), abs=0.01)


def test_with_no_scale_rules_in_pixels_run_and_rules_in_metres_stop():
    run = regiolog.classify(village.pixels(), village.RULES.replace("20 m2", "80 px"))
    assert run.summary[0]["area_px"] == 1400
    with pytest.raises(regiolog.RegiologError, match="--pixel-size"):
        regiolog.classify(village.pixels(), village.RULES)


@pytest.mark.parametrize(
    "pixels",
    [
        noise(3, 1, 1),
        noise(1, 1, 300),
        np.zeros((3, 60, 60), "u1"),
        np.full((1, 60, 60), 1e20, "f4"),
        noise(3, 150, 150),
    ],
    ids=["one pixel", "one row", "black", "flat", "noise"],
)
def test_an_image_of_nothing_is_mapped_all_the_same(tmp_path, pixels):
    path = write_raster(tmp_path / "a.tif", pixels, transform=PLAIN)
    ended = village.regiolog("classify", path, "-o", tmp_path / "run")
    grey = len(pixels) == 1
    assert (ended.code, ended.err.count("warning")) == (0, grey), ended.err
    assert ("The image is grey" in ended.err) == grey
    assert regiolog.open_run(tmp_path / "run").regions.all()


def test_a_flat_image_has_no_buildings():
    assert not buildings(np.full((60, 60, 3), 128, "u1"), pixel_size=0.3).any()


def test_a_truncated_file_and_an_absurd_header_leave_no_run(tmp_path):
    cut = write_raster(tmp_path / "cut.tif", noise(3, 200, 200))
    cut.write_bytes(cut.read_bytes()[:60_000])
    absurd = tmp_path / "absurd.vrt"
    absurd.write_text(
        '<VRTDataset rasterXSize="2000000000" rasterYSize="2000000000">'
        '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    )
    hollow = tmp_path / "hollow.jpg"
    Image.fromarray(noise(16, 16)).save(hollow)
    hollow.write_bytes(hollow.read_bytes().replace(b"\x08\0\x10\0\x10", b"\x08\x4e\0\x4e\0", 1))
    for path, cause in [(cut, "truncated"), (absurd, "too large"), (hollow, "far too small")]:
        ended = village.regiolog("classify", path, "-o", tmp_path / "run", "--pixel-size", 0.3)
        assert (ended.code, cause in ended.err, (tmp_path / "run").exists()) == (2, True, False)


REFUSED = {"sar_complex_rotated.tif": "complex", "south_up_all_nodata.tif": "nodata"}
# The share of pixels with data, and the side of a pixel in metres.
KNOWN = {
    "RGB.byte.tif": (0.67, 300),
    "RGB2.byte.tif": (0.67, 300),
    "aerial_alpha.tif": (0.89, 0.15),
    "feet_spot_grey.tif": (1, 10),
    "int16_undeclared_nodata.tif": (0.70, 300),
    "naip_rgbn_nir_tagged_alpha.tif": (1, 0.6),
    "webmerc_ycbcr_mask.tif": (1, 0.472),
    "worldfile_map.png": (1, 21.17),
}


def test_ordinary_rasters_are_read_or_refused_with_the_cause(data):
    paths = [
        p for p in (data / "formats").iterdir() if p.suffix not in (".msk", ".wld", ".pgw", ".prj")
    ]
    assert {*REFUSED, *KNOWN} <= {path.name for path in paths}
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(regiolog.RegiologError, match=REFUSED[path.name]):
                open_image(path).sample()
            continue
        with open_image(path) as image:
            valid = image.valid(image.grid.whole)
            assert image.rgb(image.grid.whole)[valid].std() > 5, path.name
            if path.name in KNOWN:
                found = valid.mean(), image.grid.pixel_size
                assert found == pytest.approx(KNOWN[path.name], rel=0.01), path.name


@pytest.mark.parametrize("way", ["mirrored", "quarter-turned"])
def test_a_turned_copy_has_the_very_same_measurements_also_once_stored(tmp_path, way):
    rgb = noise(3, 12, 15).repeat(4, axis=1).repeat(4, axis=2) // 2 + noise(3, 48, 60, high=40)
    rules = "class big\nrule large: big(r) if area(r) > 2 m2\n"
    plain = regiolog.classify(rgb, rules, transform=PLAIN, crs=UTM)
    path, back = saved(way, rgb, tmp_path)
    regiolog.classify(path, rules, out=tmp_path / "run")
    turned = regiolog.open_run(tmp_path / "run")
    assert (back(turned.regions) == plain.regions).all()
    shown = ["perimeter", "straightness", "orientation", "roughness"]
    ours, theirs = (run.query("area(r) > 0 m2", shown) for run in (plain, turned))
    assert len(ours["degree"]) > 20
    np.testing.assert_equal(ours, theirs)
