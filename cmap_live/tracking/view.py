"""Links one view's detections from frame to frame, and notes where two tracks might have been swapped."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from cmap_live.data import NOBODY, USUAL_HEIGHT, Array, Detections, Size, Tracked
from cmap_live.tracking.appearance import Appearance
from cmap_live.tracking.kalman import BoxFilters, Rows, to_states
from cmap_live.tracking.scene import Births, Heights
from cmap_live.tracking.track import CERTAIN, Track

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

# The odds that someone who was detected in the last frame is detected again.
DETECTION_ODDS = 9.0
# The chance that someone who was lost comes back at all: from inside the frame, and from beyond its edge.
RETURNS, RETURNS_FROM_OUTSIDE = 0.7, 0.2
EDGE = 0.03  # box sizes from the side of the frame within which a box has reached it
# Seconds for which a lost track is kept, with a person and without, and how many are kept besides one for
# each detection. The limit bounds the work that a flood of false boxes can cause.
LOST_SECONDS, TENTATIVE_SECONDS = 20.0, 2.0
MOST_LOST = 24
LONGEST_STEP = 0.5  # one frame counts for no more seconds than this
FIRST_STEP = 0.1
MISS_COST, LOWEST_SCORE = 2.0, -2.0  # a box that is missing a third of the time never gains score
MOVED = 0.3  # box sizes from where it began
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
        self.lasting = 0.5  # the share of new tracks that are seen again at once
        self._view = view
        self._births = Births()
        self._numbers = itertools.count()
        self._heights_time = -math.inf
        self._last: tuple[Detections, Tracked] | None = None

    def update(self, time: float, size: Size, detections: Detections) -> Tracked:
        if self._last and detections is self._last[0] and detections is not NOBODY:
            # Filtered again, a slower camera's frame would look like people stopping dead.
            return replace(self._last[1], time=time, repeated=True)
        self._advance(time, size)
        boxed = bool(detections.boxes[:, 3].any())
        states = to_states(detections.boxes) if boxed else self._around(detections.points)
        measured = np.ones(len(states), bool) if detections.scores is None else detections.scores != 0
        own_ids = np.full(len(states), -1) if detections.track_ids is None else detections.track_ids
        rows = self._associate(states, own_ids)
        self._continue(rows, states, measured)
        self._begin(rows, states, own_ids, measured)
        self.current = [self.tracks[row] for row in rows.tolist()]

        down = (detections.points[:, 1] - states[:, 1]) / np.maximum(states[:, 2], 1)
        velocities = self.filters.velocities[rows]
        velocities[:, 1] += down * velocities[:, 2]
        numbers = np.array([track.number for track in self.current], np.int64)
        heights = detections.boxes[:, 3] if boxed else None
        tracked = Tracked(time, detections.points, heights, numbers, velocities[:, :2], size, measured)
        if measured.any() and abs(time - self._heights_time) >= HEIGHT_SECONDS:
            self._heights_time, self.point_in_box = time, float(down.mean())
            self.heights.learn(detections.points[measured], np.maximum(states[measured, 2], 1), size)
        self._drop_old()
        self._last = detections, tracked
        return tracked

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
            self.tracks, step = [], FIRST_STEP
            self.filters.keep([])
        if size != self.size:
            self.filters.rescale(size[0] / self.size[0], size[1] / self.size[1])
        self.time, self.size, self.step = time, size, min(max(step, 1e-3), LONGEST_STEP)
        self.filters.predict(step)
        self._births.advance(self.step)

    def _around(self, points: Array) -> Array:
        height = USUAL_HEIGHT * math.sqrt(self.size[0] * self.size[1])
        return np.column_stack([points - (0, height), np.tile([height, height / 3], (len(points), 1))])

    def _associate(self, states: Array, own_ids: Numbers) -> Rows:
        """Return (N,) the row of the track that each detection continues, or -1."""
        continued = np.full(len(states), -1)
        if not self.tracks or not len(states):
            return continued
        # The log odds that a detection is this track's, rather than a newcomer's while the track is missed.
        gains = self.filters.log_densities(states) + self._log_rates()[:, None]
        gains -= self._births.log_densities(states, self.size)
        if own_ids.max() >= 0:
            known = np.array([[track.own_id] for track in self.tracks])
            gains = np.where(own_ids >= 0, np.where(known == own_ids, OWN_ID_GAIN, -OWN_ID_GAIN), gains)
        rows, columns = linear_sum_assignment(np.maximum(gains, 0), maximize=True)
        gained = gains[rows, columns] > 0
        rows, columns = rows[gained], columns[gained]
        continued[columns] = rows
        self._share_evidence(gains, rows, columns)
        return continued

    def _log_rates(self) -> Array:
        """Return (tracks,) the log of the odds a second that each is detected now."""
        odds = []
        for track, (x, _, height, width) in zip(self.tracks, self.filters.states.tolist(), strict=True):
            if track.streak:
                odds.append(
                    (DETECTION_ODDS if track.hits > 1 else self.lasting / (1 - self.lasting)) / self.step
                )
                continue
            inside = min(x, self.size[0] - x) - width / 2 > EDGE * height
            returns = RETURNS if inside else RETURNS_FROM_OUTSIDE
            gap = self.time - max(track.seen, track.placed)
            odds.append(returns * min(track.hits / 5, 1) / (gap + self.step) / (1 + gap / 5))
        return np.log(odds)

    def _share_evidence(self, gains: Array, rows: Rows, columns: Rows) -> None:
        """Give each track its rivals' evidence, less the log odds by which the swap with them lost."""
        taking = np.zeros((len(gains), len(gains)))  # [t, u]: the gain of track t with what u got
        taking[:, rows] = gains[:, columns]
        own = taking.diagonal()
        margins = own[:, None] + own - np.maximum(taking, 0) - np.maximum(taking.T, 0)
        margins[np.maximum(taking, taking.T) <= 0] = math.inf
        np.fill_diagonal(margins, math.inf)
        first, second = np.nonzero(margins < 2 * CERTAIN)
        rivals = {u: dict(self.tracks[u].evidence) for u in second.tolist()}
        for row, gain in zip(rows.tolist(), own[rows].tolist(), strict=True):
            if gain < CERTAIN:  # it may be a newcomer
                evidence = self.tracks[row].evidence
                evidence.update({person: min(odds, gain) for person, odds in evidence.items()})
        for t, u, margin in zip(
            first.tolist(), second.tolist(), margins[first, second].tolist(), strict=True
        ):
            evidence = self.tracks[t].evidence
            for person, odds in rivals[u].items():
                if odds - margin / 2 > evidence.get(person, 0.0):
                    evidence[person] = odds - margin / 2

    def _continue(self, rows: Rows, states: Array, measured: Mask) -> None:
        found = (rows >= 0) & measured
        own, hit = rows[found], set(rows[found].tolist())
        for row, track in enumerate(self.tracks):
            if track.streak and track.hits == 1:
                self.lasting += (min(max(row in hit, 0.2), 0.95) - self.lasting) / 20
            if row not in hit:
                track.streak = 0
                track.score = max(track.score - MISS_COST * self.step, LOWEST_SCORE)
        if not hit:
            return
        tracks, states = [self.tracks[row] for row in own.tolist()], states[found]
        self.filters.correct(own, states, steady=np.array([track.streak > 2 for track in tracks]))
        for track, (x, top, height, width) in zip(tracks, states.tolist(), strict=True):
            track.seen, track.hits, track.streak = self.time, track.hits + 1, track.streak + 1
            track.score += self.step
            track.moved = track.moved or abs(complex(x, top) - track.origin) > MOVED * max(height, width)

    def _begin(self, rows: Rows, states: Array, own_ids: Numbers, measured: Mask) -> None:
        """Start a track for each detection that continues none, and enter it in `rows`."""
        new = np.flatnonzero(rows < 0)
        if not len(new):
            return
        if self._last:  # those in the first frame were there before
            self._births.add(states[new[measured[new]]], self.size)
        self.filters.add(states[new])
        for index in new.tolist():
            rows[index] = len(self.tracks)
            origin = complex(*states[index, :2])
            track = Track(next(self._numbers), self._view, self.time, origin, int(own_ids[index]))
            track.streak = int(measured[index])
            track.score = self.step * track.streak
            self.tracks.append(track)

    def _drop_old(self) -> None:
        current = set(self.current)

        def age(row: int) -> float:
            """Return how much of its time a track has used up."""
            track = self.tracks[row]
            if track in current:
                return -1.0
            latest = track.person is not None and track.person.tracks.get(self._view) is track
            unseen = self.time - max(track.seen, track.placed)
            return unseen / (LOST_SECONDS if latest else TENTATIVE_SECONDS)

        if len(current) == len(self.tracks):
            return
        ages = sorted((age(row), row) for row in range(len(self.tracks)))
        kept = sorted(row for used, row in ages[: 2 * len(current) + MOST_LOST] if used <= 1)
        if len(kept) < len(self.tracks):
            for row in set(range(len(self.tracks))).difference(kept):
                track = self.tracks[row]
                if track.person and track.person.tracks.get(self._view) is track:
                    del track.person.tracks[self._view]
            self.tracks = [self.tracks[row] for row in kept]
            self.filters.keep(kept)
