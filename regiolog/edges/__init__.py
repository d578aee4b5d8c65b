"""The edge map of an image, and its scores against true outlines."""
