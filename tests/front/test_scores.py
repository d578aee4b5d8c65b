import numpy as np
import pytest
from scipy import ndimage
from sklearn.metrics import cohen_kappa_score, confusion_matrix

from regiolog.evaluation.overlay import Overlay, pixels_by_region, score_masks
from regiolog.evaluation.scores import Confusion, Scores
from regiolog.kb.errors import RegiologError
from regiolog.kb.labels import Labels


def blobs(seed):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(60, 70)), 1.2) > 0.08


def slow_objects(mask, other, least):
    labels, count = ndimage.label(mask)
    shares = [
        other[labels == i].mean() for i in range(1, count + 1) if (labels == i).sum() >= least
    ]
    return len(shares), sum(share >= 0.5 for share in shares)


@pytest.mark.parametrize("seed", range(5))
def test_scores_equal_those_counted_pixel_by_pixel(seed):
    truth = blobs(seed)
    mapped = np.roll(truth, 2, axis=1) ^ (blobs(seed + 9) & blobs(seed + 20))
    scores = score_masks(mapped, truth * 255, pixel_size=1.0)
    assert scores.iou == (mapped & truth).sum() / (mapped | truth).sum()
    assert scores.accuracy == (mapped == truth).mean()
    assert scores.precision == truth[mapped].mean()
    assert scores.recall == mapped[truth].mean()
    assert scores.f1 == pytest.approx(2 / (1 / scores.precision + 1 / scores.recall))
    assert (scores.objects.true, scores.objects.found) == slow_objects(truth, mapped, 10)
    assert (scores.objects.detected, scores.objects.right) == slow_objects(mapped, truth, 10)


def test_an_object_counts_from_ten_square_metres_and_is_found_from_half():
    truth, mapped = np.zeros((2, 30, 30), bool)
    truth[:4, :10] = truth[10:13, :13] = truth[20:24, :10] = True  # 40, 39 and 40 px
    mapped[:2, :10] = mapped[20, :10] = mapped[21, :9] = True
    objects = score_masks(mapped, truth, pixel_size=0.5).objects
    assert (objects.true, objects.found, objects.detected, objects.f1) == (2, 1, 0, 0)


def test_objects_do_not_join_round_the_edge_or_by_a_corner():
    truth = np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    assert score_masks(truth, truth).objects.true == 3


def test_unknown_pixels_are_not_scored():
    scores = score_masks([[1, 1, 1, 0]], [[1, 0, 0, 1]], known=[[1, 1, 0, 0]])
    assert (scores.hits, scores.false_alarms, scores.misses, scores.rejections) == (1, 1, 0, 0)


def test_pooling_scenes_equals_scoring_them_side_by_side():
    scenes = [(np.pad(blobs(i), 1), np.pad(blobs(i) & blobs(i + 1), 1)) for i in range(3)]
    pooled = sum((score_masks(*scene, 1.0) for scene in scenes), Scores())
    assert pooled == score_masks(*np.concatenate(scenes, axis=2), 1.0)


def test_nothing_against_nothing_has_no_score():
    scores = score_masks(np.zeros((3, 3)), np.zeros((3, 3)))
    assert (scores.iou, scores.objects.f1, scores.accuracy) == (None, None, 1)


def test_masks_of_two_sizes_are_refused():
    with pytest.raises(RegiologError, match="one size"):
        score_masks(np.zeros((3, 3)), np.zeros((3, 4)))


def test_confusion_and_kappa_equal_scikit_learns():
    truth, mapped = blobs(1) + 2 * blobs(2), blobs(1) + 2 * blobs(3)
    matrix = Overlay.of(Labels.from_array(mapped), Labels.from_array(truth)).matrix(4)
    assert (matrix == confusion_matrix(truth.ravel(), mapped.ravel())).all()
    kappa = cohen_kappa_score(truth.ravel(), mapped.ravel())
    assert Confusion(tuple("abcd"), matrix).kappa == pytest.approx(kappa)


def test_pixels_by_region_equals_a_count():
    regions, count = ndimage.label(blobs(4))
    mask = Labels.from_array(blobs(5))
    counted = pixels_by_region(Labels.from_array(regions - 1), count, mask, mask.regions == 1)
    assert (counted == np.bincount(regions.ravel(), blobs(5).ravel())[1:]).all()
