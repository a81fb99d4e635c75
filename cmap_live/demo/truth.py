"""The labels of a simulated camera: where each person is in each frame, and whether they can be seen."""

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.demo.backdrop import FINE
from cmap_live.demo.camera import FORWARD, FRAMES, SceneCamera
from cmap_live.demo.figures import HEIGHT, RADII, Walker
from cmap_live.sources.boxes.reading import BoxFile

HEAD_LIMBS = 2
MIN_SHOWN = 0.5  # share of a person's joints, or of their head's, below which they count as hidden


def label(camera: SceneCamera, *, heads: bool) -> BoxFile:
    """Return the labels, to score boxes by or, with `heads`, head points.

    A head is scored against the point a tenth of the way down a box. Seen from above it lies elsewhere, so
    with `heads` a box is that of an upright person of the same apparent size, hung from the true head.
    """
    rows = [_rows(camera, number, heads) for number in range(len(camera.walkers))]
    table = np.concatenate(rows)
    low, high = table[:, 2:4], table[:, 2:4] + table[:, 4:6]
    table = table[(table[:, 0] <= FRAMES) & ((high > 0) & (low < camera.lens.size)).all(axis=1)]
    table = table[np.argsort(table[:, 0], kind="stable")]
    frames, ids = table[:, :2].astype(np.int64).T
    return BoxFile(frames=frames, ids=ids, boxes=table[:, 2:6], visible=table[:, 6] > 0)


def _rows(camera: SceneCamera, number: int, heads: bool) -> Array:
    """Return (T, 7) for one person: frame, id, box, visible."""
    walker = camera.walkers[number]
    pixels, distances = camera.lens.project(walker.limbs)
    scale = walker.scale * camera.lens.focal / distances  # px a metre
    if heads:
        size = scale[:, -1, :1] * (HEIGHT / 3, HEIGHT)
        corner = pixels[:, -HEAD_LIMBS:].mean(axis=(1, 2)) - size * (0.5, 0.1)
    else:
        radii = (RADII[:, None] * scale)[..., None]
        corner = (pixels - radii).min(axis=(1, 2))
        size = (pixels + radii).max(axis=(1, 2)) - corner
    judged = np.s_[:, -HEAD_LIMBS:] if heads else np.s_[:]
    joints, away = pixels[judged].reshape(len(pixels), -1, 2), distances[judged].reshape(len(pixels), -1)
    shown = _clear_of_backdrop(camera, joints, away)
    for other in camera.walkers:
        if other is not walker:
            _hide_behind(other, camera, walker.start, joints, away, shown)
    frames = np.arange(walker.start, walker.stop) + 1
    ids = np.full(len(frames), number + 1)
    return np.column_stack([frames, ids, corner + 0.5, size, shown.mean(axis=1) >= MIN_SHOWN])


def _clear_of_backdrop(camera: SceneCamera, joints: Array, away: Array) -> NDArray[np.bool_]:
    inside = np.all((joints >= 0) & (joints < camera.lens.size), axis=2)
    fine = (FINE * joints).astype(int) * inside[..., None]
    return inside & (away - FORWARD < camera.backdrop.distance[fine[..., 1], fine[..., 0]])


def _hide_behind(
    other: Walker, camera: SceneCamera, start: int, joints: Array, away: Array, shown: NDArray[np.bool_]
) -> None:
    """Clear `shown` (T, J) for the joints that lie behind the box around another person's joints."""
    first, stop = max(start, other.start), min(start + len(joints), other.stop)
    if first >= stop:
        return
    own = np.s_[first - start : stop - start]
    pixels, distances = camera.lens.project(other.limbs[first - other.start : stop - other.start])
    low, high = pixels.min(axis=(1, 2))[:, None], pixels.max(axis=(1, 2))[:, None]
    covered = ((joints[own] > low) & (joints[own] < high)).all(axis=2)
    shown[own] &= ~(covered & (away[own] > distances.mean(axis=(1, 2))[:, None]))
