"""The usual scikit-image pipeline, for comparison: python benchmarks/peer.py IMAGE

It segments, measures, builds the adjacency graph and outlines the regions. It infers nothing and
writes nothing.
"""

import sys

import numpy as np
import rasterio
from rasterio.features import shapes
from skimage.graph import RAG
from skimage.measure import regionprops_table
from skimage.segmentation import slic

MEASURES = ("area", "perimeter", "eccentricity", "solidity", "orientation", "intensity_mean")


def main(path: str) -> None:
    with rasterio.open(path) as file:
        image, transform = np.moveaxis(file.read(), 0, -1), file.transform
    labels = slic(image, n_segments=image[..., 0].size // 200)
    table = regionprops_table(labels, image, properties=MEASURES)
    graph = RAG(labels, connectivity=1)
    outlines = list(shapes(labels.astype(np.int32), transform=transform))
    print(f"{len(table['area'])} regions, {len(graph.edges)} borders, {len(outlines)} outlines")


if __name__ == "__main__":
    main(sys.argv[1])
