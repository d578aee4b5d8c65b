import colorsys

import numpy as np
import pytest
from skimage.measure import label

from regiolog.extractors.segmenters.frames import partition
from regiolog.extractors.segmenters.palette import palette_indices
from regiolog.extractors.segmenters.seams import similar
from regiolog.kb.grid import Grid
from regiolog.kb.level import unique_borders
from surveyed import Scene, patchwork, rectangle, turned

GRASS, TILES, SLATE = (70, 130, 60), (200, 90, 70), (90, 90, 140)


def painted(labels, colours=(GRASS, TILES, SLATE), noise=2):
    image = np.array(colours)[labels.astype(int)]
    return (image + np.random.default_rng(0).normal(0, noise, image.shape)).round().astype(np.uint8)


def regions(image, **arguments):
    return Scene(image).make("frames", **{"size": 64.0} | arguments).labels.read()


def sums(hue, saturation, value):
    rgb = colorsys.hsv_to_rgb(hue / 360, saturation / 100, value / 100)
    return 7 * np.array([[1, *(255 * band for band in rgb)]])


@pytest.mark.parametrize(
    ("extent", "sides"),
    [
        (50, [50]),
        (300, [300]),
        (399, [399]),
        (400, [300, 100]),
        (600, [300, 300]),
        (950, [300, 300, 350]),
    ],
)
def test_the_last_frame_is_never_too_narrow(extent, sides):
    assert [w.shape[1] for w in partition(Grid(extent, 10), 300, 100)] == sides
    assert [w.shape[0] for w in partition(Grid(10, extent), 300, 100)] == sides


def test_no_frame_is_empty():
    assert [w.shape for w in partition(Grid(600, 301), 300, 0)] == [(300, 300)] * 2 + [(1, 300)] * 2


def test_a_palette_has_a_colour_for_each_maximum():
    truth = np.arange(9000) % 3
    found = palette_indices(painted(truth, noise=4).T.astype(np.float32), 4)
    assert len(set(zip(truth, found, strict=True))) == len(set(found)) == 3


@pytest.mark.parametrize("colour", [(128, 128, 128), (200, 60, 60), (6, 6, 6)])
def test_noise_in_hue_does_not_break_up_grey_red_or_black(colour):
    pixels = painted(np.zeros(9000), [colour], noise=1.4)
    assert not palette_indices(pixels.T.astype(np.float32), 4).any()


def test_two_equal_cells_side_by_side_are_one_maximum():
    assert not palette_indices(np.tile(np.float32([102, 112]), (3, 50)), 4).any()


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ((0, 100, 27), (180, 30, 5), True),
        ((0, 100, 28), (180, 30, 5), False),
        ((0, 17, 60), (180, 5, 80), True),
        ((0, 17, 60), (180, 5, 81), False),
        ((0, 18, 60), (180, 5, 80), False),
        ((100, 50, 50), (130, 65, 65), True),
        ((100, 50, 50), (131, 65, 65), False),
        ((100, 50, 50), (130, 66, 65), False),
        ((100, 50, 50), (130, 65, 66), False),
        ((350, 50, 50), (15, 50, 50), True),
    ],
)
def test_the_three_rules_of_similarity(one, other, expected):
    assert similar(sums(*one), sums(*other)) == similar(sums(*other), sums(*one)) == expected


@pytest.mark.parametrize(("rows", "pieces"), [(slice(32, 96), 2), (slice(0, 128), 4)])
@pytest.mark.parametrize("degrees", [0, 30])
def test_a_roof_cut_by_frame_borders_is_made_whole(rows, pieces, degrees):
    roof = rectangle(40, 30, degrees)[rows]
    assert np.array_equal(regions(painted(roof)), roof)
    assert len(np.unique(regions(painted(roof), merge="no")[roof])) == pieces


def test_a_ring_across_a_border_encloses_one_region():
    radius = np.hypot(*turned(128, 0))[32:96]
    truth = (radius < 28).astype(int) + (radius < 14)
    scene = Scene(painted(truth, (GRASS, TILES, GRASS)))
    scene.level = scene.make("frames", size=64.0)
    assert np.array_equal(scene.level.labels.read(), truth)
    assert scene.pairs("encloses") == {(1, 2), (1, 3), (2, 3)}


def test_unlike_regions_that_meet_at_a_border_stay_apart():
    truth = np.zeros((64, 128), int)
    truth[20:44, 40:64], truth[20:44, 64:90] = 1, 2
    assert np.array_equal(regions(painted(truth)), truth)


def test_one_stretch_with_unlike_bands_forbids_the_merge():
    image = np.full((64, 128, 3), 120, np.uint8)
    image[28:36, 50:80] = TILES  # parts the border into two stretches
    assert regions(image, cell=30.0).max() == 1
    image[36:, 61:64], image[36:, 64:67] = 90, 150  # too close to grey to be regions of their own
    rows = regions(image, cell=30.0)
    assert rows.max() == 2
    assert rows[0, 0] == rows[50, 62] != rows[0, 127] == rows[50, 65]


def test_merging_goes_on_with_the_new_colours():
    def count(*greys):
        return (
            regions(np.uint8(greys).repeat(64)[None, :, None] * np.ones((64, 1, 3), "u1")).max() + 1
        )

    # Each frame is like the next, but the first is unlike the mean of the others.
    assert count(60, 105, 150) == 2
    assert count(100, 110, 120, 130, 140) == 1


@pytest.mark.parametrize("merge", ["yes", "no"])
def test_regions_are_connected_and_cover_exactly_the_valid_pixels(merge):
    image = patchwork(0)[0].astype(np.float32)
    image[30:100, 50:130] = np.nan
    one, three = (Scene(image, threads=n).make("frames", size=32.0, merge=merge) for n in (1, 3))
    rows = one.labels.read()
    assert np.array_equal(rows, three.labels.read())
    assert ((rows >= 0) == np.isfinite(image[..., 0])).all()
    assert label(rows + 1, connectivity=1).max() == one.count == len(np.unique(rows[rows >= 0]))
    first = np.concatenate([rows[:-1].ravel(), rows[:, :-1].ravel()])
    second = np.concatenate([rows[1:].ravel(), rows[:, 1:].ravel()])
    assert np.array_equal(one.borders, unique_borders(first, second))


def test_frames_that_nodata_keeps_apart_share_no_border():
    image = np.full((20, 64, 3), 100, np.float32)
    image[:, 30:34] = np.nan
    level = Scene(image).make("frames", size=32.0)
    assert (level.count, len(level.borders)) == (2, 0)


def test_no_region_is_under_the_smallest():
    noise = np.random.default_rng(0).integers(0, 255, (100, 100, 3), np.uint8)
    rows = regions(noise, smallest=40.0)
    assert rows.max() > 20
    assert np.bincount(rows.ravel()).min() >= 40
