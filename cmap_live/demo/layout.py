"""What makes up a scene."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from cmap_live.demo.figures import Route, Slowness
from cmap_live.demo.mesh import Part
from cmap_live.demo.optics import Sun

Vector = tuple[float, float, float]


class Mount(NamedTuple):
    """Where a camera hangs, what it looks at, and its angle of view from left to right."""

    name: str
    position: Vector
    target: Vector
    degrees: float
    fisheye: float = 1.0  # see Lens


class Shape(NamedTuple):
    """A zone's corners or a line's two ends, in metres on the floor. It is drawn in `camera`, from 1."""

    name: str
    camera: int
    points: Sequence[tuple[float, float]]


class Layout(NamedTuple):
    parts: Callable[[], list[Part]]
    sun: Sun
    mounts: tuple[Mount, Mount]
    route: Route
    starts: Sequence[float]  # the seconds at which people set out
    detector: Literal["motion", "head"]
    slowness: Slowness | None = None
    zones: Sequence[Shape] = ()
    lines: Sequence[Shape] = ()
