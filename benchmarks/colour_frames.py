"""Repeats Kasimov's experiments with the colour-frames rulebook, and prints the docs' tables."""

import argparse
import time
from collections.abc import Iterator, Mapping, Sequence

from regiolog.evaluation.scores import Scores
from scenes import Scene, building_scenes, by_place, mean

Changes = Mapping[str, str | float]

RULES = "colour-frames"
DEFAULTS: Changes = {"frame": 300, "tolerance": 0.025, "merge": "yes", "neck": 0.1}

# The paper's recall, precision and F1 in its Tables I and II.
FRAME_SIZES = {
    1000: (0.611, 0.723, 0.663),
    750: (0.620, 0.738, 0.674),
    500: (0.651, 0.724, 0.686),
    400: (0.666, 0.747, 0.704),
    300: (0.700, 0.803, 0.748),
    250: (0.671, 0.808, 0.733),
    200: (0.723, 0.774, 0.747),
    150: (0.654, 0.774, 0.709),
    125: (0.671, 0.825, 0.740),
}
TOLERANCES = {
    0.0: (0.363, 0.799, 0.499),
    0.005: (0.380, 0.911, 0.536),
    0.010: (0.426, 0.887, 0.575),
    0.015: (0.509, 0.864, 0.640),
    0.020: (0.617, 0.818, 0.704),
    0.025: (0.700, 0.803, 0.748),
    0.030: (0.734, 0.732, 0.733),
    0.035: (0.777, 0.690, 0.731),
    0.040: (0.800, 0.648, 0.716),
    0.045: (0.823, 0.630, 0.713),
    0.050: (0.834, 0.606, 0.702),
}
# How to leave out a stage, and the percent of F1 that the paper loses by each, by frame size.
OMISSIONS: dict[str, Changes] = {"Splitting": {"neck": 0}, "Merging": {"merge": "no"}}
LOSSES = {300: (11.2, 4.0), 200: (9.1, 6.7)}
OURS = ("Recall", "Precision", "F1", "IoU", "IoU, Austin")
THEIRS = ("Paper's recall", "Paper's precision", "Paper's F1")


def scored(variants: Sequence[Changes]) -> list[dict[str, Scores]]:
    """The scores by place of each variant. Each reuses what it can of the one before."""
    found: list[list[tuple[Scene, Scores]]] = [[] for _ in variants]
    for scene in building_scenes():
        run = None
        for scores, changes in zip(found, variants, strict=True):
            params = {**DEFAULTS, **changes}
            run = run.reclassify(params=params) if run else scene.classify(RULES, **params)
            scores.append((scene, scene.score(run)))
    return [by_place(scores) for scores in found]


def figures(places: dict[str, Scores]) -> tuple[float, ...]:
    """The columns of OURS."""
    rows = [(s.objects.recall, s.objects.precision, s.objects.f1, s.iou) for s in places.values()]
    return *map(mean, zip(*rows, strict=True)), places["austin"].iou or 0.0


def row(*cells: str | float | None) -> str:
    return "| " + " | ".join(c if isinstance(c, str) else f"{c or 0:.3f}" for c in cells) + " |"


def heading(*titles: str) -> str:
    return row(*titles) + "\n" + "|---" * len(titles) + "|"


def places() -> Iterator[str]:
    yield heading("Place", *OURS[:4])
    (found,) = scored([{}])
    for place, s in found.items():
        yield row(place.capitalize(), s.objects.recall, s.objects.precision, s.objects.f1, s.iou)
    yield row("Mean", *figures(found)[:4])


def frames() -> Iterator[str]:
    yield heading("Frame, px", *OURS, *THEIRS)
    for size, found in zip(FRAME_SIZES, scored([{"frame": s} for s in FRAME_SIZES]), strict=True):
        yield row(str(size), *figures(found), *FRAME_SIZES[size])


def tolerances() -> Iterator[str]:
    yield heading("Tolerance", *OURS, *THEIRS)
    for share, found in zip(
        TOLERANCES, scored([{"tolerance": t} for t in TOLERANCES]), strict=True
    ):
        yield row(share, *figures(found), *TOLERANCES[share])


def omissions() -> Iterator[str]:
    yield heading("Frame, px", "Left out", *OURS, "Change in F1", "In the paper")
    for size, losses in LOSSES.items():
        variants = [{"frame": size, **changes} for changes in ({}, *OMISSIONS.values())]
        whole, *others = map(figures, scored(variants))
        for stage, without, loss in zip(OMISSIONS, others, losses, strict=True):
            change = 100 * (without[2] / whole[2] - 1)
            yield row(str(size), stage, *without, f"{change:+.1f} %", f"{-loss:+.1f} %")


def speed() -> Iterator[str]:
    """Reading, segmenting and inference on the whole Austin tile; nothing is written."""
    small, *_, austin = sorted(building_scenes(), key=lambda scene: scene.image.stat().st_size)
    small.classify(RULES)  # loads the compiled kernels
    wall, cpu = time.perf_counter(), time.process_time()
    austin.classify(RULES)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    yield f"{austin.image.name}: {wall:.1f} s, {cpu:.1f} s of CPU"


def main() -> None:
    tables = {table.__name__: table for table in (places, frames, tolerances, omissions, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    for name in parser.parse_args().only:
        for line in tables[name]():
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
