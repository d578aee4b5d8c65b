"""A trained classifier of pixels: principal components, then a quadratic discriminant."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regiolog.extractors.colours.spectra import Spectra, principal_axes
from regiolog.extractors.imagery.image import Image
from regiolog.extractors.landcover.neighbourhoods import all_views, framed_planes, neighbourhoods
from regiolog.extractors.landcover.samples import Samples
from regiolog.extractors.statistics.gaussians import Gaussians
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.grid import Window

_BORROWED_PIXELS = 4  # the covariance of all classes counts for this many of a class's own samples
_PIXELS_AT_ONCE = 1 << 14


@dataclass(frozen=True, eq=False)
class Classifier:
    """`axes` (9 planes, components) takes a neighbourhood to the space of the `classes`."""

    names: tuple[str, ...]
    spectra: Spectra
    axes: Floats
    classes: Gaussians

    def components(self, image: Image, window: Window) -> Iterator[tuple[Ints, Floats]]:
        """The valid pixels of a window in batches: their flat positions, and (n, components)."""
        framed = framed_planes(self.spectra, image, window)
        valid = np.flatnonzero(~np.isnan(framed[1:-1, 1:-1, 0]))
        axes = self.axes.astype(np.float32)
        for start in range(0, len(valid), _PIXELS_AT_ONCE):
            pixels = valid[start : start + _PIXELS_AT_ONCE]
            squares = neighbourhoods(framed, *np.divmod(pixels, window.shape[1]))
            yield pixels, squares.reshape(len(pixels), -1) @ axes


def train(samples: Samples, spectra: Spectra, components: int) -> Classifier:
    """A class's prior probability is its share of the sample pixels."""
    groups = [all_views(squares) for squares in samples.squares]
    variances, axes = principal_axes(np.cov(np.concatenate(groups).T))
    # Slopes across and down have one variance. To keep only one would favour a direction.
    least = variances[:components][-1] * (1 - 1e-6)
    axes = axes[:, variances >= max(least, 1e-9 * variances[0])]
    borrowed = _BORROWED_PIXELS / (_BORROWED_PIXELS + samples.sizes)
    classes = Gaussians.of([group @ axes for group in groups], samples.sizes, borrowed)
    return Classifier(samples.names, spectra, axes, classes)
