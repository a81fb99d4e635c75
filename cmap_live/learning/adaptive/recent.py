"""At high frame rates people hardly move between frames, so the local fit around each serves a few frames."""

import math

import numpy as np

from cmap_live.learning.adaptive.local import Guess, LocalMap
from cmap_live.learning.adaptive.view import People

# A fit is made anew after this long, or when a person has moved this far from it, in units.
FIT_SECONDS = 0.09
FIT_REACH = 0.02


class RecentGuess:
    def __init__(self, local: LocalMap) -> None:
        self._local = local
        self._time = -math.inf
        self._rows: dict[int, int] = {}  # by track
        self._points = np.zeros((0, 2))
        self._guess: Guess | None = None

    def guess(self, time: float, people: People) -> Guess:
        """Return the local map's guess, by the latest fit where that covers everyone."""
        tracks = people.tracks.tolist()
        if self._guess and 0 < time - self._time < FIT_SECONDS and all(map(self._rows.__contains__, tracks)):
            rows = np.array([self._rows[track] for track in tracks])
            steps = people.points - self._points.take(rows, axis=0)
            if np.abs(steps).max() < FIT_REACH:
                guess = Guess._make(part.take(rows, axis=0) for part in self._guess)
                return guess._replace(points=guess.points + (guess.slopes @ steps[:, :, None])[:, :, 0])
        self._time, self._points = time, people.points
        self._rows = {track: row for row, track in enumerate(tracks)}
        self._guess = self._local.guess(people)
        return self._guess
