"""One camera as the maps see it: at one fixed size, whatever size its frames come in."""

import math
from dataclasses import replace

import numpy as np

from cmap_live.data import NOBODY, Detections, Prediction, Size
from cmap_live.mapping.pair import Tracked
from cmap_live.tracking.tracks import Tracker

ASPECT_TOLERANCE = 0.02  # encoders round sizes: 1920x1080, 1920x1088 and 854x480 are one shape


class Camera:
    """Follows the people of one view, in pixels of `reference`: the size of the first frame it ever had."""

    def __init__(self, reference: Size) -> None:
        self.reference = reference
        self.size = reference
        self.scale = np.ones(2)  # reference pixels in one pixel of `size`
        self.repeated = False  # the last frame had already served the moment before
        self._tracker = Tracker(reference)
        self._last: tuple[Detections, Tracked] | None = None

    def resize(self, size: Size) -> None:
        if size != self.size:
            self.size = size
            self.scale = np.divide(self.reference, size)

    def has_had_shape(self, size: Size) -> bool:
        """Say whether `size` has the aspect ratio of its first frame, or of its latest."""
        return any(
            math.isclose(size[0] / size[1], width / height, rel_tol=ASPECT_TOLERANCE)
            for width, height in (self.reference, self.size)
        )

    def in_own_pixels(self, prediction: Prediction) -> Prediction:
        """Convert a prediction for this view from reference pixels to those of the latest frame."""
        if self.size == self.reference:
            return prediction
        (x, y), (across, down) = prediction.point, self.scale.tolist()
        return prediction._replace(
            point=(x / across, y / down), radius=prediction.radius / math.sqrt(across * down)
        )

    def follow(self, time: float, detections: Detections) -> Tracked:
        """Return the people with their tracks, in reference pixels."""
        last = self._last
        self.repeated = last is not None and detections is last[0] and detections is not NOBODY
        if last is not None and self.repeated:
            # Shown to the tracker again, a slower camera's frame would look like people stopping dead.
            return replace(last[1], time=time)
        heights = detections.boxes[:, 3] * self.scale[1]
        tracked = self._tracker.update(
            time, detections.points * self.scale, heights if heights.any() else None
        )
        self._last = detections, tracked
        return tracked
