"""A spiral staircase in a hall, seen from the side and from straight above, as in the paper's data set D5."""

import numpy as np

from cmap_live.data import Array
from cmap_live.demo import mesh
from cmap_live.demo.figures import rounded
from cmap_live.demo.layout import Layout, Mount
from cmap_live.demo.mesh import Part, colour, speckle, tiles
from cmap_live.demo.optics import Floats, Sun

INNER, OUTER = 0.45, 2.45  # radii of the treads
LANES = (1.05, 1.85)  # radii at which people go down and up
STEPS, RISE = 18, 0.17
TOP = STEPS * RISE
# Anticlockwise, from the left of the hall, past the side camera, to a bridge that leads into the back wall.
FOOT, HEAD = -np.pi, np.pi / 2
WALL_X, WALL_Y, WALL_HEIGHT = 5.0, 3.8, 7.0
RAIL = 0.95


def _spiral(radius: float, share: Array) -> Array:
    """Return points on the stair, from its foot (share 0) to its head (share 1)."""
    angle = FOOT + share * (HEAD - FOOT)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), share * TOP])


def _floor_paint(points: Floats) -> Floats:
    x, y, _ = points.T
    paint = colour("d9d6cf") * tiles((x + y) / 1.1, (x - y) / 1.1, joint=0.03, variety=0.035)
    paint[np.abs(np.hypot(x, y) - OUTER - 0.45) < 0.1] = colour("a9b7bb")
    return paint


def _wood_paint(points: Floats) -> Floats:
    x, y, z = points.T
    grain = speckle(18 * np.hypot(x, y), z / RISE + 0.5) * 0.025 + speckle(z / RISE + 0.5, 0 * z) * 0.06
    return colour("e2b883") * (1 + grain)[:, None]


def _wall_paint(points: Floats) -> Floats:
    x, y, z = points.T
    along = x + y
    paint = colour("f1e9da") * tiles(along / 1.2, z / 0.6, joint=0.025, variety=0.02)
    paint[z < 1.0] = colour("9db8b5")
    across, up = np.abs(x % 2.2 - 1.1), np.abs(z % 3.1 - 1.9)
    back = (y > WALL_Y - 0.05) & (np.abs(x) < 4.4)
    paint[back & (across < 0.62) & (up < 0.72)] = colour("ffffff")
    glass = back & (across < 0.55) & (across > 0.025) & (up < 0.65)
    paint[glass] = colour("a9cfee") * (0.8 + 0.13 * (z[glass] % 3.1))[:, None]
    for floor in (0, TOP):
        door = np.maximum(np.abs(y - sum(LANES) / 2) - 0.95, np.abs(z - floor - 1.1) - 1.1)
        paint[(x < 0.05 - WALL_X) & (door < 0.1)] = colour("ffffff")
        paint[(x < 0.05 - WALL_X) & (door < 0)] = colour("8a8680")
    return paint


def _railing(path: Array) -> list[Part]:
    posts = [mesh.post(foot, 0.011, RAIL, sides=4) for foot in path[::2]]
    handrail = mesh.rail(path + np.array((0, 0, RAIL)), 0.024)
    return [Part(np.concatenate(posts), mesh.plain("8e999e")), Part(handrail, mesh.plain("b98a58"))]


def _treads() -> list[Part]:
    angles = np.linspace(FOOT, HEAD, STEPS + 1)
    radii = np.linspace(INNER, OUTER, 9)
    tops, edges = [], []
    for step in range(STEPS):
        level, start, end = (0, 0, (step + 1) * RISE), angles[step], angles[step + 1]
        tops.append(mesh.turned(level, [(radius, 0) for radius in radii], sides=2, arc=(start, end - 0.02)))
        edges.append(mesh.turned(level, [(radius, 0) for radius in radii], sides=1, arc=(end - 0.02, end)))
        edges.append(mesh.turned(level, [(OUTER, 0), (OUTER, -RISE)], sides=2, arc=(start, end)))
        outward = np.array((np.cos(start), np.sin(start), 0))
        edges.append(mesh.panel(level + INNER * outward, (OUTER - INNER) * outward, (0, 0, -RISE)))
    return [Part(np.concatenate(tops), _wood_paint), Part(np.concatenate(edges), mesh.plain("b98a58"))]


def _parts() -> list[Part]:
    near = -2.5 * WALL_Y
    walls = [
        mesh.panel((-WALL_X, WALL_Y, 0), (2 * WALL_X, 0, 0), (0, 0, WALL_HEIGHT)),
        *(mesh.panel((x, near, 0), (0, WALL_Y - near, 0), (0, 0, WALL_HEIGHT)) for x in (-WALL_X, WALL_X)),
    ]
    bridge_edges = [np.linspace((0, y, TOP), (-WALL_X, y, TOP), 21) for y in (INNER, OUTER)]
    return [
        Part(mesh.panel((-WALL_X, near, 0), (2 * WALL_X, 0, 0), (0, WALL_Y - near, 0)), _floor_paint),
        Part(np.concatenate(walls), _wall_paint),
        Part(mesh.block((-WALL_X, INNER, TOP - RISE), (0, OUTER, TOP)), _bridge_paint),
        Part(mesh.post((0, 0, 0), 0.12, TOP + RAIL, sides=12), mesh.plain("aeb7ba")),
        *_treads(),
        *_railing(_spiral(OUTER, np.linspace(0, 1, 2 * STEPS + 1))),
        *(part for edge in bridge_edges for part in _railing(edge)),
        *(part for x, y in ((4.1, 2.9), (4.2, -1.6), (-4.2, -1.6)) for part in mesh.tree(x, y, 2.0)),
        *mesh.bench(4.5, 0.7, along_x=False),
    ]


def _bridge_paint(points: Floats) -> Floats:
    x, y, _ = points.T
    return colour("e2b883") * tiles(x / 0.25, y / 9, joint=0.04, variety=0.04)


def _route(rng: np.random.Generator, number: int) -> Array:
    """From the lower door up the stair and over the bridge, or the other way, keeping to one side."""
    going_up = number % 2 == 0
    radius = LANES[going_up] + rng.uniform(-0.12, 0.12)
    lane = sum(LANES) - radius  # the turn onto the stair is the other way, so there the outer lane is inside
    approach = np.array([(-WALL_X - 0.6, lane, 0), (-radius - 0.2, lane - 0.2, 0), (-radius, 0.3, 0)])
    bridge = np.array([(-1, radius, TOP), (-WALL_X - 0.6, radius, TOP)])
    stair = _spiral(radius, np.linspace(0, 1, STEPS + 1))
    stair[:-1, 2] += RISE / 2
    path = rounded(np.concatenate([approach, stair, bridge]))
    return path if going_up else path[::-1]


STAIRS = Layout(
    parts=_parts,
    sun=Sun((0.2, -0.6, 1.0), span=20),
    mounts=(
        Mount("side", (1.0, -7.6, 6.9), (-0.5, 0, 2.35), 62),
        Mount("above", (-0.5, 0.19, 12.5), (-0.5, 0.2, 0), 46),
    ),
    route=_route,
    # Unevenly, because people who always move in step cannot be told apart.
    starts=tuple(np.cumsum((0.2, *(1.2, 4.4, 2.6, 3.8, 2.2, 4.6, 3.0) * 3))[:18]),
    detector="head",
)
