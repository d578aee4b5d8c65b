"""Finding the region or the object that a user points at."""

import math
import sqlite3
from contextlib import closing, suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from regiolog.kb.arrays import Ints, expand
from regiolog.kb.errors import RegiologError
from regiolog.kb.grid import Grid
from regiolog.kb.labels import NONE
from regiolog.kb.level import Level
from regiolog.kb.store.folder import OBJECTS

if TYPE_CHECKING:
    from regiolog.run import Run

Point = tuple[float, float]


class Subject(NamedTuple):
    """A region; or an object, with its `rows` and the one that stands for it."""

    level: str
    row: int
    rows: Ints
    object: int | None = None


def pick_subject(
    run: "Run",
    level: str | None,
    region: int | None,
    pixel: Point | None,
    at: Point | None,
    object_id: int | None,
) -> Subject:
    level, levels = level or run.inference.map_name, run.program.levels
    if level not in levels:
        raise RegiologError(f"There is no level '{level}'. There are: {', '.join(levels)}.")
    if object_id is None:
        row = pick(run.facts.grid, run.inference.knowledge.level(level), region, pixel, at)
        return Subject(level, row, np.array([row]))
    if any(way is not None for way in (region, pixel, at)) or level != run.inference.map_name:
        raise RegiologError("--object goes without --region, --pixel, --at and --level.")
    row = _with_id(run.map.level, _typical_region(run, int(object_id)))
    return Subject(level, row, _patch(run.map.level, run.map.classes, row), int(object_id))


def pick(
    grid: Grid, level: Level, region: int | None, pixel: Point | None, at: Point | None
) -> int:
    """The row of the region with this id, or at this (col, row), or at this (x, y) on the map."""
    match region, pixel, at:
        case (_, None, None) if region is not None:
            return _with_id(level, int(region))
        case (None, _, None) if pixel is not None:
            return _at_pixel(grid, level, pixel, f"Pixel {pixel[0]:g},{pixel[1]:g}", "")
        case (None, None, _) if at is not None:
            hint = " Give x and then y, in the image's own CRS."
            return _at_pixel(grid, level, _to_pixel(grid, at), f"{at[0]:.10g},{at[1]:.10g}", hint)
    raise RegiologError(
        "Name the region in just one way: with --region, --pixel, --at or --object."
    )


def _typical_region(run: "Run", object_id: int) -> int:
    """A stored run has it in its GeoPackage, which spares tracing every object again."""
    count = sum(row["objects"] for row in run.summary)
    if not 1 <= object_id <= count:
        raise RegiologError(f"This run has no object {object_id}. It has {count:,}.")
    if run.folder:
        address = f"{(run.folder / OBJECTS).as_uri()}?mode=ro&immutable=1"
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as file:
            found = file.execute("SELECT region FROM objects WHERE id = ?", [object_id]).fetchone()
            if found and isinstance(found[0], int):
                return found[0]
    return int(run.objects.regions[object_id - 1])


def _patch(level: Level, classes: Ints, row: int) -> Ints:
    """The regions that hang together with this one, and have its class."""
    offsets, neighbours, _ = level.adjacency
    alike = classes == classes[row]
    left, front = alike.copy(), np.array([row])
    while len(front):
        left[front] = False
        reached = neighbours[expand(offsets[front], offsets[front + 1])[1]]
        front = np.unique(reached[left[reached]])
    return np.flatnonzero(alike & ~left)


def _with_id(level: Level, region: int) -> int:
    row = level.row_of(region)
    if row == NONE:
        known = f" Its ids run from {level.ids[0]} to {level.ids[-1]}." if level.count else ""
        raise RegiologError(f"This run has no region {region}.{known}")
    return row


def _at_pixel(grid: Grid, level: Level, pixel: Point, name: str, hint: str) -> int:
    col, row = pixel
    if not (0 <= col < grid.width and 0 <= row < grid.height):
        raise RegiologError(
            f"{name} is outside the image, which is {grid.width} × {grid.height} pixels.{hint}"
        )
    found = int(level.labels.at(np.array(math.floor(col)), np.array(math.floor(row))))
    if found == NONE:
        raise RegiologError(
            f"{name} is in no region: it is nodata, or the map's level leaves it out."
        )
    return found


def _to_pixel(grid: Grid, point: Point) -> Point:
    if grid.gcps:
        from regiolog.extractors.imagery.coordinates import to_pixels

        col, row = to_pixels(grid, np.array([point], float))[0]
    elif grid.transform:  # Solved here, since loading GDAL would double the time of `explain`.
        matrix = np.reshape(grid.transform, (2, 3))
        col, row = np.linalg.solve(matrix[:, :2], np.subtract(point, matrix[:, 2]))
    else:
        raise RegiologError("The image has no map coordinates. Use --pixel COL,ROW.")
    return col, row
