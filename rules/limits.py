"""How large a rulebook may be. Each limit is far above real use."""

FILE_BYTES = 1_000_000
FILES = 100
NESTING = 100
"""Brackets, operators and named expressions within each other."""
VARIABLES = 40
"""In one rule."""
ALTERNATIVES = 256
"""The ways through the `or`s of one rule that have to be searched apart."""
EXPRESSIONS = 200_000
"""In a rulebook, with its two-region named expressions written out."""
CLASSES = 250
FACTS = 1_000
"""In one test."""
JOIN_ROWS = 100_000_000
"""Combinations of regions that one condition may try for one batch of regions."""
PAIRS = 20_000_000
"""In one relation that rules define."""
