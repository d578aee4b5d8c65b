"""Bit planes as two-dimensional Markov chains, after Kurbatova: texture and contours."""
