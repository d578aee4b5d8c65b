"""Finding the region that a user points at."""

import math

import numpy as np

from regiolog.kb.errors import RegiologError
from regiolog.kb.grid import Grid
from regiolog.kb.labels import NONE
from regiolog.kb.level import Level

Point = tuple[float, float]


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
    raise RegiologError("Name the region in just one way: with --region, --pixel or --at.")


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
