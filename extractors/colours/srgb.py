"""sRGB and CIE Lab (D65). scikit-image has the same, but takes longer to import than to run."""

import numpy as np

from regiolog.kb.arrays import Floats

_PRIMARIES = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
TO_XYZ = _PRIMARIES / _PRIMARIES.sum(axis=1, keepdims=True)
"""Linear RGB to XYZ, relative to white."""


def linear(encoded: Floats) -> Floats:
    """Light, from sRGB values between 0 and 1."""
    return np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92)


def lab_curve(light: Floats) -> Floats:
    return np.where(light > 0.008856, np.cbrt(light), 7.787 * light + 16 / 116)


def to_lab(rgb: Floats) -> Floats:
    """Lab of sRGB colours between 0 and 1; shape (3, n) both."""
    x, y, z = lab_curve(TO_XYZ @ linear(rgb))
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])
