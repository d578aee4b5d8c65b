"""Segmenters and level operators: each function has the name of a vocabulary entry."""
