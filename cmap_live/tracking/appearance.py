"""Tells people apart by their colours, within one view. Colours are never compared between views."""

import math

import numpy as np

from cmap_live.data import Array
from cmap_live.tracking.track import Colours, Person, Track

# Standard deviations of brightness and the two colour axes, before the view has shown its own: of one person
# from frame to frame, and between people. Each counts as this many stripes.
WITHIN, BETWEEN = np.array([0.2, 0.05, 0.06]), np.array([0.35, 0.08, 0.1])
FIRST_SAMPLES, MOST_SAMPLES = 100.0, 3000.0
FREEDOM = 4.0
# Stripes and channels err together, as when a box is off or someone turns, so each counts for this share.
INDEPENDENCE = 0.35
# A track's likeness averages over this many seconds, which count as this many independent looks.
LIKENESS_SECONDS, LOOKS = 0.5, 6.5
BOUNDS = (-3.0, 4.0)  # of the log odds of one look
# A person's colours average over this many seconds, and are half believed after this many.
MEMORY_SECONDS, HALF_KNOWN = 30.0, 1.0
SURE = 4.0  # log odds by which a track's person must lead, for the track to teach their colours
MOST_DOUBT = 2.0  # nor does it teach while it looks more like someone else by these log odds
LONGEST_LOOK = 0.4


class Appearance:
    def __init__(self, view: int) -> None:
        self._view = view
        self._time = -math.inf
        self._samples = FIRST_SAMPLES
        self._mean: Array | float = 0.0
        self._within: Array = WITHIN**2
        self._overall: Array = WITHIN**2 + BETWEEN**2

    def update(self, time: float, tracks: list[Track], colours: Array, people: list[Person]) -> None:
        """Take one frame's tracks and their colours (N, stripes, 4). Judge them first, then learn."""
        seconds, self._time = min(abs(time - self._time), LONGEST_LOOK), time
        values = colours[..., :3]
        weights = colours[..., 3:] ** 2 * np.array([track.streak > 0 for track in tracks])[:, None, None]
        doubts = [0.0] * len(tracks)
        if known := [person for person in people if self._view in person.colours]:
            odds = self._log_odds(values, weights, [person.colours[self._view] for person in known])
            shares = -np.expm1(-seconds * weights.mean(axis=(1, 2)) / LIKENESS_SECONDS)
            for track, share, row in zip(tracks, shares.tolist(), odds.tolist(), strict=True):
                old = track.likeness
                for person, new in zip(known, row, strict=True):
                    old[person] = (1 - share) * old.get(person, 0.0) + share * LOOKS * new
            doubts = [_doubt(track, self._view) for track in tracks]
        self._learn(tracks, values, weights, seconds, doubts)

    def _log_odds(self, values: Array, weights: Array, known: list[Colours]) -> Array:
        """Return (N, people): that each is each known person, rather than anyone."""
        means, seconds = np.array([each.mean for each in known]), np.array([each.weight for each in known])
        belief = seconds / (seconds + HALF_KNOWN)
        variance = self._overall + belief * (np.minimum(self._within, self._overall) - self._overall)
        same = _log_density(values[:, None] - (self._mean + belief * (means - self._mean)), variance)
        anyone = _log_density(values - self._mean, self._overall)
        odds = ((same - anyone[:, None]) * weights[:, None]).sum(axis=(2, 3))
        return np.clip(INDEPENDENCE * odds / np.maximum(weights.mean(axis=(1, 2)), 0.3)[:, None], *BOUNDS)

    def _learn(
        self, tracks: list[Track], values: Array, weights: Array, seconds: float, doubts: list[float]
    ) -> None:
        self._samples = min(self._samples + len(tracks), max(MOST_SAMPLES, len(tracks)))
        shares = weights / self._samples
        self._mean = self._mean + (4 * shares * (values - self._mean)).sum(axis=0) / max(
            4 * shares.sum() / 6, 1
        )
        self._overall = self._overall + (shares * _excess(values - self._mean, self._overall)).sum(axis=0)
        for track, value, weight, share, doubt in zip(tracks, values, weights, shares, doubts, strict=True):
            if track.person is None or track.lead < SURE or doubt > MOST_DOUBT:
                continue
            own = track.person.colours.setdefault(self._view, Colours(value.copy(), np.zeros_like(weight)))
            if own.weight.min() > HALF_KNOWN:
                self._within = self._within + share * _excess(value - own.mean, self._within)
            own.weight = np.minimum(own.weight + seconds * weight, MEMORY_SECONDS)
            own.mean += seconds * weight / np.maximum(own.weight, 1e-9) * (value - own.mean)


def _doubt(track: Track, view: int) -> float:
    """Return the log odds by which the track looks more like someone else than its person, once known."""
    own = track.person.colours.get(view) if track.person else None
    if own is None or track.person is None or own.weight.mean() < HALF_KNOWN:
        return 0.0
    return max(track.likeness.values(), default=0.0) - track.likeness.get(track.person, 0.0)


def _log_density(errors: Array, variance: Array) -> Array:
    return -(FREEDOM + 1) / 2 * np.log1p(errors**2 / (FREEDOM * variance)) - np.log(variance) / 2


def _excess(errors: Array, variance: Array) -> Array:
    """Return how far errors exceed a variance of Student's t. A floor keeps it above 0 in grey pictures."""
    return (FREEDOM + 1) / (FREEDOM + errors**2 / variance) * errors**2 + (WITHIN / 4) ** 2 - variance
