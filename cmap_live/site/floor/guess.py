"""A first guess at a camera, close enough for bundle adjustment to take over."""

import numpy as np

from cmap_live.data import Array
from cmap_live.site.floor import bearings as b

# Focal length in frame widths, and barrel: an ordinary, a wide and a long lens. The fit moves on from these.
LENSES: tuple[tuple[float, float], ...] = ((0.85, 0.05), (0.45, 0.2), (2.2, 0.0))
_TILTS = np.radians(np.arange(-10, 75, 1.5))
_CLOSE = 0.1  # statures within this share of each other count as alike


def upright_camera(boxes: Array, shape: float, focal: float, barrel: float) -> Array:
    """Return the camera at the origin whose tilt and height make most boxes (N, 4) equally tall people."""
    cameras = np.zeros((len(_TILTS), b.PARAMETERS))
    cameras[:, : b.TILT] = np.log(focal), barrel
    cameras[:, b.TILT] = _TILTS
    seen = b.bearing(b.optics(cameras, shape)[..., None], boxes.T)
    share = 1 - np.tan(seen.head) / np.minimum(np.tan(seen.feet), -1e-6)  # stature over the camera's height
    possible = (seen.feet < 0) & (share > 0.02) & (share < 2) & ~np.any(b.cut_edges(boxes.T), axis=0)
    logs = np.where(possible, np.log(share.clip(0.02, 2)), -9.0)
    # Hidden legs and children only ever shorten a box, so look for the cluster among the taller ones.
    centres = np.quantile(logs, [0.5, 0.65, 0.8], axis=1)
    support = (possible * np.exp(-(((logs - centres[..., None]) / _CLOSE) ** 2))).sum(-1)
    centre, tilt = np.unravel_index(support.argmax(), support.shape)
    cameras[tilt, b.HEIGHT] = np.log(b.STATURE) - max(centres[centre, tilt], np.log(0.02))
    return cameras[tilt]


def alignment(source: Array, target: Array) -> tuple[complex, complex]:
    """Return the turn and shift that take most places (N, 2) of `source` to those of `target`."""
    ours, theirs = source @ (1, 1j), target @ (1, 1j)
    weights = np.ones(len(ours))
    for _ in range(6):
        from_, to = np.average(ours, weights=weights), np.average(theirs, weights=weights)
        turn = np.exp(1j * np.angle(np.vdot(weights * (ours - from_), theirs - to)))
        errors = np.abs((ours - from_) * turn + to - theirs)
        weights = 1 / (1 + (errors / (np.median(errors) + 1e-9)) ** 2)
    return complex(turn), complex(to - from_ * turn)


def moved(cameras: Array, turn: complex, shift: complex) -> Array:
    cameras = cameras.copy()
    place = (cameras[..., b.X] + 1j * cameras[..., b.Y]) * turn + shift
    cameras[..., b.X], cameras[..., b.Y] = place.real, place.imag
    cameras[..., b.PAN] += np.angle(turn)
    return cameras


def rough_places(camera: Array, boxes: Array, shape: float) -> Array:
    """Place people by the nearer of what head and feet say, since hidden feet look too far away."""
    seen, height = b.bearing(b.optics(camera, shape), boxes.T), np.exp(camera[b.HEIGHT])
    reach = b.STATURE / np.maximum(np.tan(seen.head) - np.tan(seen.feet), 0.01)
    if height > b.STATURE + 0.5:
        reach = np.minimum(reach, 1.1 * (height - b.STATURE) / np.maximum(-np.tan(seen.head), 1e-3))
    azimuth = seen.azimuth + camera[b.PAN]
    return camera[b.X : b.HEIGHT] + reach[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
