import numpy as np
import pytest

import regiolog

GRASS, ASPHALT, ROOF, SHADOW = (80, 125, 60), (150, 150, 155), (230, 150, 130), 20


@pytest.fixture(scope="module")
def street():
    """Houses at 0.3 m: one over the corner of four frames, and one as grey as the street that its
    path leads to.
    """
    image = np.full((420, 450, 3), GRASS, np.uint8)
    image[40:64] = ASPHALT
    image[280:320, 275:330], image[320:326, 275:330] = ROOF, SHADOW
    image[64:80, 118:122] = image[80:120, 95:150] = ASPHALT
    image[120:126, 95:150] = SHADOW
    return image


def names(image, *pixels, **params):
    run = regiolog.classify(image, "colour-frames", params=params, pixel_size=0.3)
    return [[None, *run.class_names][run.classes[pixel]] for pixel in pixels]


def test_it_maps_buildings_roads_and_greenery(street):
    found = names(street, (285, 280), (315, 325), (100, 120), (50, 400), (200, 200), (323, 300))
    assert found == ["building", "building", "building", "road", "greenery", None]


def test_without_splitting_the_grey_house_is_lost_in_the_street(street):
    assert names(street, (100, 120), (285, 280), neck=0) == ["road", "building"]
