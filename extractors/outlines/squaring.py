"""Gives outlines straight walls and right angles, so that footprints look like footprints."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
import shapely.affinity

from regiolog.kb.arrays import Array, Bools, Floats
from regiolog.kb.grid import Grid

# In grains.
_TOLERANCE = 2.0
_SHORTEST_STEP = 4.0
_SHORTEST_SLANT = 16.0

_SLANT = np.sin(np.radians(20))  # a long wall further off both axes keeps its own direction
_LEAST_OVERLAP = 0.7  # IoU with the outline as it was, below which that is kept


@dataclass(frozen=True)
class _Wall:
    """A line through `middle` along the unit vector `along`, standing for `length` of outline."""

    along: Floats
    middle: Floats
    length: float


def squared_up(shapes: Array, chosen: Bools, grid: Grid, grain: float) -> Array:
    """The polygons, in pixels, with the chosen ones squared and the others cut back to fit."""
    to_grains = grid.centre_ground.T / (grid.pixel_size * max(grain, 1))
    parts, owner = shapely.get_parts(shapes[chosen], return_index=True)
    parts = [_squared(part) for part in shapely.transform(parts, lambda xy: xy @ to_grains)]
    parts = shapely.transform(np.array(parts), lambda xy: xy @ np.linalg.inv(to_grains))
    frame = shapely.box(0, 0, grid.width, grid.height)
    result = shapes.copy()
    result[chosen] = shapely.intersection(
        shapely.make_valid(shapely.multipolygons(parts, indices=owner), method="structure"), frame
    )

    rows = np.flatnonzero(chosen)
    footprints = result[rows]
    over, under = shapely.STRtree(result).query(footprints, "intersects")
    gives_way = ~chosen[under] | (under > rows[over])
    over, under = over[gives_way], under[gives_way]
    for row in np.unique(under):
        result[row] = shapely.difference(
            result[row], shapely.union_all(footprints[over[under == row]])
        )
    for row in np.union1d(rows, under):
        pieces = [piece for piece in shapely.get_parts(result[row]) if piece.area > 1e-6]
        result[row] = pieces[0] if len(pieces) == 1 else shapely.MultiPolygon(pieces)
    return result


def _squared(polygon: shapely.Polygon) -> shapely.Polygon:
    rough = polygon.simplify(_TOLERANCE)
    steps = np.diff(shapely.get_coordinates(rough.exterior), axis=0) @ [1, 1j]
    # Four times the angle is the same for all sides of a rectangle. Long sides count most.
    angle = np.angle((np.abs(steps) ** 2 * np.exp(4j * np.angle(steps))).sum()) / 4
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    shell, *holes = (_corners(ring, turn) for ring in shapely.get_rings(polygon))
    box = shapely.oriented_envelope(polygon)
    shrink = np.sqrt(polygon.area / box.area)
    candidates = [shapely.affinity.scale(box, shrink, shrink)]
    if len(shell) >= 4:
        candidates.insert(0, shapely.Polygon(shell, [hole for hole in holes if len(hole) >= 4]))
    for candidate in candidates:
        if candidate.is_valid:
            shared = candidate.intersection(polygon).area
            if shared >= _LEAST_OVERLAP * (candidate.area + polygon.area - shared):
                return candidate
    return polygon


def _corners(ring: shapely.LinearRing, turn: Floats) -> Floats:
    points = shapely.get_coordinates(shapely.simplify(shapely.LineString(ring), _TOLERANCE)) @ turn
    walls: list[_Wall] = []
    for start, stop in pairwise(points):
        length = float(np.hypot(*(stop - start)))
        along = (stop - start) / (length or 1)
        if length < _SHORTEST_SLANT or np.abs(along).min() < _SLANT:
            along = np.eye(2)[np.abs(along).argmax()]
        walls.append(_Wall(along, (start + stop) / 2, length))

    # Each round drops a wall, but may add one between two that then meet, so rounds are counted.
    for _ in range(4 * len(walls)):
        if len(walls) < 3:
            break
        walls = _without_parallels(walls)
        corners = np.array([_meeting(walls[i - 1], wall) for i, wall in enumerate(walls)])
        lengths = np.hypot(*(np.roll(corners, -1, axis=0) - corners).T)
        if len(walls) <= 4 or lengths.min() >= _SHORTEST_STEP:
            return corners @ turn.T
        shortest = int(lengths.argmin())
        before, after = walls[shortest - 1], walls[(shortest + 1) % len(walls)]
        rest = (walls * 2)[shortest + 2 : shortest + len(walls) - 1]
        walls = (
            [*rest, _joined(before, after)] if _parallel(before, after) else [*rest, before, after]
        )
    return np.empty((0, 2))


def _without_parallels(walls: list[_Wall]) -> list[_Wall]:
    """Put a wall across each step between parallel ones. If it is short, it goes again later."""
    result = []
    for wall, following in pairwise([*walls, walls[0]]):
        result.append(wall)
        if _parallel(wall, following):
            share = wall.length / (wall.length + following.length + 1e-9)
            joint = wall.middle + share * (following.middle - wall.middle)
            result.append(_Wall(wall.along[::-1] * [1, -1], joint, 0.0))
    return result


def _parallel(one: _Wall, other: _Wall) -> bool:
    return bool(abs(one.along @ other.along) > 0.97)


def _joined(one: _Wall, other: _Wall) -> _Wall:
    length = one.length + other.length + 1e-9
    middle = one.middle + other.length / length * (other.middle - one.middle)
    return _Wall(max(one, other, key=lambda wall: wall.length).along, middle, length)


def _meeting(one: _Wall, other: _Wall) -> Floats:
    across = other.along[::-1] * [1, -1]
    point: Floats = one.middle + one.along * ((other.middle - one.middle) @ across) / (
        one.along @ across
    )
    return point
