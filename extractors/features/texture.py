"""The texture inside a region."""

import numpy as np

from regiolog.extractors.survey import Survey
from regiolog.extractors.tones import tones
from regiolog.kb.arrays import Floats
from regiolog.kb.level import Level


def roughness(survey: Survey, level: Level) -> Floats:
    edges, steps = survey.shared(tones, level).regions[:, 4:].T
    return steps / np.maximum(edges, 1)
