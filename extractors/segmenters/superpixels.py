"""scikit-image's segmenters, run by tiles on balanced colour."""

import numpy as np
from skimage import segmentation

from regiolog.extractors.segmenters.merging import SMALLEST, pixels_in
from regiolog.extractors.segmenters.tiling import segment_tiles
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.grid import Window
from regiolog.kb.level import Level


def slic(survey: Survey, base: Level | None, size: float | None, compactness: float) -> Level:
    pixels = 200 if size is None else max(pixels_in(survey.grid, size), 4)

    def superpixels(window: Window, lab: Floats, steps: Floats) -> Ints:
        return slic_labels(lab, pixels, compactness)

    margin = min(round(2 * np.sqrt(pixels)), 256)
    return segment_tiles(survey, superpixels, smallest=pixels // 4, margin=margin)


def slic_labels(lab: Floats, pixels: float, compactness: float) -> Ints:
    """SLIC superpixels of about this many pixels, for Lab colours of shape (3, rows, cols)."""
    colours = _filled(lab)
    # scikit-image scales its input to the range 0 to 1, and the compactness must follow.
    span = float(np.ptp(colours)) or 1.0
    count = max(round(lab[0].size / pixels), 1)
    labels: Ints = segmentation.slic(colours, count, compactness / span, convert2lab=False)
    return labels


def felzenszwalb(
    survey: Survey, base: Level | None, scale: float, sigma: float, smallest: float | None
) -> Level:
    least = SMALLEST if smallest is None else pixels_in(survey.grid, smallest)

    def regions(window: Window, lab: Floats, steps: Floats) -> Ints:
        labels: Ints = segmentation.felzenszwalb(_filled(lab) / 100, scale, sigma, int(least))
        return labels

    return segment_tiles(survey, regions, smallest=least, margin=48)


def _filled(lab: Floats) -> Floats:
    return np.moveaxis(np.nan_to_num(lab), 0, -1)
