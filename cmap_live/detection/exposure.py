"""Keeps a picture of the empty scene at the exposure of the camera's latest frame.

Pictures are planes (3, height, width) of float32. The scene may pass 255, where the camera clips.
"""

import numpy as np
from numpy.typing import NDArray

Planes = NDArray[np.float32]
Mask = NDArray[np.bool_]

SAMPLE_STRIDE = 61  # about 800 pixels; a prime, so that they do not line up in columns
MIN_SAMPLES = 40
DARK, BRIGHT = 12, 245  # outside these a pixel is clipped, and says nothing about gain
JUMP = 4.0  # grey levels by which a quarter of the scene must change at once for a gain not to be trusted
TONE_STEPS = 8


def follow_exposure(scene: Planes, picture: Planes, busy: Mask) -> None:
    """Change `scene` in place to the exposure of `picture`, judging by the pixels that are not `busy`."""
    old, new = (planes.reshape(3, -1)[:, ::SAMPLE_STRIDE] for planes in (scene, picture))
    usable = (old.min(0) > DARK) & (old.max(0) < BRIGHT)
    free = usable & ~busy.ravel()[::SAMPLE_STRIDE]
    if np.count_nonzero(free) >= MIN_SAMPLES:
        usable = free
    elif np.count_nonzero(usable) < MIN_SAMPLES:
        return
    old, new = old[:, usable], new[:, usable]
    middle = old.shape[1] // 2
    gain = np.partition(new / old, middle, axis=1)[:, middle]
    if np.abs(gain - 1).max() * old.mean() < JUMP:
        scene *= gain[:, None, None]
    else:
        _follow_jump(scene, picture, old, new)


def _follow_jump(scene: Planes, picture: Planes, old: Planes, new: Planes) -> None:
    """Fit a whole tone curve, as thermal cameras and gamma shift levels as well as scale them."""
    changed = np.stack([_tone_curve(*channel) for channel in zip(scene, old, new, strict=True)])
    # Burnt-in text and black borders do not follow the exposure.
    burnt_in = np.abs(picture - scene).max(0) < JUMP
    np.copyto(scene, changed, where=~burnt_in)


def _tone_curve(plane: Planes, old: Planes, new: Planes) -> Planes:
    steps = np.array_split(np.argsort(old), TONE_STEPS)
    before, after = (np.array([np.median(levels[step]) for step in steps]) for levels in (old, new))
    gains = np.maximum(after, 1) / before
    return (plane * np.interp(plane, before, gains)).astype(np.float32)
