"""Short tracks within one camera. They steady the points and carry a person through a missed frame."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from cmap_live.config.limits import MAX_DETECTIONS
from cmap_live.data import NOBODY, Array, Detections, Frame, Size
from cmap_live.detection.tracks import MEMORY_TIME, Finder, Sighting, Track

# Lengths are in body lengths, so that they hold at any distance and resolution.
REACH = 0.3  # how far from where they were expected a person may be found at once,
REACH_SPEED = 1.0  # and how much farther for each second unseen: a brisk walk
NEARER = 0.03  # how much higher the feet of someone in front may seem to be
LONGEST_GAP = 2.0  # seconds between frames over which motion is not carried on
INSTANT = 0.01  # seconds that such a gap, or a step back in time, counts for
MIN_INSIDE = 0.25  # share of a box that must be in the frame


class Steadied:
    """The detector that follows a finder's sightings from frame to frame."""

    def __init__(self, find: Finder) -> None:
        self._find = find
        self._tracks: list[Track] = []
        self._time = 0.0
        self._size: Size = (1, 1)

    def __call__(self, frame: Frame) -> Detections:
        step = frame.time - self._time
        for track in self._tracks:
            # Tracks outlast a break in time or size, so that people who stand still stay known.
            track.advance(step if 0 < step <= LONGEST_GAP else INSTANT)
            if frame.size != self._size:
                track.rescale(frame.size[0] / self._size[0], frame.size[1] / self._size[1])
        self._time, self._size = frame.time, frame.size

        sightings = self._find(frame, self._tracks)
        continued = self._continue_tracks(sightings)
        self._tracks = [track for track in self._tracks if track.alive]
        self._tracks += [
            Track(new) for index, new in enumerate(sightings) if new.sure and index not in continued
        ]
        del self._tracks[MAX_DETECTIONS:]
        return _within([track for track in self._tracks if track.shown], frame.size)

    def _continue_tracks(self, sightings: list[Sighting]) -> list[int]:
        """Correct each track by the sighting that continues it, and return which those are."""
        if not self._tracks or not sightings:
            for track in self._tracks:
                track.covered = 0.0
            return []
        old = np.array([track.box for track in self._tracks])
        new = np.array([sighting.box for sighting in sightings])
        reach = [[REACH + REACH_SPEED * min(track.missed_for, MEMORY_TIME)] for track in self._tracks]
        fit = np.maximum(1 - _distances(old, new) / reach, 0)
        rows, columns = linear_sum_assignment(fit, maximize=True)
        paired = fit[rows, columns] > 0
        rows, columns = rows[paired], columns[paired]

        cover = _shares_behind(old, new[columns])
        cover[rows, np.arange(len(rows))] = 0  # nobody is behind themselves
        for track, covered in zip(self._tracks, cover.sum(1).tolist(), strict=True):
            track.covered = min(covered, 1.0)
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            self._tracks[row].correct(sightings[column])
        return list(columns.tolist())


def _distances(old: Array, new: Array) -> Array:
    """Return (N, M): how far apart the tops and the feet of two sets of boxes are, in body lengths."""
    left, top, width, height = (new - old[:, None]).transpose(2, 0, 1)
    return np.sqrt((left + width / 2) ** 2 + (top**2 + (top + height) ** 2) / 2) / old[:, 2:].max(1)[:, None]


def _shares_behind(old: Array, new: Array) -> Array:
    """Return (N, M): how much of each old box is behind each new one. Lower feet are nearer."""
    old_far, new_far = (old[:, :2] + old[:, 2:])[:, None], new[:, :2] + new[:, 2:]
    shared = np.maximum(np.minimum(old_far, new_far) - np.maximum(old[:, None, :2], new[:, :2]), 0).prod(2)
    nearer = new_far[:, 1] > old_far[..., 1] - NEARER * old[:, 3:]
    return shared * nearer / (old[:, 2:3] * old[:, 3:])


def _within(tracks: list[Track], size: Size) -> Detections:
    """Cut boxes and points to the frame, and leave out those who have all but left it."""
    if not tracks:
        return NOBODY
    boxes = np.array([track.box for track in tracks])
    points = np.array([track.point for track in tracks])
    cut = np.minimum(np.maximum(np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:], points]), 0), size * 3)
    cut[:, 2:4] -= cut[:, :2]
    cut = cut[cut[:, 2] * cut[:, 3] > MIN_INSIDE * boxes[:, 2] * boxes[:, 3]]
    return Detections(cut[:, :4], cut[:, 4:])
