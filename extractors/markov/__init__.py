"""Bit planes as two-dimensional Markov chains, after Kurbatova: their texture and their contours."""
