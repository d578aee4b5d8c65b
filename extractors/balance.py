"""Balanced colour: CIE Lab after a stretch and a gamma that suit the scene.

Segmenters and texture features work on it, so that a dark or hazy scene, or one stored in 16 bits,
is treated like any other.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from regiolog.extractors.imagery.image import Image
from regiolog.extractors.srgb import TO_XYZ, lab_curve, linear
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats
from regiolog.kb.grid import Window

_STEPS = 4095
_CURVE = lab_curve(np.arange(_STEPS + 2) / _STEPS).astype(np.float32)
_CLIPPED = 0.5  # percent of the pixels, at each end
_MOST_CAST = 0.13  # of the range: a tint half as strong again is the ground's own colour
_MID_GREY = 0.45
_LEAST_RANGE = 0.6  # of the white point: a scene of one tone is not stretched into noise


@dataclass(frozen=True, eq=False)
class Balance:
    """Takes file values from `black` to `white` through the table `light`, to linear light."""

    image: Image
    black: Floats
    white: Floats
    light: Floats

    def lab(self, window: Window, grain: float = 1.0) -> Floats:
        """Shape (3, rows, cols), NaN where not valid. Detail finer than `grain` is blurred."""
        values = self.image.read(window, self.image.colour_bands)
        gain = _STEPS / (self.white - self.black)
        lab = _lab(values, self.black, gain, self.light, TO_XYZ.astype(np.float32), _CURVE)
        return _smoothed(lab, 0.4 * np.sqrt(grain**2 - 1)) if grain > 1.2 else lab


def balance(survey: Survey) -> Balance:
    """The scene's balance. Ask for it with `survey.shared(balance)`."""
    image = survey.image
    sample = image.sample()[[image.bands.index(band) for band in image.colour_bands]]
    sample = sample[:, np.isfinite(sample).all(axis=0)]
    if not sample.size:
        sample = np.array([[0.0, 1.0]] * 3)
    ends = np.percentile(sample.astype(float), [_CLIPPED, 100 - _CLIPPED], axis=1)
    low, high = np.median(ends, axis=1)
    span = max(high - low, _LEAST_RANGE * min(abs(high), 8 * (high - low))) or abs(high) or 1.0
    # Haze and cameras tint the darkest and the lightest ground, which should be neutral.
    casts = ends - [[low], [high]]
    casts *= np.clip(3 - 2 * np.abs(casts).max(axis=1) / (_MOST_CAST * span), 0, 1)[:, None]
    low -= (span - (high - low)) / 2
    middle = np.clip((np.median(sample) - low) / span, 0.01, 0.99)
    gamma = np.clip(np.log(_MID_GREY) / np.log(middle), 0.5, 1.2)
    light = linear((np.arange(_STEPS + 1) / _STEPS) ** gamma)
    black, white = (casts + np.array([[low], [low + span]])).astype(np.float32)
    return Balance(image, black, white, light.astype(np.float32))


def _smoothed(lab: Floats, sigma: float) -> Floats:
    from scipy.ndimage import gaussian_filter

    valid = ~np.isnan(lab[0])
    blurred: Floats = gaussian_filter(np.where(valid, lab, 0), (0, sigma, sigma), truncate=2.5)
    if not valid.all():
        blurred /= np.where(valid, gaussian_filter(valid.astype("f4"), sigma, truncate=2.5), np.nan)
    return blurred


@njit(cache=True, nogil=True, inline="always")
def _step(value: float, black: float, gain: float) -> int:
    return int(min(max((value - black) * gain + 0.5, 0.0), _STEPS))


@njit(cache=True, nogil=True, inline="always")
def _curved(r: float, g: float, b: float, weights: Floats, row: int, curve: Floats) -> float:
    at = (weights[row, 0] * r + weights[row, 1] * g + weights[row, 2] * b) * np.float32(_STEPS)
    below = np.uint32(at)
    return curve[below] + (at - np.float32(below)) * (curve[below + np.uint32(1)] - curve[below])


@njit(cache=True, nogil=True)
def _lab(
    values: Floats, black: Floats, gain: Floats, light: Floats, to_xyz: Floats, curve: Floats
) -> Floats:
    lab = np.empty(values.shape, np.float32)
    for y in range(values.shape[1]):
        for x in range(values.shape[2]):
            r, g, b = values[0, y, x], values[1, y, x], values[2, y, x]
            if np.isnan(r + g + b):
                lab[0, y, x] = lab[1, y, x] = lab[2, y, x] = np.nan
                continue
            r = light[_step(r, black[0], gain[0])]
            g = light[_step(g, black[1], gain[1])]
            b = light[_step(b, black[2], gain[2])]
            fy = _curved(r, g, b, to_xyz, 1, curve)
            lab[0, y, x] = 116 * fy - 16
            lab[1, y, x] = 500 * (_curved(r, g, b, to_xyz, 0, curve) - fy)
            lab[2, y, x] = 200 * (fy - _curved(r, g, b, to_xyz, 2, curve))
    return lab
