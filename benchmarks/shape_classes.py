"""The `small-objects` rulebook on NWPU VHR-10: python benchmarks/shape_classes.py"""

import tracemalloc
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import regiolog
from regiolog.kb.arrays import Array, Bools, Ints
from scenes import folder

DRAWS = 5
CORRELATIONS = (0.8, 0.95, 0.99)
SETTINGS: dict[str, dict[str, str | float]] = {
    "as shipped": {},
    "window=0": {"window": "0 px"},
    "closing=3": {"closing": "3 px"},
    "closing=3, band=blue": {"closing": "3 px", "band": "blue"},
}


def instances(image: Path) -> Ints:
    return np.asarray(Image.open(image.with_name(f"{image.stem}_inst.png"))).astype(int)


def outlines(image: Path) -> list[Bools]:
    numbers = instances(image)
    return [np.pad(numbers[box] == n, 2) for n, box in enumerate(ndimage.find_objects(numbers), 1)]


def turned(outline: Bools, degrees: float) -> Bools:
    copy: Bools = ndimage.rotate(outline.astype(float), degrees, order=1) > 0.5
    return copy


def laid_out(shapes: Sequence[Bools]) -> Ints:
    """A sheet of the shapes in rows, numbered from 1."""
    side, across = max(max(shape.shape) for shape in shapes), int(np.ceil(len(shapes) ** 0.5))
    sheet = np.zeros((side * across, side * across), np.uint16)
    for at, shape in enumerate(shapes):
        top, left = side * (at // across), side * (at % across)
        sheet[top : top + shape.shape[0], left : left + shape.shape[1]] = shape * (at + 1)
    return sheet


def agreement(shapes: Sequence[Bools], random: np.random.Generator) -> Array:
    """For each K: the shapes that are in one class with their turned copy, and the classes."""
    sheet = laid_out([*shapes, *(turned(shape, random.uniform(0, 360)) for shape in shapes)])
    run = regiolog.classify((sheet > 0).astype(np.uint8), "small-objects", segments=sheet)
    figures = []
    for correlation in CORRELATIONS:
        classes = run.reclassify(params={"K": correlation}).map.classes
        own, copy = classes.reshape(2, -1)
        figures.append([np.count_nonzero((own == copy) & (own >= 0)), classes.max() + 1])
    return np.array(figures)


def rotation(images: list[Path]) -> None:
    scenes, random = [outlines(image) for image in images], np.random.default_rng(0)
    everything = [shape for scene in scenes for shape in scene]
    print(f"{len(everything)} outlines, each turned by {DRAWS} random angles\n")
    print("| Grouped | K | Classes | Same class | Worst draw |\n|---|---|---|---|---|")
    for title, sets in (("scene by scene", scenes), ("all together", [everything])):
        draws = np.array([sum(agreement(s, random) for s in sets) for _ in range(DRAWS)])
        for at, correlation in enumerate(CORRELATIONS):
            same, classes = draws[:, at, 0] / len(everything), draws[:, at, 1].mean() / len(sets)
            shares = f"{same.mean():.1%} | {same.min():.1%}"
            print(f"| {title} | {correlation} | {classes:.1f} | {shares} |")


def detected(image: Path, params: dict[str, str | float]) -> Array:
    """Aircraft; those that an object matches with an IoU of 0.5, and of 0.25; and objects."""
    run, truth = regiolog.classify(image, "small-objects", params=params), instances(image)
    _, objects = np.unique(np.where(run.classes > 0, run.regions, 0), return_inverse=True)
    shared = np.zeros((objects.max() + 1, truth.max() + 1))
    np.add.at(shared, (objects.reshape(truth.shape), truth), 1)
    iou = shared / (shared.sum(axis=0) + shared.sum(axis=1, keepdims=True) - shared)
    best = iou[1:, 1:].max(axis=0, initial=0)
    return np.array([len(best), np.sum(best >= 0.5), np.sum(best >= 0.25), objects.max()])


def detection(images: list[Path]) -> None:
    print("\n| | Aircraft | IoU 0.5 | IoU 0.25 | Objects mapped |\n|---|---|---|---|---|")
    for title, params in SETTINGS.items():
        counts = np.sum([detected(image, params) for image in images], axis=0)
        print(f"| {title} | " + " | ".join(map(str, counts)) + " |")


def crowd(images: list[Path], count: int = 10_000) -> None:
    """Memory that Python and numpy take for a sheet of outlines at a third of their size."""
    random = np.random.default_rng(0)
    small = [shape[::3, ::3] for image in images for shape in outlines(image)]
    shapes = [turned(small[n % len(small)], random.uniform(0, 360)) for n in range(count)]
    sheet = laid_out(shapes)
    picture = (sheet > 0).astype(np.uint8)
    tracemalloc.start()
    run = regiolog.classify(picture, "small-objects", segments=sheet, params={"min_area": "1 px"})
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    objects, classes = np.count_nonzero(run.map.classes >= 0), len(run.class_names)
    print(f"\n{objects:,} objects on {sheet.shape} px: {classes} classes, {peak:.0f} MB at most")


def main() -> None:
    images = sorted(folder("objects").glob("*.jpg"))
    rotation(images)
    detection([image for image in images if "aircraft" in image.name])
    crowd(images)


if __name__ == "__main__":
    main()
