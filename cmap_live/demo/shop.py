"""A shop with a flat floor, a door and a till, seen from two corners through ordinary lenses."""

import numpy as np

from cmap_live.data import Array
from cmap_live.demo import mesh
from cmap_live.demo.figures import rounded
from cmap_live.demo.layout import Layout, Mount, Shape
from cmap_live.demo.mesh import Part, colour, speckle, tiles
from cmap_live.demo.optics import Floats, Sun

WALL_X, WALL_Y, WALL_HEIGHT = 5.0, 4.0, 5.0
NEAR = -6.5  # the floor ends here, behind the cameras
DOOR_X, DOOR_HALF, DOOR_HEIGHT = -2.2, 1.1, 2.35  # in the far wall
COUNTER = (0.9, 2.6), (4.1, 3.2), 0.95  # two corners, and its height
TILL = (2.5, 1.7)  # where people pay
TILL_HALF = np.array((1.6, 0.85))  # of the mat that they stand on
ISLAND, ISLAND_RADIUS = (-0.3, -0.7), 0.6  # a low round display
SHELF, SHELVES = 0.42, 5  # from one board to the next, and how many
LAMPS = np.array((1.1, 1.22, 1.3), np.float32)  # BGR: warm light on the walls, which the sun only grazes
GOODS = np.array([colour(code) for code in ("e8b9a4", "f2dc9b", "a9cbb7", "f4f0e6", "aac4dd", "d9b8cf")])


def _floor_paint(points: Floats) -> Floats:
    x, y, _ = points.T
    row = np.floor(x / 0.25)
    paint = colour("e3cda9") * tiles(x / 0.25, y / 2 + 0.37 * row, joint=0.025, variety=0.035)
    paint[(np.abs(points[:, :2] - TILL) < TILL_HALF).all(axis=1)] = colour("c5d3cc")
    paint[(np.abs(x - DOOR_X) < DOOR_HALF) & (y > WALL_Y - 0.9)] = colour("b9b4aa")
    return paint


def _wall_paint(points: Floats) -> Floats:
    x, y, z = points.T
    paint = colour("f3eee3") * (1 + 0.01 * speckle(7 * (x + y), 7 * z))[:, None]
    paint[(z < 0.12) | (np.abs(z - 2.85) < 0.16)] = colour("7fa59c")
    far = y > WALL_Y - 0.05
    paint[far & (np.abs(x - TILL[0]) < 1.8) & (z > 0.12) & (z < 2.4)] = colour("bcd2cb")
    door = np.maximum(np.abs(x - DOOR_X) - DOOR_HALF, z - DOOR_HEIGHT)
    paint[far & (door < 0.1)] = colour("7fa59c")
    glass = far & (door < 0)
    paint[glass] = colour("d5e6f2") * (0.92 + 0.05 * z[glass])[:, None]
    return paint * LAMPS


def _shelf_paint(points: Floats) -> Floats:
    """Boards with rows of boxes on them."""
    slot, level = points[:, 1] / 0.24, points[:, 2] / SHELF
    paint = GOODS[(3 + 2.99 * speckle(slot / 2, level)).astype(int)]
    up = level % 1
    paint[(slot % 1 < 0.14) | (up > 0.72 + 0.14 * speckle(slot / 2 + 9, level))] = colour("b3a48e")
    paint[(up < 0.13) | (slot / 6 % 1 < 0.035) | (level > SHELVES - 0.05)] = colour("f7f1e4")
    return paint * LAMPS


def _counter_paint(points: Floats) -> Floats:
    x, y, z = points.T
    paint = colour("8db3a9") * tiles((x + y) / 0.16, z / 9, joint=0.12, variety=0.02)
    paint[z > COUNTER[2] - 0.07] = colour("f7f1e4")
    return paint


