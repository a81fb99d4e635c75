"""What the rig asks of the map between two views, whichever method learns it.

A pair model is made as `Model(first_size, second_size, channels=None)` and works in pixels of those sizes.
The rig calls `score`, may revise the scores with a third view, and then calls `choose` and `learn`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from cmap_live.data import Array, Mode, Phase, Point, Tracked

Arrays = Mapping[str, NDArray[Any]]


class Choice(NamedTuple):
    first: int
    second: int
    confidence: float


class Positions(NamedTuple):
    """Where N people should be in the other view."""

    points: Array  # (N, 2); NaN where the map does not know
    confidence: Array  # (N,)
    radius: Array  # (N,) px
    velocities: Array  # (N, 2) of `points`, px a second; 0 where that is not known


class Progress(NamedTuple):
    phase: Phase
    progress: float


class PairModel(Protocol):
    def score(self, first: Tracked, second: Tracked) -> Array:
        """Return (N, M): how likely each two are one person. Follows tracks, but changes nothing saved."""

    def choose(self, scores: Array) -> list[Choice]:
        """Pick the matches to report."""

    def learn(self, first: Tracked, second: Tracked, scores: Array) -> None:
        """Learn from the frame that was last scored."""

    def expect(self, people: Tracked, *, reverse: bool = False) -> Positions:
        """Say where the people of the frame that was last scored should be in the other view's frame."""

    def predict(self, points: Array, *, reverse: bool = False) -> Positions:
        """Carry points (N, 2) of the first view into the second, or back. Changes nothing."""

    def density(self, point: Point, *, reverse: bool = False) -> Array:
        """Return the predicted density of one point, as a grid of equal cells over the other view."""

    def modes(self, point: Point, *, reverse: bool = False) -> list[Mode]:
        """Return the peaks of that density, best first."""

    def coverage(self, *, reverse: bool = False) -> Array:
        """Return how well the map is known, 0 to 1, as a grid over the first view, or over the second."""

    def progress(self) -> Progress:
        """Say how far learning has come."""

    def arrays(self) -> Arrays:
        """Return a copy of all that was learned, as plain numeric arrays."""

    def restore(self, arrays: Arrays) -> None:
        """Take over what `arrays` returned. Raise InputError if it does not fit."""
