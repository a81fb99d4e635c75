"""A square with a grassy mound and a stepped stage, seen from two corners through wide-angle lenses."""

from functools import partial

import numpy as np

from cmap_live.data import Array
from cmap_live.demo import mesh
from cmap_live.demo.figures import rounded
from cmap_live.demo.layout import Layout, Mount
from cmap_live.demo.mesh import Part, colour, speckle, tiles
from cmap_live.demo.optics import Floats, Sun

HALF = 7.5  # from the middle of the square to the house fronts
EAVES = 5.6
HOUSE = 5.0  # the width of a house; the middle one of each side has an archway
MOUND, MOUND_RADIUS, MOUND_HEIGHT = (-2.6, 1.4), 3.4, 1.25
STAGE, STAGE_RADII, STEP = (3.1, -0.6), (2.3, 1.9, 1.5), 0.18
WALLS = ["e9c58f", "f0e4cf", "d98f6c", "b9cbc4", "efd9a6", "dba99a", "c7d0dd"]
SIDES = np.array([(0, 1), (1, 0), (-1, 0), (0, -1)])  # the last is open, and behind the cameras


def _from(centre: tuple[float, float], points: Array | Floats) -> Array:
    return np.hypot(points[..., 0] - centre[0], points[..., 1] - centre[1])


def _mound(points: Array) -> Array:
    return MOUND_HEIGHT * np.cos(np.pi / 2 * np.minimum(_from(MOUND, points) / MOUND_RADIUS, 1)) ** 2


def _ground_paint(points: Floats) -> Floats:
    x, y, z = points.T
    paint = colour("d6cbb8") * tiles(x / 0.6, y / 0.6)
    bands = (np.abs(np.abs(x) - 5.7) < 0.3) | (np.abs(np.abs(y) - 5.7) < 0.3)
    paint[bands] *= np.array((0.80, 0.82, 0.92), np.float32)
    from_top = _from(MOUND, points)
    paint[from_top < MOUND_RADIUS - 0.3] = colour("e6e0d4")
    lawn = from_top < MOUND_RADIUS - 0.45
    x, y, z = points[lawn].T
    mown = 0.03 * np.sign(np.sin(7 * from_top[lawn]))
    paint[lawn] = colour("8fba62") * (0.92 + 0.1 * z + mown + 0.05 * speckle(14 * x, 14 * y))[:, None]
    return paint


def _stage_paint(points: Floats) -> Floats:
    x, y, z = points.T
    paint = colour("dcb07c") * tiles((x + y) / 0.4, (x - y) / 9, joint=0.02, variety=0.06)
    paint[np.abs(z / STEP % 1 - 0.5) < 0.47] = colour("ad8054")  # the risers
    return paint


def _front_paint(side: int, house: int, points: Floats) -> Floats:
    along, z = points[:, min(side, 1)] - (house - 1) * HOUSE, points[:, 2]
    wall = colour(WALLS[(3 * side + house) % len(WALLS)])
    paint = wall * (0.9 + 0.1 * np.minimum(z, 1) + 0.015 * speckle(9 * along, 9 * z))[:, None]
    paint[(z < 0.45) | (np.abs(z - 3.05) < 0.07)] = colour("cfc7ba")
    across, up = np.abs((along + HOUSE / 2) % (HOUSE / 3) - HOUSE / 6), np.abs(z % 2.7 - 1.75)
    glazed = (z > 3) | (house != 1)
    paint[glazed & (across < 0.66) & (up < 0.66) & (z > 3)] = colour(("5f8577", "8a5a48", "5b7390")[house])
    paint[glazed & (across < 0.44) & (up < 0.72)] = colour("f7f3ea")
    glass = glazed & (across < 0.37) & (across > 0.025) & (up < 0.65)
    paint[glass] = colour("6f8fa8") * (0.45 + 0.3 * (z[glass] % 2.7))[:, None]
    if house == 1:
        arch = np.hypot(along, 1.5 * np.maximum(z - 1.9, 0))
        paint[arch < 1.5] = colour("c4b9a6")
        paint[arch < 1.3] = colour("8a8078")
    return paint


