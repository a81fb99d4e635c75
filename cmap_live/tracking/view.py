"""The tracks of one view: `propose` links a frame's detections to them, and `commit` settles that."""

import itertools
import math
from dataclasses import replace

import numpy as np

from cmap_live.data import NOBODY, USUAL_HEIGHT, Array, Detections, Size, Tracked
from cmap_live.tracking.appearance import Appearance
from cmap_live.tracking.association import assign, share_evidence
from cmap_live.tracking.heights import Heights
from cmap_live.tracking.kalman import BoxFilters, Rows, to_states
from cmap_live.tracking.track import Track
from cmap_live.tracking.traffic import Traffic

# Seconds for which a lost track is kept, with a person and without, and how many are kept besides one for
# each detection. The limit bounds the work that a flood of false boxes can cause.
LOST_SECONDS, TENTATIVE_SECONDS = 20.0, 2.0
MOST_LOST = 24
LONGEST_STEP = 0.5  # one frame counts for no more seconds than this
FIRST_STEP = 0.1
MISS_COST, LOWEST_SCORE = 2.0, -2.0  # a box that is missing a third of the time never gains score
MOVED = 0.15  # box sizes from where it began
HEIGHT_SECONDS = 0.3  # between the frames that heights are learned from
OWN_ID_GAIN = 1000.0  # outweighs any geometry
PLACED_VARIANCE = 0.15**2


