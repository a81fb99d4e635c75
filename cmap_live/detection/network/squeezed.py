"""Shows a network people in their true shape, where a recorder has squeezed the picture."""

from collections.abc import Callable

import numpy as np

from cmap_live.data import NOBODY_EXPECTED, Detections, Expected, Frame


class Unsqueezing:
    """Boxes go in and come out in pixels of the stored frame."""

    uses_expected = True

    def __init__(self, detect: Callable[[Frame, Expected], Detections]) -> None:
        self._detect = detect

    def __call__(self, frame: Frame, expected: Expected = NOBODY_EXPECTED) -> Detections:
        if frame.pixel_aspect == 1:
            return self._detect(frame, expected)
        stretch = np.divide(frame.display_size * 2, frame.size * 2)
        shown = Frame(frame.number, frame.time, frame.display_size, frame.pixels)
        found = self._detect(shown, expected._replace(boxes=expected.boxes * stretch))
        return Detections(found.boxes / stretch, found.points / stretch[:2], found.scores)
