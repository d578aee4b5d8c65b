"""Pixels to facts: reading imagery, segmenters, outlines and features. Nothing here sees a rule."""
