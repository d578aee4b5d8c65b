"""Inference and explanation. Nothing here sees a pixel."""
