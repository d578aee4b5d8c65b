"""Maps of aerial and satellite images, from rules that a person can read."""
