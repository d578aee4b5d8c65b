"""`buildings` by place, beside one crisp rule: python benchmarks/buildings.py [RULES]"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

import regiolog
from regiolog.evaluation.overlay import score_masks
from regiolog.evaluation.scores import Scores
from scenes import Scene, building_scenes, by_place, country_scenes, mask_of, mean, read_mask

BASELINE = Path(__file__).with_name("one_shape_rule.rules")
MASKS = {"forest": "trees", "road": "road", "water": "water"}


def countryside(scene: Scene, rules: str) -> None:
    run = scene.classify(rules)
    false = scene.score(run).false_alarms / run.classes.size
    print(f"\n{scene.image.name}: {false:.2%} is falsely called building")
    for mask, name in MASKS.items():
        path = scene.image.with_stem(f"{scene.image.stem}_{mask}")
        if path.exists():
            scores = score_masks(mask_of(run, name), read_mask(path))
            print(f"  {name}: precision {scores.precision or 0:.2f}, recall {scores.recall:.2f}")


def rescaled(scene: Scene, rules: str, size: float) -> Scores:
    """The score on a copy with pixels of this size."""
    image, truth = Image.open(scene.image).convert("RGB"), read_mask(scene.truth)
    copy = image.resize(tuple(round(side * 0.3 / size) for side in image.size))
    found = mask_of(regiolog.classify(np.asarray(copy), rules, pixel_size=size), "building")
    return score_masks(np.asarray(Image.fromarray(found).resize(image.size, 0)), truth)


def main(rules: str = "buildings") -> None:
    ours, baseline = (
        by_place((scene, scene.score(scene.classify(name))) for scene in building_scenes())
        for name in (rules, BASELINE)
    )
    rows = {
        place: (s.iou, s.precision, s.recall, s.objects.f1, baseline[place].iou)
        for place, s in ours.items()
    }
    print("| Place | IoU | Precision | Recall | Object F1 | IoU of one crisp rule |")
    print("|---" * 6 + "|")
    for place, row in [*rows.items(), ("Mean", map(mean, zip(*rows.values(), strict=True)))]:
        print(f"| {place} | " + " | ".join(f"{figure or 0:.3f}" for figure in row) + " |")
    crops = [scene for scene in building_scenes() if scene.pixel_size]
    for size in (0.1, 0.3, 0.6):
        places = by_place((scene, rescaled(scene, rules, size)) for scene in crops).values()
        print(f"The crops at {size} m: mean IoU {mean(s.iou for s in places):.3f}")
    for scene in country_scenes():
        countryside(scene, rules)


if __name__ == "__main__":
    main(*sys.argv[1:])
