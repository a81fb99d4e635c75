"""Counts over time, in periods that grow with the export so that their number stays bounded."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

_MOST_PERIODS = 300
_ROUND_LENGTHS = (1, 5, 10, 30, 60, 300, 600, 1800, 3600, 10800, 21600, 86400)  # each divides the next


@dataclass
class Period:
    total: float = 0.0
    samples: int = 0
    highest: float = 0.0

    @property
    def mean(self) -> float:
        return self.total / max(self.samples, 1)

    def add(self, total: float, samples: int, highest: float) -> None:
        self.total += total
        self.samples += samples
        self.highest = max(self.highest, highest)


class Timeline:
    def __init__(self) -> None:
        self.length = 1  # of a period, in seconds
        self.start, self.end = float("inf"), float("-inf")
        self._series: dict[Hashable, dict[int, Period]] = defaultdict(lambda: defaultdict(Period))

    def reach(self, time: float) -> None:
        self.start, self.end = min(self.start, time), max(self.end, time)
        if self.end - self.start > self.length * _MOST_PERIODS:
            length = self.length_for(_MOST_PERIODS)
            self._series.update({key: self.periods(key, length) for key in list(self._series)})
            self.length = length

    def add(self, key: Hashable, time: float, value: float) -> None:
        self._series[key][int(time // self.length)].add(value, 1, value)

    def length_for(self, count: int) -> int:
        """Return the shortest round length of which `count` periods cover all the time."""
        length = self.length
        while self.end - self.start > length * count:
            length = next((longer for longer in _ROUND_LENGTHS if longer > length), 2 * length)
        return length

    def periods(self, key: Hashable, length: int) -> dict[int, Period]:
        """Return a series in periods of a round `length`, numbered from time 0."""
        merged: dict[int, Period] = defaultdict(Period)
        for index, period in sorted(self._series[key].items()):
            merged[index * self.length // length].add(period.total, period.samples, period.highest)
        return merged
