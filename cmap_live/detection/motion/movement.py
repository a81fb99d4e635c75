"""Where a fixed camera's picture differs from the empty scene, for detectors that find people otherwise."""

import numpy as np

from cmap_live.data import Array, Frame, Image
from cmap_live.detection.motion.background import Background
from cmap_live.detection.motion.detector import LATER_PERIOD, LONGEST_STEP, WALKER_PATIENCE, _working_size


class Movement:
    """Give it each frame of one camera, in order."""

    def __init__(self, *, sensitivity: float = 1.0) -> None:
        self._sensitivity = sensitivity
        self._background: Background | None = None
        self._size = (0, 0)
        self._learned_at = 0.0

    def __call__(self, frame: Frame, people: Array) -> Image:
        """Return a small mask of 0 and 1 that spans the frame. Boxes (N, 4) of `people` are not learned."""
        if self._background is None:
            self._size, self._learned_at = _working_size(frame.size), frame.time
            self._background = Background(frame.image(self._size), sensitivity=self._sensitivity)
        mask = self._background.subtract(frame.image(self._size)).solid
        if (step := abs(frame.time - self._learned_at)) >= LATER_PERIOD:
            patience = np.zeros(mask.shape, np.float32)
            corners = np.hstack([people[:, :2], people[:, :2] + people[:, 2:]])
            corners = corners * np.tile(np.divide(self._size, frame.size), 2)
            for left, top, right, bottom in np.maximum(corners, 0).astype(int).tolist():
                patience[top:bottom, left:right] = WALKER_PATIENCE
            self._background.learn(min(step, LONGEST_STEP), patience)
            self._learned_at = frame.time
        return mask
