"""Finds people as what differs from the empty scene.

All the work is done on a small picture. Foreground becomes people in three ways, tried in this order:
someone close to the lens, figures of the learned size, and plain blobs for whatever those leave over.
"""

import math

import cv2
import numpy as np

from cmap_live.data import Array, Frame, Image, Size
from cmap_live.detection.background import Background, Foreground
from cmap_live.detection.blobs import Blob, find_blobs
from cmap_live.detection.close_up import find_close_ups
from cmap_live.detection.figures import Explanation
from cmap_live.detection.shadows import restore_pale_people, standing_part
from cmap_live.detection.sizes import Sizes
from cmap_live.detection.tracks import Sighting, Track

WORKING_PIXELS = 256 * 192  # every camera is scaled to this area, so that its resolution changes nothing
MIN_BLOB = 25  # pixels of that picture
MIN_BLOB_SHARE = 0.25  # of the area of the smallest figure, once that is known
EXPLAINED = 0.2  # share of a blob under figures, from which on it is theirs
TALL = 0.15  # share of the picture's height; nothing taller is a burnt-in digit
# Seconds for which something may stay still before it becomes scenery, such as a car that has parked.
WALKER_PATIENCE, CLOSE_UP_PATIENCE = 600.0, 60.0
SITTER_MEMORY = 3.0  # seconds; someone who has sat there from the start shows only while they move


class MotionFinder:
    def __init__(self, *, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self.view: SmallView | None = None

    def __call__(self, frame: Frame, tracks: list[Track]) -> list[Sighting]:
        # The first frame fixes the working size, so that a stream that changes size keeps what was learned.
        size = self.view.size if self.view else working_size(frame.size)
        image = frame.image(size)
        self.view = self.view or SmallView(image, frame.time, sensitivity=self._sensitivity)
        x, y = frame.size[0] / size[0], frame.size[1] / size[1]
        expected = np.array([track.box for track in tracks]).reshape(-1, 4) / (x, y, x, y)
        walked = np.array([track.walked for track in tracks], bool)
        return [found.scaled(x, y) for found in self.view.find(image, frame.time, expected, expected[walked])]


def working_size(size: Size) -> Size:
    scale = math.sqrt(WORKING_PIXELS / (size[0] * size[1]))
    return max(8, 8 * round(size[0] * scale / 8)), max(8, 8 * round(size[1] * scale / 8))


class SmallView:
    """What has been learned of one camera's view, in pixels of the small picture."""

    def __init__(self, image: Image, time: float, *, sensitivity: float) -> None:
        self.size = (image.shape[1], image.shape[0])
        self.sizes = Sizes(self.size)
        self._sitters: list[tuple[float, Blob]] = []
        self._background = Background(image, time, sensitivity=sensitivity)

    def find(self, image: Image, time: float, expected: Array, walkers: Array) -> list[Sighting]:
        """Return who is in `image`, given the boxes (N, 4) of all tracks and of those that have walked."""
        foreground = self.foreground = self._background.subtract(image)
        restore_pale_people(foreground, self.sizes)
        close_ups, blobs = find_close_ups(find_blobs(foreground.solid), foreground.solid, self.sizes)
        found = [Sighting(blob.box, (blob.middle, blob.bottom)) for blob in close_ups]
        left_over = blobs
        if self.sizes.known:
            explanation = Explanation(foreground, self.sizes, taken=close_ups)
            figures = explanation.follow(expected)
            figures += [figure for blob in blobs for figure in explanation.discover(blob)]
            restless = self._background.restlessness
            found += [figure._replace(must_walk=restless.covers(figure.box)) for figure in figures]
            smallest = MIN_BLOB_SHARE * self.sizes.aspect * self.sizes.smallest**2
            left_over = [
                b for b in blobs if b.area >= smallest and explanation.left_over(b) > (1 - EXPLAINED) * b.area
            ]
        found += [self._plain(blob, foreground) for blob in left_over if blob.area >= MIN_BLOB]
        if self._background.due(time):
            self._learn(time, blobs, close_ups, walkers)
        return found

    def _plain(self, blob: Blob, foreground: Foreground) -> Sighting:
        """The feet are under the lowest rows, which matters where a wide lens makes people lean."""
        blob = blob if self.sizes.from_above else standing_part(blob, foreground.solid)
        body = foreground.solid[blob.window]
        skipped = 0 if self.sizes.from_above else blob.height * 2 // 3
        moments = cv2.moments(body[skipped:])
        x = blob.left + 0.5 + moments["m10"] / moments["m00"]
        y = blob.top + 0.5 + moments["m01"] / moments["m00"] if self.sizes.from_above else blob.bottom
        return Sighting(blob.box, (x, y), must_walk=True)

    def _learn(self, time: float, blobs: list[Blob], close_ups: list[Blob], walkers: Array) -> None:
        patience = np.zeros(self.size[::-1], np.float32)
        self._sitters = [(seen, blob) for seen, blob in self._sitters if 0 <= time - seen < SITTER_MEMORY]
        self._sitters += [(time, blob) for blob in close_ups]
        for _, blob in self._sitters:
            patience[blob.window] = CLOSE_UP_PATIENCE
        margins = 0.1 * walkers[:, 3:]
        corners = np.hstack([walkers[:, :2] - margins, walkers[:, :2] + walkers[:, 2:] + margins])
        for left, top, right, bottom in np.maximum(corners, 0).astype(int).tolist():
            patience[top:bottom, left:right] = WALKER_PATIENCE
        self._background.learn(time, patience)

        def teaches(blob: Blob) -> bool:
            walks = patience[(blob.top + blob.bottom) // 2, int(blob.middle)] == WALKER_PATIENCE
            return walks or blob.height > TALL * self.size[1]

        self.sizes.learn(
            [
                standing_part(blob, self.foreground.solid)
                for blob in blobs
                if blob.area >= MIN_BLOB and teaches(blob)
            ]
        )
