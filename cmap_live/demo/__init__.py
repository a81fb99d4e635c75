"""The demo's scenes: two simulated cameras that render pixels, and the truth about who is where."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cmap_live.demo.backdrop import FINE, render_backdrop, trace
from cmap_live.demo.camera import RATE, SceneCamera
from cmap_live.demo.figures import plan_walks
from cmap_live.demo.layout import Layout, Shape
from cmap_live.demo.optics import Lens
from cmap_live.demo.plaza import PLAZA
from cmap_live.demo.shop import SHOP
from cmap_live.demo.stairs import STAIRS
from cmap_live.demo.truth import label
from cmap_live.errors import InputError
from cmap_live.sources.boxes.reading import BoxFile

LAYOUTS = {"shop": SHOP, "plaza": PLAZA, "stairs": STAIRS}
SIZE = (640, 480)


@dataclass(frozen=True)
class Scene:
    sources: tuple[SceneCamera, ...]
    names: tuple[str, ...]
    detector: str  # the kind that suits the scene
    shapes: dict[str, list[dict[str, Any]]]  # `zones` and `lines`, as a config states them

    def truth(self, *, heads: bool) -> tuple[BoxFile, ...]:
        """Return each camera's labels, to score boxes by or head points."""
        return tuple(label(camera, heads=heads) for camera in self.sources)


def make_scene(name: str, *, seed: int = 0) -> Scene:
    """Build a scene. Another `seed` gives other people on other walks."""
    if name not in LAYOUTS:
        raise InputError(f"there is no scene '{name}'; choose one of {', '.join(LAYOUTS)}")
    layout = LAYOUTS[name]
    parts = layout.parts()
    sun_reach = trace(parts, layout.sun).distance
    walkers = plan_walks(layout.route, layout.starts, RATE, seed, layout.slowness)
    cameras = []
    for number, (_, position, target, degrees, fisheye) in enumerate(layout.mounts):
        lens = Lens(position, target, degrees, SIZE, fisheye)
        fine_lens = Lens(position, target, degrees, (FINE * SIZE[0], FINE * SIZE[1]), fisheye)
        backdrop = render_backdrop(parts, fine_lens, layout.sun, sun_reach)
        cameras.append(SceneCamera(lens, layout.sun, backdrop, walkers, seed=number))
    return Scene(
        tuple(cameras),
        tuple(mount.name for mount in layout.mounts),
        layout.detector,
        _shapes(layout, cameras),
    )


def _shapes(layout: Layout, cameras: list[SceneCamera]) -> dict[str, list[dict[str, Any]]]:
    def pixels(shape: Shape) -> list[list[int]]:
        on_floor = np.pad(shape.points, ((0, 0), (0, 1)))
        return cameras[shape.camera - 1].lens.project(on_floor)[0].round().astype(int).tolist()

    return {
        "zones": [
            {"name": zone.name, "camera": zone.camera, "polygon": pixels(zone)} for zone in layout.zones
        ],
        "lines": [
            {"name": line.name, "camera": line.camera, "from": pixels(line)[0], "to": pixels(line)[1]}
            for line in layout.lines
        ],
    }
