"""Fits the numbers of a rule file to labelled scenes."""
