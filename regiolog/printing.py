"""Users' text, made safe to print."""

import re

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Users' text without the control characters that would command a terminal."""
    return _CONTROLS.sub("\N{REPLACEMENT CHARACTER}", str(text))
