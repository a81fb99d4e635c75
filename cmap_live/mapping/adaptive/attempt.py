"""One attempt to learn a pair of views from nothing: a map, its track evidence, and its record."""

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.adaptive.evidence import Evidence
from cmap_live.mapping.adaptive.ground import Ground
from cmap_live.mapping.adaptive.reading import Reading
from cmap_live.mapping.adaptive.saving import nest, part
from cmap_live.mapping.adaptive.search import PlaneSearch
from cmap_live.mapping.adaptive.skill import Skill, gain
from cmap_live.mapping.adaptive.view import Both, View
from cmap_live.mapping.pair import Arrays

# The search for a plane runs for this many lessons, and after that only while the map is unproven.
YOUTH = 120
# Then it runs once in this many rounds, as most such pairs of views never will overlap.
LATER_SEARCHES = 4


class Attempt:
    def __init__(self, views: tuple[View, View]) -> None:
        self.ground = Ground(views)
        self.skill = Skill()
        self._evidence = Evidence()
        self._search = PlaneSearch()

    def match(self, time: float, people: Both) -> tuple[Reading, Array]:
        """Return the map's reading of a frame, and the probabilities (N, M) if the map is to be trusted."""
        reading = self.ground.read(people)
        first, second = (
            np.sqrt(known.shared / len(known.shared)) / (1 - known.shared) for known in reading.known
        )
        return reading, self._evidence.weigh(time, people, reading.ratios, first[:, None] * second)

    def learn(self, time: float, reading: Reading, scores: Array, activity: tuple[Array, Array]) -> None:
        """Take one lesson: a frame, its probabilities (N, M), and how much each person counts."""
        # People put out of the other camera's sight cannot test it, so a small overlap is enough.
        first, second = (activity[view] * (1 - self.ground.out_of_sight(reading, view)) for view in (0, 1))
        self.skill.add(*gain(reading, (first, second)))
        self.ground.learn(time, reading, scores, activity)
        young = self.skill.lessons <= YOUTH
        searching = young or not self.skill.established
        if searching and self._search.add(reading.people, scores, every=1 if young else LATER_SEARCHES):
            if found := self._search.better_than(self.ground.plane):
                self.ground.adopt(*found)
        else:
            self.ground.refit()

    def arrays(self) -> Arrays:
        return nest(map=self.ground.arrays(), skill=self.skill.arrays())

    def restore(self, arrays: Arrays) -> None:
        self.ground.restore(part(arrays, "map"))
        self.skill.restore(part(arrays, "skill"))
