"""Find tiled roofs with a feature of our own: python red_roofs.py IMAGE

For an image to try it on, run `regiolog demo` and give it demo-run/suburb.tif.
"""

import sys

import numpy as np
from scipy import ndimage

import regiolog

RULES = """
class red_roof colour "#e4572e"

term redness is high: rises(1.15, 1.35)

rule tiles "Much redder than green, and larger than a car":
    red_roof(r) if redness(r) is high and area(r) > 12 m2
"""


def redness(labels, bands):
    regions = np.arange(1, labels.max() + 1)
    red, green = (ndimage.mean(bands[name], labels, regions) for name in ("red", "green"))
    return red / np.maximum(green, 1)


regiolog.register_feature("redness", redness, meaning="Mean red over mean green.")

run = regiolog.classify(sys.argv[1], RULES)
print(run.summary)

roofs = run.query("red_roof(r)", show="area")
if len(roofs["r"]):
    print(run.explain(roofs["r"][roofs["area"].argmax()]))

run.export("red_roofs.geojson")
