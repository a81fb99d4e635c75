"""A person, and their track in one view."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from cmap_live.data import Array

# The most evidence, in log odds, that a track can hold for being one person. It can still be overturned.
CERTAIN = 8.0


@dataclass(eq=False, slots=True)
class Person:
    """All that is known of someone, from every view."""

    id: int
    seen: float  # when any view last detected them
    seconds: float = 0.0  # for which they have been in view
    tracks: dict[int, Track] = field(default_factory=dict)  # the latest in each view
    colours: dict[int, Colours] = field(default_factory=dict)  # in each view; never compared between views
    company: dict[Person, float] = field(default_factory=dict)  # seconds seen beside each in one view
    exits: dict[int, tuple[float, list[float]]] = field(
        default_factory=dict
    )  # last time and state in each view
    earlier: dict[Person, float] = field(
        default_factory=dict
    )  # log odds that they are each of these, come back


@dataclass(eq=False, slots=True)
class Colours:
    """A running mean of the colours (stripes, 3) down a body."""

    mean: Array
    weight: Array  # (stripes, 1) seconds for which each was in sight


@dataclass(eq=False, slots=True)
class Track:
    """A chain of boxes in one view. It may have switched people, so it holds evidence for several."""

    number: int
    view: int
    seen: float  # when it was last detected
    origin: complex  # where it began, as x + iy
    state: list[float]  # its last detection: middle, top, height and width
    since: float = -math.inf  # when it last got its person, or was found again after a long loss
    own_id: int = -1  # the camera's own track id, with --track-ids
    hits: int = 1
    streak: int = 1  # frames in a row in which it was detected
    score: float = 0.0  # seconds seen less seconds missed, since it last had a person
    moved: bool = False
    person: Person | None = None
    evidence: dict[Person, float] = field(default_factory=dict)  # log odds of each against a stranger
    likeness: dict[Person, float] = field(default_factory=dict)  # the same, from recent colours
    lead: float = 0.0  # log odds by which its person beat the next best
    mismatch: float = 0.0  # seconds for which the maps have spoken against its person's other tracks
    placed: float = -math.inf  # when another view last moved it
    cell: int = 0  # where it was last lost, in the grid of Traffic
    at_edge: bool = False
    long_lost: bool = False

    @property
    def is_latest(self) -> bool:
        """Whether it is its person's track in this view, and not one that they have left behind."""
        return self.person is not None and self.person.tracks.get(self.view) is self
