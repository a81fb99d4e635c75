"""Who is worth learning from. Someone who stands still, or a false box on a lamp post, says one thing for ever."""

import numpy as np

from cmap_live.data import Array
from cmap_live.learning.adaptive.view import People, View

# Slower than this, in body heights a second, is standing. A person who fills the frame counts as smaller.
WALKING_SPEED = 0.15
TALLEST = 0.3
# A place that has been occupied for about this long is ignored, however its box jitters.
HABIT_SECONDS = 15.0
HABITUAL = 0.6


class Activity:
    def __init__(self, view: View) -> None:
        self._unit = view.unit
        self._centres = view.cell_centres
        self._presence = np.zeros(len(self._centres))

    def weigh(self, people: People, velocities: Array, seconds: float) -> Array:
        """Return (N,) from 0 to 1, given `velocities` (N, 2) in px a second and the time since the last call."""
        speed = np.hypot(*velocities.T) / self._unit / np.minimum(people.heights, TALLEST)
        # A new track has no speed yet, and in shuffled frames every track is new.
        moving = np.where(speed == 0, 0.5, np.minimum(speed / WALKING_SPEED, 1) ** 2)
        fresh = self._presence[people.cells] < HABITUAL
        offsets = np.abs(self._centres - people.points[:, None])
        occupied = (np.maximum(offsets[..., 0], offsets[..., 1]) < 0.05).any(axis=0)
        self._presence += min(seconds, 1) / HABIT_SECONDS * (occupied - self._presence)
        return moving * fresh
