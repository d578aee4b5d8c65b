"""Colours for the classes that their rules give none."""

import colorsys
from collections.abc import Iterator, Mapping
from itertools import count

_FIRST = (
    "#d9583b", "#3f8f4a", "#3d7cc9", "#e8c547", "#8e5bb5",
    "#35b5b0", "#e58ac0", "#8a6040", "#a9d158", "#8c949c",
)  # fmt: skip
_APART = 48


def coloured(classes: Mapping[str, str | None]) -> list[str]:
    """The colour of each class: its own, or else one that is easy to tell from the others."""
    taken = [colour for colour in classes.values() if colour]
    candidates = _candidates()
    colours = []
    for colour in classes.values():
        for apart in range(_APART, -1, -1):
            if colour:
                break
            candidate = next(candidates)
            if all(_distance(candidate, other) >= apart for other in taken):
                colour = candidate
                taken.append(candidate)
        colours.append(str(colour))
    return colours


def _candidates() -> Iterator[str]:
    yield from _FIRST
    for step in count():
        # The golden ratio spreads any number of hues evenly.
        shade = colorsys.hsv_to_rgb(step * 0.618034 % 1, 0.45 + step % 3 / 5, 0.95 - step % 4 / 7)
        yield "#" + bytes(round(255 * channel) for channel in shade).hex()


def _distance(one: str, other: str) -> int:
    channels = zip(bytes.fromhex(one[1:]), bytes.fromhex(other[1:]), strict=True)
    return max(abs(a - b) for a, b in channels)
