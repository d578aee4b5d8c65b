"""The labelled scenes that benchmarks run on, and their scores pooled by place."""

import csv
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image

import regiolog
from regiolog.evaluation.overlay import score_masks
from regiolog.evaluation.scores import Scores
from regiolog.kb.arrays import Bools

DATA = Path(os.environ.get("REGIOLOG_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Scene:
    image: Path
    truth: Path
    place: str
    pixel_size: float | None  # None where the file gives it

    def classify(self, rules: str | Path, **params: str | float) -> regiolog.Run:
        return regiolog.classify(self.image, rules, params=params, pixel_size=self.pixel_size)

    def score(self, run: regiolog.Run, name: str = "building") -> Scores:
        return score_masks(mask_of(run, name), read_mask(self.truth), run.facts.grid.pixel_size)


def folder(name: str) -> Path:
    if not (DATA / name).is_dir():
        sys.exit(f"There is no {DATA / name}. Set REGIOLOG_DATA to the folder of labelled imagery.")
    return DATA / name


def building_scenes() -> list[Scene]:
    root = folder("buildings")
    with (root / "scenes.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [
        Scene(
            root / row["image"],
            root / row["truth"],
            row["place"],
            float(row["pixel_size"]) if row["pixel_size"] else None,
        )
        for row in rows
    ]


def country_scenes() -> list[Scene]:
    truths = sorted(folder("countryside").glob("*_truth.png"))
    return [
        Scene(t.with_stem(t.stem.removesuffix("_truth")), t, "countryside", 0.3) for t in truths
    ]


def read_mask(path: Path) -> Bools:
    return np.asarray(Image.open(path).convert("L")) > 0


def mask_of(run: regiolog.Run, name: str) -> Bools:
    mask: Bools = run.classes == run.class_names.index(name) + 1
    return mask


def by_place(scored: Iterable[tuple[Scene, Scores]]) -> dict[str, Scores]:
    places: dict[str, Scores] = {}
    for scene, scores in scored:
        places[scene.place] = places.get(scene.place, Scores()) + scores
    return places


def mean(values: Iterable[float | None]) -> float:
    """The mean over places. A score that is undefined, as when nothing was found, counts as 0."""
    return fmean(value or 0.0 for value in values)
