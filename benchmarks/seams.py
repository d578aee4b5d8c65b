"""Whether tiles show in the result: python benchmarks/seams.py"""

import numpy as np

import regiolog
from scenes import building_scenes

BESIDE = (-40, -20, -8, 8, 20, 40)  # pixels from a tile line


def border_share(regions: np.ndarray, lines: np.ndarray) -> float:
    """How much of these rows and columns of pixel edges lies between two regions."""
    return float(np.mean([(r[lines] != r[lines - 1]).mean() for r in (regions, regions.T)]))


def main() -> None:
    scene = building_scenes()[0]
    print("| Tile | Borders on tile lines | Beside them | Building IoU |\n|---|---|---|---|")
    for size in (256, 512, 700, 1024):
        run = regiolog.classify(scene.image, tile_size=size)
        regions = run.regions
        lines = np.arange(size, len(regions) - max(BESIDE), size)
        beside = np.mean([border_share(regions, lines + shift) for shift in BESIDE])
        on = border_share(regions, lines)
        print(f"| {size} px | {on:.1%} | {beside:.1%} | {scene.score(run).iou:.3f} |")


if __name__ == "__main__":
    main()
