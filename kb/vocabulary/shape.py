"""Words for the size and shape of a region."""

from math import inf

from regiolog.kb.vocabulary import Entry, Kind, Parameter, Takes, Topic, Unit


def _entry(name: str, unit: Unit, meaning: str, low: float = 0, high: float = inf) -> Entry:
    return Entry(name, Kind.REGION, unit, meaning, limits=(low, high))


_IGNORING = (Parameter("ignoring", "leave out what lies against these regions, such as trees", Takes.CLAIM, optional=True),)  # fmt: skip

TOPICS = (
    Topic("Size and shape", "features.shape", (
        _entry("area", "m2", "Ground covered by the region's pixels."),
        _entry("perimeter", "m", "Length of the outline, holes included, along the line and not the pixel staircase."),
        _entry("length", "m", "Long side of the smallest rectangle that holds the region."),
        _entry("width", "m", "Short side of that rectangle."),
        _entry("elongation", "", "Length over width: 1 for a square or a disc.", 1),
        _entry("orientation", "deg", "Bearing of the long side, clockwise from north, from 0 to 180.", 0, 180),
        _entry("rectangularity", "", "Area over that of the smallest rectangle: 1 for a rectangle, 0.79 for a disc.", 0, 1),
        _entry("solidity", "", "Area over that of the convex hull: 1 for a shape with no dents or holes.", 0, 1),
        _entry("compactness", "", "4π area over perimeter squared: 1 for a disc, 0.79 for a square.", 0, 1),
        _entry("circularity", "", "Area over that of the circle about the centre that reaches the farthest point: 1 for a disc, 0.64 for a square.", 0, 1),
        Entry("straightness", Kind.REGION, "", "Share of the outline that lies in long straight stretches.", _IGNORING, limits=(0, 1)),
        Entry("rectilinearity", Kind.REGION, "", "Share of the outline that lies in straight stretches along or across one axis: 1 for a rectangle or an L.", _IGNORING, limits=(0, 1)),
        _entry("longest_side", "m", "Length of the longest straight stretch."),
        Entry("right_angles", Kind.REGION, "", "Number of corners where two long straight stretches meet within 20 degrees of a right angle.", _IGNORING, limits=(0, inf)),
        _entry("tortuosity", "", "Length of the outline over that of its simplified form: 1 for a polygon, more for a ragged edge.", 1),
        _entry("holes", "", "Number of holes."),
        _entry("cut_by_edge", "degree", "Whether the image's edge, or nodata, cuts the region.", 0, 1),
    )),
)  # fmt: skip
