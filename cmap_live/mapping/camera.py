"""One camera as the maps see it: at one fixed size, whatever size its frames come in."""

import math
from dataclasses import replace

import numpy as np

from cmap_live.data import Prediction, Size, Tracked

ASPECT_TOLERANCE = 0.02  # encoders round sizes: 1920x1080, 1920x1088 and 854x480 are one shape


class Camera:
    """The maps work in pixels of `reference`: the size of the first frame that the camera ever had."""

    def __init__(self, reference: Size) -> None:
        self.reference = reference
        self.size = reference
        self.scale = np.ones(2)  # reference pixels in one pixel of `size`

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

    def in_reference_pixels(self, people: Tracked) -> Tracked:
        self.resize(people.size)
        if self.size == self.reference:
            return people
        return replace(
            people,
            points=people.points * self.scale,
            heights=None if people.heights is None else people.heights * self.scale[1],
            velocities=people.velocities * self.scale,
            size=self.reference,
        )
