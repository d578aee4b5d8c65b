"""The studio: a page on which to see a map, ask why and edit the rules, and its server."""

from pathlib import Path

STATIC = Path(__file__).with_name("static")
