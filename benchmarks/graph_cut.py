"""The `graph-cut` rulebook on the labelled buildings: python benchmarks/graph_cut.py"""

import time

import numpy as np

import regiolog
from regiolog.evaluation.overlay import score_masks
from regiolog.evaluation.scores import Scores
from scenes import Scene, building_scenes, by_place, mean, read_mask

STAGES = {"roof_like": "the signs alone", "roof": "after the cut", "building": "after the filter"}


def stage_scores(scene: Scene, run: regiolog.Run) -> dict[str, Scores]:
    """The score of each stage's claim, were it the map."""
    inference, truth = run.inference, read_mask(scene.truth)
    scores = {}
    for claim in STAGES:
        rows = inference.levels[inference.level_of(claim)].labels.read()
        mask = np.append(inference.degrees_of(claim) >= 0.5, False)[rows]
        scores[claim] = score_masks(mask, truth, run.facts.grid.pixel_size)
    return scores


def row(title: str, places: list[Scores]) -> str:
    figures = [(s.iou, s.objects.precision, s.objects.recall, s.objects.f1) for s in places]
    return f"| {title} | " + " | ".join(f"{mean(f):.3f}" for f in zip(*figures, strict=True)) + " |"


def main() -> None:
    scored = []
    for scene in building_scenes():
        wall, cpu = time.perf_counter(), time.process_time()
        run = scene.classify("graph-cut")
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"{scene.image.name}: {wall:.1f} s, {cpu:.1f} CPU s")
        scored.append((scene, stage_scores(scene, run)))
    pooled = {claim: by_place((scene, s[claim]) for scene, s in scored) for claim in STAGES}
    print("\n| | IoU | Object precision | Object recall | Object F1 |\n|---|---|---|---|---|")
    for place, scores in pooled["building"].items():
        print(row(place, [scores]))
    for claim, title in STAGES.items():
        print(row(f"Mean, {title}", list(pooled[claim].values())))


if __name__ == "__main__":
    main()
