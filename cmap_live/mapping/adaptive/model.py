"""The pair model of the default method."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from cmap_live.data import Array, Mode, Point, Size
from cmap_live.mapping.adaptive import portrait
from cmap_live.mapping.adaptive.activity import ACTIVE, Activity
from cmap_live.mapping.adaptive.lag import Lag
from cmap_live.mapping.adaptive.reading import Located, Reading
from cmap_live.mapping.adaptive.soundness import Soundness
from cmap_live.mapping.adaptive.view import People, View, default_channels
from cmap_live.mapping.adaptive.watch import Watch
from cmap_live.mapping.cmap import CMap
from cmap_live.mapping.pair import Arrays, Choice, Positions, Standing, Tracked

# Frames closer together than this repeat each other, so only one of them is a lesson.
LESSON_SECONDS = 0.235
# One frame of a crowd teaches much, so a proven map takes no more matched people than this a second.
MATCHES_A_SECOND = 16.0
LONGEST_PAUSE = 1.0
# The map's recent form says nothing once no lesson has come for this long, as when learning is frozen.
FORM_SECONDS = 10.0
# A match is reported from a little above even odds, as a wrong link misleads more than a missing one.
WORTH_REPORTING = 0.6
# A prediction is left out below this confidence, which a radius of this many units halves.
WORTH_PREDICTING = 0.06
VAGUE_RADIUS = 0.15
# An upper bound on all that an attempt holds besides its two CMaps.
OTHER_BYTES = 1_500_000


class AdaptivePair:
    """A PairModel, whose methods are described there. `channels` is (across, down) for both views."""

    def __init__(self, first_size: Size, second_size: Size, channels: Size | None = None) -> None:
        self._views = View(first_size, channels), View(second_size, channels)
        self._activity = Activity(self._views[0]), Activity(self._views[1])
        self._watch = Watch(self._views)
        self._lag = Lag()
        self._soundness = Soundness(self._views)
        self._discount = np.zeros((0, 0))
        self._reading: Reading | None = None
        self._lesson_time = -math.inf

    @staticmethod
    def memory(first_size: Size, second_size: Size, channels: Size | None = None) -> int:
        """Return the most bytes that such a pair can take, which is while a challenger learns too."""
        first, second = (math.prod(channels or default_channels(size)) for size in (first_size, second_size))
        return 2 * (CMap.memory(first, second) + CMap.memory(second, first) + OTHER_BYTES)

    def score(self, first: Tracked, second: Tracked) -> Array:
        self._reading = None
        if not len(first.points) or not len(second.points):
            return np.zeros((len(first.points), len(second.points)))
        people = (
            self._views[0].people(first, self._lag.lead(0)),
            self._views[1].people(second, self._lag.lead(1)),
        )
        self._reading, scores = self._watch.current.match(first.time, people)
        skill = self._watch.current.skill
        form = skill.form(fresh=abs(first.time - self._lesson_time) < FORM_SECONDS)
        self._discount = self._soundness.judge(first.time, self._reading, scores, form) * skill.trust
        return scores * self._discount

    def choose(self, scores: Array) -> list[Choice]:
        rows, columns = linear_sum_assignment(np.maximum(scores - WORTH_REPORTING, 0), maximize=True)
        chosen = zip(rows.tolist(), columns.tolist(), scores[rows, columns].tolist(), strict=True)
        return [Choice(i, j, score) for i, j, score in chosen if score > WORTH_REPORTING]

    def learn(self, first: Tracked, second: Tracked, scores: Array) -> None:
        reading, time, gap = self._reading, first.time, abs(first.time - self._lesson_time)
        if gap < self._pause(scores) and not all(map(Activity.all_new, self._activity, (first, second))):
            return
        self._reading = None
        self._watch.current.ground.catch_up(time)
        if reading is None:
            return
        self._lesson_time = time
        scores = self._undiscounted(scores)
        activity = self._weigh(0, reading, scores, gap), self._weigh(1, reading, scores, gap)
        if max(activity[0].max(), activity[1].max()) >= ACTIVE:
            if self._watch.current.skill.established:
                self._lag.learn(gap, reading, scores * np.minimum(activity[0][:, None], activity[1]))
            self._watch.learn(time, reading, scores, activity)

    def _pause(self, scores: Array) -> float:
        """Return the seconds from one lesson to the next."""
        matches = float(scores.sum()) if self._watch.current.skill.established else 0.0
        return max(LESSON_SECONDS, min(matches / MATCHES_A_SECOND, LONGEST_PAUSE))

    def _weigh(self, view: int, reading: Reading, scores: Array, gap: float) -> Array:
        # A new track that a proven map cannot match is mostly a flicker, and a night of those proves nothing.
        credible = (scores.sum(axis=1 - view) > WORTH_REPORTING) | (not self._watch.current.skill.established)
        return self._activity[view].weigh(reading.people[view], gap, credible)

    def _undiscounted(self, scores: Array) -> Array:
        """Take the doubt about the map back out of the scores, or a doubted map could never improve."""
        scores = np.minimum(scores / np.maximum(self._discount, 1e-30), 1)
        return scores / np.maximum(np.maximum(scores.sum(axis=0), scores.sum(axis=1, keepdims=True)), 1)

    def expect(self, people: Tracked, *, reverse: bool = False) -> Positions:
        source, reading = int(reverse), self._reading
        if reading is None:  # the other view is empty
            return self.predict(people.points, reverse=reverse)
        found = self._trusted(reading.located[source], reading.people[source])
        # From the instant at which the views were compared to that of the other view's frame.
        points = found.points + self._lag.lead(source) * found.velocities
        return self._in_pixels(found._replace(points=points), reverse)

    def predict(self, points: Array, *, reverse: bool = False) -> Positions:
        if not len(points):
            return Positions(np.zeros((0, 2)), np.zeros(0), np.zeros(0), np.zeros((0, 2)))
        return self._in_pixels(self._locate(int(reverse), points), reverse)

    def _locate(self, source: int, points: Array) -> Positions:
        ground, people = self._watch.current.ground, self._views[source].anyone_at(points)
        return self._trusted(ground.locate(source, people, ground.local[source].guess(people)), people)

    def _trusted(self, found: Located, people: People) -> Positions:
        """Return positions in units, with less confidence where they are vague or the map is in doubt."""
        radius, trust = found.radius, self._watch.current.skill.trust
        confidence = found.confidence * trust / (1 + (radius / VAGUE_RADIUS) ** 2)
        velocities = (found.slopes @ people.velocities[:, :, None])[:, :, 0]
        return Positions(found.points, confidence, radius, velocities)

    def _in_pixels(self, found: Positions, reverse: bool) -> Positions:
        target = self._views[not reverse]
        pixels = target.to_pixels(found.points)
        pixels[found.confidence < WORTH_PREDICTING] = np.nan
        return Positions(pixels, found.confidence, found.radius * target.unit, found.velocities * target.unit)

    def density(self, point: Point, *, reverse: bool = False) -> Array:
        current = self._watch.current
        return portrait.density(current.ground, int(reverse), np.array([point])) * current.skill.trust

    def modes(self, point: Point, *, reverse: bool = False) -> list[Mode]:
        target, current, place = self._views[not reverse], self._watch.current, np.array([point])
        best = self._locate(int(reverse), place)
        further, shares = portrait.further_modes(current.ground, int(reverse), place, best)
        points = np.concatenate([best.points, further])
        confidence = np.concatenate([best.confidence * (1 - shares.sum()), shares * current.skill.trust])
        shown = target.shows(points) & (confidence >= WORTH_PREDICTING)
        peaks = zip(confidence[shown].tolist(), target.to_pixels(points[shown]).tolist(), strict=True)
        return [Mode((x, y), share) for share, (x, y) in sorted(peaks, reverse=True)]

    def coverage(self, *, reverse: bool = False) -> Array:
        return portrait.coverage(self._watch.current.ground, int(reverse)) * self._watch.current.skill.trust

    def standing(self) -> Standing:
        return self._watch.standing()

    def arrays(self) -> Arrays:
        return self._watch.arrays()

    def restore(self, arrays: Arrays) -> None:
        watch = Watch(self._views)
        watch.restore(arrays)
        self._watch, self._reading = watch, None
