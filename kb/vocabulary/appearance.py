"""Words for the colour and texture of a region."""

from math import inf

from regiolog.kb.vocabulary import Entry, Kind, Parameter, Takes, Topic

_BAND = (Parameter("band", "a band or an extra layer", Takes.BAND),)
_R = Kind.REGION

TOPICS = (
    Topic("Bands", "features.bands", (
        Entry("mean", _R, "value", "Mean of a band or layer, in the file's own values.", _BAND),
        Entry("spread", _R, "value", "Standard deviation of a band or layer.", _BAND, limits=(0, inf)),
        Entry("ndvi", _R, "", "(nir − red) / (nir + red) of the means: high for vegetation.", bands=("nir", "red"), limits=(-1, 1)),
        Entry("ndwi", _R, "", "(green − nir) / (green + nir) of the means: high for water.", bands=("green", "nir"), limits=(-1, 1)),
    )),
    Topic("Colour", "features.colour", (
        Entry("lightness", _R, "", "CIE L* of the mean colour, from 0 (black) to 100 (white).", limits=(0, 100)),
        Entry("lab_a", _R, "", "CIE a* of the mean colour: below 0 is green, above is red."),
        Entry("lab_b", _R, "", "CIE b* of the mean colour: below 0 is blue, above is yellow."),
        Entry("hue", _R, "deg", "HSV hue of the mean colour: 0 red, 120 green, 240 blue.", limits=(0, 360)),
        Entry("saturation", _R, "", "HSV saturation of the mean colour, from 0 (grey) to 1.", limits=(0, 1)),
        Entry("brightness", _R, "", "HSV value of the mean colour, from 0 (black) to 1.", limits=(0, 1)),
        Entry("greenness", _R, "", "Excess green, (2G − R − B) / (R + G + B): 0 for grey, about 0.1 for foliage.", limits=(-1, 2)),
    )),
    Topic("Texture", "features.texture", (
        Entry("roughness", _R, "", "Mean step in balanced Lab colour from one pixel to the next, inside the region.", limits=(0, inf)),
    )),
)  # fmt: skip
