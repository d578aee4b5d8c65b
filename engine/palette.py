"""Colours for the classes that their rules give none."""

import colorsys
import re
from collections.abc import Iterator, Mapping
from itertools import count

_FIRST = (
    "#d9583b", "#3f8f4a", "#3d7cc9", "#e8c547", "#8e5bb5",
    "#35b5b0", "#e58ac0", "#8a6040", "#a9d158", "#8c949c",
)  # fmt: skip
_APART = 48

# The colours that map readers expect, each with the words that call for it.
_USUAL = {
    "#2e7d32": "forest tree wood woodland crown canopy conifer",
    "#2f7fc1": "water lake river sea pond ocean pool stream reservoir",
    "#e4572e": "building roof house urban built settlement residential",
    "#a6cf6b": "grass grassland lawn meadow pasture vegetation",
    "#e8c547": "crop cropland field farmland agriculture agricultural arable",
    "#b9b9b9": "road street asphalt pavement paved impervious",
    "#b98d5c": "bare barren soil ground earth",
    "#efe0b0": "sand beach dune",
    "#7d7468": "rock stone scree",
    "#7f9440": "shrub shrubland scrub bush heath tundra",
    "#5cbfae": "wetland marsh swamp bog",
    "#e6f4fa": "snow ice glacier",
    "#34344a": "shadow shade",
}
_BY_WORD = {word: colour for colour, words in _USUAL.items() for word in words.split()}


def coloured(classes: Mapping[str, str | None]) -> list[str]:
    """The colour of each class: its own, its usual one, or one that is easy to tell apart."""
    classes = dict(classes)
    for name in classes:
        if not classes[name] and (usual := _usual(name)) not in classes.values():
            classes[name] = usual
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


def _usual(name: str) -> str | None:
    """That of the last word that has one, as "forest_road" is a road."""
    words = re.findall("[a-z]+", name.lower())
    known = (_BY_WORD.get(word) or _BY_WORD.get(word.removesuffix("s")) for word in words[::-1])
    return next(filter(None, known), None)


def _candidates() -> Iterator[str]:
    yield from _FIRST
    for step in count():
        # The golden ratio spreads any number of hues evenly.
        shade = colorsys.hsv_to_rgb(step * 0.618034 % 1, 0.45 + step % 3 / 5, 0.95 - step % 4 / 7)
        yield "#" + bytes(round(255 * channel) for channel in shade).hex()


def _distance(one: str, other: str) -> int:
    channels = zip(bytes.fromhex(one[1:]), bytes.fromhex(other[1:]), strict=True)
    return max(abs(a - b) for a, b in channels)
