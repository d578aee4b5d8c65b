"""Words for the border between two regions."""

from math import inf

from regiolog.kb.vocabulary import Entry, Kind, Topic

_B = Kind.BORDER

TOPICS = (
    Topic("Borders", "features.borders", (
        Entry("length", _B, "m", "Length of the shared line.", limits=(0, inf)),
        Entry("tortuosity", _B, "", "Length of the line over that of its simplified form: 1 where it is straight or has clean corners.", limits=(1, inf)),
        Entry("straightness", _B, "", "Distance between the line's ends over its length: 1 for a straight line, 0 for a ring.", limits=(0, 1)),
        Entry("direction", _B, "deg", "Bearing along which the line mostly runs, clockwise from north, from 0 to 180.", limits=(0, 180)),
        Entry("facing", _B, "deg", "Bearing in which the first region looks across the border at the second.", limits=(0, 360), directed=True),
        Entry("contrast", _B, "", "Mean step in balanced Lab colour across the line.", limits=(0, inf)),
    )),
)  # fmt: skip