def _houses() -> list[Part]:
    parts = []
    for side, outward in enumerate(SIDES[:-1]):
        along, up = np.append(np.abs(outward[::-1]), 0), np.array((0, 0, EAVES))
        middle = np.append(outward * HALF, 0)
        for house in range(3):
            front = mesh.panel(middle + along * (house - 1.5) * HOUSE, along * HOUSE, up)
            parts.append(Part(front, partial(_front_paint, side, house)))
        eaves = np.linspace(middle - along * HALF, middle + along * HALF, 31) + up
        roof = mesh.sheet(np.linspace(eaves, eaves * (1.3, 1.3, 1.28), 6))
        parts.append(Part(roof, _roof_paint))
    return parts


def _roof_paint(points: Floats) -> Floats:
    x, y, z = points.T
    return colour("ab6650") * tiles(3 * (x + y), 5 * z, joint=0.2)


def _parts() -> list[Part]:
    across, along = np.linspace(-HALF, HALF, 76), np.linspace(-HALF - 3, HALF, 91)
    grid = np.stack(np.meshgrid(across, along), axis=-1)
    ground = mesh.sheet(np.dstack([grid, _mound(grid)]))
    outline = [(radius, STEP * (tier + up)) for tier, radius in enumerate(STAGE_RADII) for up in (0, 1)]
    outline += [(radius, STEP * len(STAGE_RADII)) for radius in (1.0, 0.5, 0)]
    # Faces that cut through each other cannot be sorted, so the ground gets a round edge at the stage.
    apron = mesh.turned((*STAGE, 0), [(STAGE_RADII[0] + 0.4, 0), outline[0]], sides=48)
    ground = ground[_from(STAGE, ground).min(axis=1) > STAGE_RADII[0] + 0.05]
    trees = [(-6.3, 6.3, 3.6), (6.3, 6.3, 3.6), (-3.3, 6.5, 2.6), (6.6, 3.2, 2.6), (-6.6, -2.8, 2.2)]
    return [
        Part(np.concatenate([ground, apron]), _ground_paint),
        Part(mesh.turned((*STAGE, 0), outline, sides=48), _stage_paint),
        *_houses(),
        *(part for place in trees for part in mesh.tree(*place)),
        *mesh.bench(3.6, 6.8, along_x=True),
        *mesh.bench(-6.8, 3.6, along_x=False),
        *mesh.bench(6.8, -3.4, along_x=False),
    ]


def _route(rng: np.random.Generator, number: int) -> Array:
    """In at the middle of one side, once or so around the square, and out again."""

    def archway(outward: Array) -> Array:
        return np.outer((HALF + 0.8, HALF - 1.5), outward) + outward[::-1] * rng.uniform(-0.8, 0.8)

    entry = SIDES[number % len(SIDES)]
    turns = rng.choice((-1, 1)) * rng.uniform(1.0, 2.0, rng.integers(3, 6)).cumsum()
    angles = np.arctan2(entry[1], entry[0]) + turns
    stops = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(2.0, 5.8, (len(angles), 1))
    way_out = archway(SIDES[(SIDES @ stops[-1]).argmax()])[::-1]
    path = rounded(np.concatenate([archway(entry), stops, way_out]))
    stage = np.interp(
        _from(STAGE, path), (STAGE_RADII[-1], STAGE_RADII[0] + 0.3), (STEP * len(STAGE_RADII), 0)
    )
    return np.column_stack([path, _mound(path) + stage])


PLAZA = Layout(
    parts=_parts,
    sun=Sun((-0.28, -0.75, 1.0), span=28),
    mounts=(
        Mount("south-west", (-4.4, -6.9, 5.3), (-0.2, -0.4, 0.4), 92),
        Mount("south-east", (4.9, -6.6, 5.5), (0.4, -0.4, 0.4), 96),
    ),
    route=_route,
    starts=(0.2, 1.2, 2.6, 4.5, *np.arange(11, 56, 4.4)),
    detector="motion",
)
