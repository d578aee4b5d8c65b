"""How far the buildings found in a copy of a scene agree with those of the original.

python benchmarks/copies.py
"""

import warnings
from functools import partial

import numpy as np
import rasterio
from rasterio.io import MemoryFile
from rasterio.transform import Affine

import regiolog
from scenes import DATA

SIDE = 600
CORNERS = [(1500, 1500), (300, 1200), (1200, 300)]
PLAIN = Affine(0.3, 0, 600_000, 0, -0.3, 3_300_000)


def buildings(rgb: np.ndarray) -> np.ndarray:
    """The map of a copy of any width, at the centres of the original's pixels."""
    ratio = rgb.shape[2] / SIDE
    run = regiolog.classify(rgb, transform=PLAIN @ Affine.scale(1 / ratio, 1), crs="EPSG:32614")
    found = run.classes == run.class_names.index("building") + 1
    return found[:, ((np.arange(SIDE) + 0.5) * ratio).astype(int)]


def copy(rgb: np.ndarray, ratio: float = 1, by: str = "nearest", **options: object) -> np.ndarray:
    """Saved with these options, and read with `ratio` times the columns."""
    shape = {"width": SIDE, "height": SIDE, "count": 3, "dtype": "uint8", "transform": PLAIN}
    resampling = rasterio.enums.Resampling[by]
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", **shape, **options) as file:
            file.write(rgb)
        with memory.open() as file:
            return file.read(out_shape=(3, SIDE, round(SIDE * ratio)), resampling=resampling)


def noisy(rgb: np.ndarray) -> np.ndarray:
    return (rgb + np.random.default_rng(0).integers(-1, 2, rgb.shape)).clip(0, 255).astype("u1")


def jpeg(rgb: np.ndarray, quality: int) -> np.ndarray:
    return copy(rgb, compress="jpeg", photometric="ycbcr", tiled=True, jpeg_quality=quality)


COPIES = {
    "original": lambda rgb: rgb,
    **{f"pixels of {r}:1, nearest": partial(copy, ratio=r) for r in (2, 3, 1.5, 1.3, 1.15)},
    **{f"pixels of {r}:1, cubic": partial(copy, ratio=r, by="cubic") for r in (2, 1.5, 1.3)},
    "one grey level of noise": noisy,
    **{f"JPEG of quality {q}": partial(jpeg, quality=q) for q in (95, 75)},
}


def read(name: str) -> list[np.ndarray]:
    with rasterio.open(DATA / "buildings" / name) as file:
        return [file.read(window=((top, top + SIDE), (left, left + SIDE))) for top, left in CORNERS]


def iou(one: np.ndarray, other: np.ndarray) -> float:
    return (one & other).sum() / (one | other).sum()


def main() -> None:
    warnings.simplefilter("ignore")
    crops, truth = read("austin1.tif"), np.concatenate(read("austin1_truth.tif")) > 0
    maps = {way: np.stack([buildings(make(rgb)) for rgb in crops]) for way, make in COPIES.items()}
    print("| Copy | IoU with the original's buildings | IoU with the truth |\n|---|---|---|")
    for way, found in maps.items():
        print(f"| {way} | {iou(found, maps['original']):.2f} | {iou(found, truth):.2f} |")


if __name__ == "__main__":
    main()
