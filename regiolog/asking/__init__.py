"""How answers are shown: as a tree, sentences, a table, a picture, in a notebook, at a prompt."""
