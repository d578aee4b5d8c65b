"""The plan of the drawn suburb, in metres east and south of its corner."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely import LineString, Point, Polygon

SIDE = 192.0

Colour = tuple[float, float, float]

_ROOFS: tuple[Colour, ...] = (
    (176, 104, 80), (150, 148, 146), (124, 122, 126), (186, 178, 166), (150, 112, 92),
    (204, 202, 198), (164, 96, 78), (128, 134, 146), (160, 146, 130),
)  # fmt: skip
_CARS: tuple[Colour, ...] = (
    (232, 232, 230), (40, 42, 48), (168, 44, 40), (176, 180, 186), (48, 76, 138),
)  # fmt: skip


@dataclass(frozen=True)
class Block:
    """A box with a flat, gabled or hipped top: a wing of a house, a shed or a car.

    `centre` is a complex number, and `axis` a unit one along the ridge.
    """

    centre: complex
    axis: complex
    length: float
    width: float
    eaves: float
    colour: Colour
    pitch: float = 0.0
    hipped: bool = False

    @property
    def outline(self) -> Polygon:
        corners = np.array([1, 1, -1, -1]) * self.length + np.array([1j, -1j, -1j, 1j]) * self.width
        return Polygon(_xy(self.centre + self.axis * corners / 2))


@dataclass(frozen=True)
class Tree:
    centre: complex
    radius: float
    height: float


@dataclass
class Plan:
    streets: list[LineString]
    pond: Polygon
    lots: list[Polygon] = field(default_factory=list)
    paving: list[Polygon] = field(default_factory=list)
    buildings: list[Block] = field(default_factory=list)
    cars: list[Block] = field(default_factory=list)
    trees: list[Tree] = field(default_factory=list)


def lay_out(random: np.random.Generator) -> Plan:
    """Streets and a pond, then a house on every lot that fits, then cars and trees."""
    along = np.linspace(-20, SIDE + 20, 80)
    avenue = along + 1j * (42 + 9 * np.sin(along / 48) + 0.04 * along)
    crescent = along + 1j * (158 - 0.17 * along + 7 * np.sin(along / 40 + 2))
    link = np.linspace(avenue[25], crescent[30], 20)
    turn = np.linspace(0, 2 * np.pi, 60)
    shore = 13 + 2 * np.sin(2 * turn + 1) + 1.3 * np.sin(3 * turn)
    pond = Polygon(_xy(160 + 172j + shore * (1.5 * np.cos(turn) + 0.85j * np.sin(turn))))
    plan = Plan([LineString(_xy(line)) for line in (avenue, crescent, link)], pond)

    taken = shapely.union_all([*shapely.buffer(plan.streets, 6.5), pond.buffer(7)])
    for street in plan.streets:
        for side in (1, -1):
            distance = random.uniform(0, 8)
            while distance < street.length - 1:
                here, ahead = (_complex(street.interpolate(distance + d)) for d in (0, 1))
                axis = side * (ahead - here) / abs(ahead - here)
                lot = Block(here + 21j * axis, axis, 19, 26, 0, (0, 0, 0)).outline
                if lot.intersection(taken).area > 25:
                    distance += 2
                    continue
                _build(plan, here, axis, random)
                plan.lots.append(lot.buffer(1.5, join_style="mitre"))
                taken = taken.union(lot)
                distance += random.uniform(21, 24)
        for distance in random.uniform(0, street.length - 1, 3):
            here, ahead = (_complex(street.interpolate(distance + d)) for d in (0, 1))
            axis = random.choice([1, -1]) * (ahead - here) / abs(ahead - here)
            plan.cars.append(_car(here + 2.3j * axis, axis, random))
    _plant(plan, random)
    return plan


def _build(plan: Plan, kerb: complex, axis: complex, random: np.random.Generator) -> None:
    """A house with its drive, on the side of the street that `1j * axis` points to."""
    length, width = random.uniform(12, 16), random.uniform(8, 10.5)
    setback = random.uniform(18, 21)
    centre = kerb + 1j * axis * setback
    ridge = axis * np.exp(1j * random.normal(0, 0.05))
    red, green, blue = np.array(_ROOFS[random.integers(len(_ROOFS))]) * random.uniform(0.92, 1.06)
    colour, eaves = (red, green, blue), random.uniform(3, 5)
    pitch, hipped = random.uniform(0.4, 0.6), random.random() < 0.55
    plan.buildings.append(Block(centre, ridge, length, width, eaves, colour, pitch, hipped))

    end = random.choice([1, -1]) * (length / 2 - 3.2)
    if random.random() < 0.65:
        wing = centre + ridge * (end + random.choice([1j, -1j]) * (width / 4 + 2))
        reach = width / 2 + 4
        plan.buildings.append(Block(wing, 1j * ridge, reach, 6.4, eaves, colour, pitch))
    drive = kerb + axis * (end + 1j * setback / 2)
    plan.paving.append(Block(drive, 1j * axis, setback, 3.4, 0, colour).outline)
    if random.random() < 0.55:
        plan.cars.append(_car(kerb + axis * (end + 8.4j), 1j * axis, random))
    if random.random() < 0.3:
        shed = centre + ridge * (-end + 1j * (width / 2 + 6))
        plan.buildings.append(Block(shed, ridge, 5.5, 4.2, 2.4, _ROOFS[5], 0.25))
    if random.random() < 0.4:
        overhanging = centre + ridge * (-np.sign(end) * (length / 2 + 1.2) + 0.4j * width)
        plan.trees.append(Tree(overhanging, random.uniform(4.2, 5.4), eaves + 5.5))


def _car(centre: complex, axis: complex, random: np.random.Generator) -> Block:
    return Block(centre, axis, 4.4, 1.8, 1.3, _CARS[random.integers(len(_CARS))])


def _plant(plan: Plan, random: np.random.Generator) -> None:
    """Woods on the land that is nobody's lot, and a few trees in the gardens."""
    built = [block.outline for block in plan.buildings]
    bare = shapely.union_all([*shapely.buffer(plan.streets, 3), plan.pond, *built, *plan.paving])
    gardens = shapely.union_all(plan.lots)
    for x, y in random.uniform(0, SIDE, (520, 2)):
        radius, spot = random.uniform(2.2, 5.5), Point(x, y)
        wooded = np.sin(x / 23 + 1) + np.sin(y / 17) > -0.3 and not gardens.contains(spot)
        if bare.distance(spot) > radius and random.random() < (0.9 if wooded else 0.25):
            plan.trees.append(Tree(complex(x, y), radius, 1.5 * radius + random.uniform(0, 2)))


def _xy(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])


def _complex(point: Point) -> complex:
    return complex(point.x, point.y)
