"""A first level from a label raster that was made elsewhere."""

import numpy as np

from regiolog.extractors.imagery.segments import read_segments
from regiolog.extractors.segmenters.labelled import level_of
from regiolog.extractors.segmenters.merging import grain_in_pixels
from regiolog.extractors.survey import Survey
from regiolog.kb.columns import Argument
from regiolog.kb.level import Level


def given_level(survey: Survey, grain: Argument) -> Level:
    """The regions of `survey.segments` with their own ids. Nodata is taken out of them."""
    labels, ids = read_segments(survey.segments, survey.grid)
    size = grain_in_pixels(survey.grid, grain if isinstance(grain, float | int) else None)
    return level_of(survey, labels, np.asarray(ids), size)
