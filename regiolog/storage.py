"""Saving a run with its class raster, objects and preview, and opening it again."""

import re
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import regiolog
from regiolog import engine, rules
from regiolog.compiling import choose_cache
from regiolog.extractors.survey import Survey
from regiolog.kb.store import folder as layout
from regiolog.kb.store import format as stored_format
from regiolog.origin import Origin, reopen
from regiolog.registering import describe_registered, recall_registered
from regiolog.run import PathLike, Run


def open_run(folder: PathLike, image: Any = None) -> Run:
    """Open a stored run.

    The image is read only for a measurement that the run lacks. Name it in `image` if it has
    moved, or is a VRT, an array or anything else that is not one plain file.
    """
    place = Path(folder)
    choose_cache()
    survey = Survey(cache(lambda: reopen(origin, survey.grid, place.resolve(), image)))
    stored = stored_format.read(place, survey)
    survey.facts, notes = stored.facts, stored.manifest
    with stored_format.reading(place):
        origin = Origin(**notes["origin"])
        survey.tile, survey.segmented = notes["tile_size"], origin.segmented
        recall_registered(notes["registered"])
        program = rules.from_json(notes["rules"])
        inference = engine.restore(program, stored.facts, notes["inference"], stored.state)
        if not all(re.fullmatch("#[0-9a-fA-F]{6}", colour) for colour in inference.class_colours):
            raise ValueError("a class has no colour")
    place = place.resolve()
    return Run(inference, survey, origin, place, place / layout.BACKDROP, notes)


def save_run(run: Run, folder: Path, notes: Mapping[str, Any] | None = None) -> None:
    """Write the folder, whole or not at all. `notes` go into the manifest."""
    from regiolog.export.run_files import WRITERS

    run.survey.forget()
    with layout.staged_run(folder) as stage:
        meta, state = engine.state(run.inference)
        jobs: list[Callable[[], Any]] = [partial(write, run, stage) for write in WRITERS]
        jobs.append(partial(stored_format.write_facts, stage, run.facts, state))
        *_, contents = run.survey.map("Writing", lambda job: job(), jobs)
        manifest = {
            "written_by": regiolog.__version__,
            **(notes or {}),
            "summary": run.summary,
            "origin": asdict(run.origin),
            "tile_size": run.survey.tile,
            "registered": describe_registered(),
            "rules": run.program.to_json(),
            "inference": meta,
        }
        stored_format.write_manifest(stage, manifest | contents)
    run.folder, run.notes = folder.resolve(), manifest
    run.backdrop = run.folder / layout.BACKDROP