def _parts() -> list[Part]:
    depth, up = (0, WALL_Y - NEAR, 0), (0, 0, WALL_HEIGHT)
    walls = [
        mesh.panel((-WALL_X, WALL_Y, 0), (2 * WALL_X, 0, 0), up),
        *(mesh.panel((x, NEAR, 0), depth, up) for x in (-WALL_X, WALL_X)),
    ]
    shelves = [
        mesh.block((left, -1.44, 0), (left + 0.4, far, SHELF * SHELVES))
        for left, far in ((-WALL_X, 2.88), (WALL_X - 0.4, 1.44))
    ]
    low, high, height = COUNTER
    plinth = [(ISLAND_RADIUS, 0), (ISLAND_RADIUS, 0.25), (ISLAND_RADIUS / 2, 0.25), (0, 0.25)]
    fruit = [
        Part(mesh.ball((ISLAND[0] + 0.33 * np.cos(turn), ISLAND[1] + 0.33 * np.sin(turn), 0.36), 0.14), paint)
        for turn, paint in zip(
            np.arange(6) * np.pi / 3, [mesh.plain("eeb45c"), mesh.plain("a9c873")] * 3, strict=True
        )
    ]
    return [
        Part(mesh.panel((-WALL_X, NEAR, 0), (2 * WALL_X, 0, 0), depth), _floor_paint),
        Part(np.concatenate(walls), _wall_paint),
        Part(np.concatenate(shelves), _shelf_paint),
        Part(mesh.block((*low, 0), (*high, height)), _counter_paint),
        Part(mesh.block((2.3, 2.75, height), (2.75, 3.05, height + 0.3)), mesh.plain("6f7880")),
        Part(mesh.turned((*ISLAND, 0), plinth, sides=24), mesh.plain("f7f1e4")),
        *fruit,
        *(part for x, y in ((-4.3, 3.45), (-0.2, 3.5)) for part in mesh.tree(x, y, 1.8)),
    ]


def _route(rng: np.random.Generator, number: int) -> Array:
    """In at the door, around the display, past the till for two in three, and out again."""

    def door(side: int) -> Array:
        x = DOOR_X + side * rng.uniform(0.4, 0.7)
        return np.array([(x, WALL_Y + 0.8), (x, WALL_Y - 1.6)])

    angles = np.radians(np.array((165, 220, 275, 335)) + rng.uniform(-18, 18, 4))
    stops = ISLAND + np.column_stack([1.3 * np.cos(angles), 0.8 * np.sin(angles)]) * rng.uniform(
        1.7, 3.3, (4, 1)
    )
    past_till = np.array([(3.9, 1.3), (TILL[0], TILL[1] + 0.2), (0.6, 1.6)])
    back = past_till if number % 3 else np.array([(1.2, 0.3), (-0.4, 1.2)])
    path = rounded(
        np.concatenate([door(-1), stops, back + rng.uniform(-0.25, 0.25, back.shape), door(1)[::-1]])
    )
    return np.column_stack([path, np.zeros(len(path))])


def _slowness(path: Array) -> Array:
    """People dawdle at the till."""
    return 1 + 3 * np.exp(-(((path[:, :2] - TILL) / 0.6) ** 2).sum(axis=1))


SHOP = Layout(
    parts=_parts,
    sun=Sun((0.04, -0.35, 1.0), span=20),
    mounts=(
        Mount("left corner", (-3.9, -5.9, 4.2), (-0.1, -0.4, 0.6), 66, fisheye=0.1),
        Mount("right corner", (4.0, -5.8, 4.0), (0.2, -0.4, 0.6), 68, fisheye=0.1),
    ),
    route=_route,
    # Unevenly, because people who always move in step cannot be told apart.
    starts=tuple(np.cumsum((0.2, 1.6, 2.2, *(3.4, 4.6, 2.8, 5.0) * 3))),
    detector="motion",
    slowness=_slowness,
    zones=[Shape("till", 1, (TILL + TILL_HALF * [(-1, -1), (1, -1), (1, 1), (-1, 1)]).tolist())],
    lines=[Shape("door", 1, [(DOOR_X - 1.5, WALL_Y - 1.2), (DOOR_X + 1.5, WALL_Y - 1.2)])],  # forward is in
)
