"""Saving a run with its class raster, objects and preview, and opening it again."""

import shutil
from collections.abc import Mapping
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
        survey.tile = notes["tile_size"]
        recall_registered(notes["registered"])
        program = rules.from_json(notes["rules"])
        inference = engine.restore(program, stored.facts, notes["inference"], stored.state)
    place = place.resolve()
    return Run(inference, survey, origin, place, place / layout.BACKDROP, notes)


def save_run(run: Run, folder: Path, notes: Mapping[str, Any] | None = None) -> None:
    """Write the folder, whole or not at all. `notes` go into the manifest."""
    run.survey.forget()
    with layout.staged_run(folder) as stage:
        jobs = [
            partial(job, run, stage) for job in (_write_objects, _write_pictures, _write_classes)
        ]
        list(run.survey.map("Writing", lambda job: job(), jobs))
        meta, state = engine.state(run.inference)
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
        stored_format.write(stage, manifest, run.facts, state)
    run.folder, run.notes = folder.resolve(), manifest
    run.backdrop = run.folder / layout.BACKDROP


def _write_objects(run: Run, stage: Path) -> None:
    from regiolog.export import styles, tables, vector

    path, table = stage / layout.OBJECTS, tables.object_table(run.map, run.objects)
    vector.write_layer(path, table, run.objects.shapes, run.map.grid, "objects")
    styles.write_vector_style(path.with_suffix(".qml"), run.map.legend)


def _write_classes(run: Run, stage: Path) -> None:
    from regiolog.export import raster, styles

    raster.write_classes(stage / layout.CLASSES, run.map)
    styles.write_raster_style((stage / layout.CLASSES).with_suffix(".qml"), run.map.legend)


def _write_pictures(run: Run, stage: Path) -> None:
    from regiolog.export.backdrop import write_backdrop
    from regiolog.export.preview import draw_preview

    backdrop = stage / layout.BACKDROP
    if run.backdrop and run.backdrop.is_file() and not run.backdrop.is_symlink():
        shutil.copyfile(run.backdrop, backdrop)
    else:
        write_backdrop(backdrop, run.survey.image)
    draw_preview(run.map, backdrop).save(stage / layout.PREVIEW, compress_level=1)