class ViewTracks:
    """`current` holds the track of each detection of the latest frame."""

    def __init__(self, view: int, size: Size) -> None:
        self.size = size
        self.tracks: list[Track] = []  # one for each filter
        self.current: list[Track] = []
        self.filters = BoxFilters()
        self.heights = Heights()
        self.appearance = Appearance(view)
        self.time = -math.inf
        self.step = FIRST_STEP
        self.point_in_box = 1.0  # how far down a box its point lies: 1 for feet
        self.traffic = Traffic()
        self.gains = np.zeros((0, 0))  # see association.py
        self.rows: Rows = np.zeros(0, np.intp)
        self._view = view
        self._numbers = itertools.count()
        self._heights_time = -math.inf
        self._detections = NOBODY
        self._states = np.zeros((0, 4))
        self._measured = np.zeros(0, bool)
        self._tracked: Tracked | None = None

    def propose(self, time: float, size: Size, detections: Detections) -> Tracked:
        """Take a frame, and return its people as this view alone would link them."""
        if self._tracked and detections is self._detections and detections is not NOBODY:
            # Filtered again, a slower camera's frame would look like people stopping dead.
            return replace(self._tracked, time=time, repeated=True)
        self._advance(time, size)
        boxed = bool(detections.boxes[:, 3].any())
        self._detections, self._states = (
            detections,
            to_states(detections.boxes) if boxed else self._around(detections.points),
        )
        self._measured = (
            np.ones(len(detections), bool) if detections.scores is None else detections.scores != 0
        )
        self.gains = self._gains()
        self.rows = assign(self.gains)
        numbers = [self.tracks[row].number if row >= 0 else next(self._numbers) for row in self.rows.tolist()]
        velocities = np.vstack([self.filters.velocities, np.zeros(4)])[self.rows]
        down = (detections.points[:, 1] - self._states[:, 1]) / np.maximum(self._states[:, 2], 1)
        velocities[:, 1] += down * velocities[:, 2]
        heights = detections.boxes[:, 3] if boxed else None
        self._tracked = Tracked(
            time,
            detections.points,
            heights,
            np.array(numbers, np.int64),
            velocities[:, :2],
            size,
            self._measured,
        )
        if abs(time - self._heights_time) >= HEIGHT_SECONDS and self._measured.any():
            self._heights_time, self.point_in_box = time, float(down.mean())
            seen = self._measured
            self.heights.learn(detections.points[seen], np.maximum(self._states[seen, 2], 1), size)
        return self._tracked

    def commit(self, opinions: Array | None = None) -> None:
        """Update the tracks with the proposed frame. `opinions` are what other views add to the gains."""
        assert self._tracked
        gains = self.gains if opinions is None else self.gains + opinions
        rows = self.rows.copy() if opinions is None else assign(gains)
        if gains.size:
            share_evidence(self.tracks, gains, rows)
        self._continue(rows, gains)
        self._begin(rows, self._tracked.tracks.tolist())
        self.current = [self.tracks[row] for row in rows.tolist()]
        self._drop_old()

    def states_at(self, points: Array, aspects: Array) -> Array:
        """Return the states (N, 4) of people of the usual height, given points and widths over heights."""
        heights = self.heights.at(points, self.size)
        return np.column_stack(
            [points[:, 0], points[:, 1] - self.point_in_box * heights, heights, aspects * heights]
        )

    def place(self, tracks: list[Track], points: Array) -> None:
        """Move lost tracks to the points where other views put their people."""
        rows = np.array([self.tracks.index(track) for track in tracks])
        old = self.filters.states[rows]
        self.filters.place(rows, self.states_at(points, old[:, 3] / old[:, 2]), PLACED_VARIANCE)
        for track in tracks:
            track.placed = self.time

    def _advance(self, time: float, size: Size) -> None:
        step = time - self.time
        if not 0 <= step <= LOST_SECONDS:  # the first frame, or the clock jumped
            self._keep([])
            step = FIRST_STEP
        if size != self.size:
            self.filters.rescale(size[0] / self.size[0], size[1] / self.size[1])
        self.time, self.size, self.step = time, size, min(max(step, 1e-3), LONGEST_STEP)
        self.filters.predict(step)
        self.traffic.advance(self.step)

    def _around(self, points: Array) -> Array:
        height = USUAL_HEIGHT * math.sqrt(self.size[0] * self.size[1])
        return np.column_stack([points - (0, height), np.tile([height, height / 3], (len(points), 1))])

    def _gains(self) -> Array:
        if not self.tracks or not len(self._states):
            return np.zeros((len(self.tracks), len(self._states)))
        rates = [[self.traffic.log_rate(track, self.time, self.step)] for track in self.tracks]
        gains = self.filters.log_densities(self._states) + rates
        gains -= self.traffic.log_birth_rates(self._states, self.size)
        if (own_ids := self._detections.track_ids) is None:
            return gains
        same = np.array([[track.own_id] for track in self.tracks]) == own_ids
        return np.where(own_ids >= 0, np.where(same, OWN_ID_GAIN, -OWN_ID_GAIN), gains)

    def _continue(self, rows: Rows, gains: Array) -> None:
        found = np.flatnonzero((rows >= 0) & self._measured)
        own, states = rows[found], self._states[found]
        for row in set(range(len(self.tracks))).difference(own.tolist()):
            track = self.tracks[row]
            if not track.long_lost:
                self.traffic.note_miss(track, self.filters.states[row].tolist(), self.size, self.time)
            track.streak, track.score = 0, max(track.score - MISS_COST * self.step, LOWEST_SCORE)
        if not len(found):
            return
        tracks = [self.tracks[row] for row in own.tolist()]
        self.filters.correct(own, states, steady=np.array([track.streak > 2 for track in tracks]))
        for track, (x, top, height, width), gain in zip(
            tracks, states.tolist(), gains[own, found].tolist(), strict=True
        ):
            track.state, track.since = [x, top, height, width], self.time if track.long_lost else track.since
            self.traffic.note_hit(track, gain)
            track.seen, track.hits, track.streak = self.time, track.hits + 1, track.streak + 1
            track.score += self.step
            track.moved = track.moved or abs(complex(x, top) - track.origin) > MOVED * max(height, width)

    def _begin(self, rows: Rows, numbers: list[int]) -> None:
        """Start a track for each detection that continues none, and enter it in `rows`."""
        new, own_ids, first = np.flatnonzero(rows < 0).tolist(), self._detections.track_ids, not self.tracks
        if new:
            self.filters.add(self._states[new])
        for index in new:
            state, measured = self._states[index].tolist(), bool(self._measured[index])
            number = numbers[index] if self.rows[index] < 0 else next(self._numbers)
            track = Track(number, self._view, self.time, complex(*state[:2]), state)
            track.own_id = -1 if own_ids is None else int(own_ids[index])
            track.streak, track.score = int(measured), self.step * measured
            if measured and not (first and len(new) > 1):  # a crowd in the first frame was there before
                self.traffic.note_birth(state, self.size)
            rows[index] = len(self.tracks)
            self.tracks.append(track)

    def _drop_old(self) -> None:
        current = set(self.current)

        def age(row: int) -> float:
            """Return how much of its time a track has used up."""
            track = self.tracks[row]
            if track in current:
                return -1.0
            unseen = self.time - max(track.seen, track.placed)
            return unseen / (LOST_SECONDS if track.is_latest else TENTATIVE_SECONDS)

        if len(current) == len(self.tracks):
            return
        ages = sorted((age(row), row) for row in range(len(self.tracks)))
        kept = sorted(row for used, row in ages[: 2 * len(current) + MOST_LOST] if used <= 1)
        if len(kept) < len(self.tracks):
            self._keep(kept)

    def _keep(self, rows: list[int]) -> None:
        for row in set(range(len(self.tracks))).difference(rows):
            track = self.tracks[row]
            if track.person and track.is_latest:
                del track.person.tracks[self._view]
        self.tracks = [self.tracks[row] for row in rows]
        self.filters.keep(rows)
