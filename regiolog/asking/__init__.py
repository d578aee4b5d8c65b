"""Questions put to a run, and the forms that their answers take.

`picking` finds what is asked about. `explanation`, `queries` and `difference` answer. The other
modules show answers: as a tree, sentences, a table, a picture, in a notebook, at a prompt.
"""
