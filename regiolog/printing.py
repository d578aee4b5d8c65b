"""Users' text made safe to print, and areas with their unit."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from regiolog.kb.grid import Grid

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Users' text without the control characters that would command a terminal."""
    return _CONTROLS.sub("\N{REPLACEMENT CHARACTER}", str(text))


def area_words(area: float, grid: "Grid") -> str:
    return f"{area:,.{int(area < 100)}f} m²" if grid.scaled else f"{area:,.0f} px"
