"""Finds people as what differs from the empty scene.

All the work is done on a small picture. Foreground becomes people in three ways, tried in this order:
someone close to the lens, figures of the learned size, and plain blobs for whatever those leave over.
"""

import math

import cv2
import numpy as np

from cmap_live.data import Array, Frame, Image, Size
from cmap_live.detection.motion.background import Background
from cmap_live.detection.motion.blobs import Blob, find_blobs
from cmap_live.detection.motion.close_up import find_close_ups
from cmap_live.detection.motion.disturbances import Restlessness
from cmap_live.detection.motion.exposure import Floats
from cmap_live.detection.motion.figures import Explanation
from cmap_live.detection.motion.shadows import restore_pale_people, standing_part
from cmap_live.detection.motion.sizes import Sizes
from cmap_live.detection.tracks import Sighting, Track

WORKING_PIXELS = 256 * 192  # every camera is scaled to this area, so that its resolution changes nothing
MIN_BLOB = 25  # pixels of that picture
MIN_BLOB_SHARE = 0.25  # of the box of the smallest figure, once that is known
UNEXPLAINED = 0.8  # share of a blob that figures must leave, for it to be someone else
TALL = 0.15  # share of the picture's height; nothing taller is a burnt-in digit
MARGIN = 0.1  # around a walker, in their height, in which the scene is not learned

# Seconds.
EARLY_PERIOD, LATER_PERIOD = 0.19, 0.39  # the scene changes too slowly to be worth learning from every frame
EARLY = 30.0  # for which the scene may still hold people, and sizes are new
LONGEST_STEP = 1.0  # that one frame may count for, after a gap
WALKER_PATIENCE = 600.0  # for which a walker may stand still; after that it is likely a parked car
SITTER_PATIENCE = 60.0  # the same for someone close to the lens, who may be a patch of sunlight
SITTER_MEMORY = 3.0  # someone who has sat there from the start shows only while they move


class MotionFinder:
    def __init__(self, *, sensitivity: float) -> None:
        self._sensitivity = sensitivity
        self.view: SmallView | None = None

    def __call__(self, frame: Frame, tracks: list[Track]) -> list[Sighting]:
        # The first frame fixes the working size, so that a stream that changes size keeps what was learned.
        size = self.view.size if self.view else _working_size(frame.size)
        image = frame.image(size)
        self.view = self.view or SmallView(image, frame.time, sensitivity=self._sensitivity)
        x, y = frame.size[0] / size[0], frame.size[1] / size[1]
        expected = np.array([track.box for track in tracks]).reshape(-1, 4) / (x, y, x, y)
        walked = np.array([track.walked for track in tracks], bool)
        return [found.scaled(x, y) for found in self.view.find(image, frame.time, expected, expected[walked])]


def _working_size(size: Size) -> Size:
    """Sides are multiples of 8, which video scalers handle fastest."""
    scale = math.sqrt(WORKING_PIXELS / (size[0] * size[1]))
    return max(8, 8 * round(size[0] * scale / 8)), max(8, 8 * round(size[1] * scale / 8))


class SmallView:
    """What has been learned of one camera's view, in pixels of the small picture."""

    def __init__(self, image: Image, time: float, *, sensitivity: float) -> None:
        self.size = (image.shape[1], image.shape[0])
        self.sizes = Sizes(self.size)
        self._background = Background(image, sensitivity=sensitivity)
        self.foreground = self._background.subtract(image)  # of the latest frame
        self._restlessness = Restlessness(image.shape[:2])
        self._sitters: list[tuple[float, Blob]] = []
        self._began_at = self._learned_at = time

    def find(self, image: Image, time: float, expected: Array, walkers: Array) -> list[Sighting]:
        """Return who is in `image`, given the boxes (N, 4) of all tracks and of those that have walked."""
        self.foreground = self._background.subtract(image)
        restore_pale_people(self.foreground, self.sizes)
        solid = self.foreground.solid
        close_ups, blobs = find_close_ups(find_blobs(solid), solid, self.sizes)
        figures, left_over = self._figures(expected, blobs, close_ups) if self.sizes.known else ([], blobs)
        found = [
            *(Sighting(blob.box, (blob.middle, blob.bottom)) for blob in close_ups),
            *figures,
            *(self._plain(blob) for blob in left_over if blob.area >= MIN_BLOB),
        ]
        period = EARLY_PERIOD if time - self._began_at < EARLY else LATER_PERIOD
        if not 0 <= time - self._learned_at < period:
            self._learn(time, blobs, close_ups, walkers)
        return found

    def _figures(
        self, expected: Array, blobs: list[Blob], close_ups: list[Blob]
    ) -> tuple[list[Sighting], list[Blob]]:
        """Return the figures, and the sizeable blobs that they leave over."""
        explanation = Explanation(self.foreground, self.sizes, taken=close_ups)
        figures = explanation.follow(expected)
        figures += [figure for blob in blobs for figure in explanation.discover(blob)]
        smallest = MIN_BLOB_SHARE * self.sizes.aspect * self.sizes.smallest**2
        sizeable = (blob for blob in blobs if blob.area >= smallest)
        return (
            [figure._replace(must_walk=self._restlessness.covers(figure.box)) for figure in figures],
            [blob for blob in sizeable if explanation.left_over(blob) > UNEXPLAINED * blob.area],
        )

    def _plain(self, blob: Blob) -> Sighting:
        """From above, the feet are under the middle. Else they are under the legs, however a person leans."""
        solid, from_above = self.foreground.solid, self.sizes.from_above
        blob = blob if from_above else standing_part(blob, solid)
        moments = cv2.moments(solid[blob.window][0 if from_above else blob.height * 2 // 3 :])
        x = blob.left + 0.5 + moments["m10"] / moments["m00"]
        y = blob.top + 0.5 + moments["m01"] / moments["m00"] if from_above else blob.bottom
        return Sighting(blob.box, (x, y), must_walk=True)

    def _learn(self, time: float, blobs: list[Blob], close_ups: list[Blob], walkers: Array) -> None:
        step, self._learned_at = min(abs(time - self._learned_at), LONGEST_STEP), time
        self._sitters = [(seen, blob) for seen, blob in self._sitters if 0 < time - seen < SITTER_MEMORY]
        self._sitters += [(time, blob) for blob in close_ups]
        patience = self._patience(walkers)
        self._background.learn(step, patience)
        self._restlessness.learn(step, self.foreground.solid, walkers)

        def teaches(blob: Blob) -> bool:
            walks = patience[(blob.top + blob.bottom) // 2, int(blob.middle)] == WALKER_PATIENCE
            return blob.area >= MIN_BLOB and (walks or blob.height > TALL * self.size[1])

        self.sizes.learn([standing_part(blob, self.foreground.solid) for blob in blobs if teaches(blob)])

    def _patience(self, walkers: Array) -> Floats:
        """Return a picture of the seconds for which whoever is at each pixel may stay still."""
        patience = np.zeros(self.size[::-1], np.float32)
        for _, blob in self._sitters:
            patience[blob.window] = SITTER_PATIENCE
        margins = MARGIN * walkers[:, 3:]
        corners = np.hstack([walkers[:, :2] - margins, walkers[:, :2] + walkers[:, 2:] + margins])
        for left, top, right, bottom in np.maximum(corners, 0).astype(int).tolist():
            patience[top:bottom, left:right] = WALKER_PATIENCE
        return patience
