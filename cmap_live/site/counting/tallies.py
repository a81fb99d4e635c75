"""From each person's offset over time to visits and crossings. Distances are metres, and times seconds."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

from cmap_live.data import Crossing, LineCount, Outline, ZoneCount
from cmap_live.site.counting.id_set import IdSet
from cmap_live.site.counting.shapes import Offset

# How far someone has to go past a line, or out of a zone, for it to count: more than a standing person sways.
LINE_MARGIN, ZONE_MARGIN = 0.2, 0.3
SHORTEST_VISIT = 1.0  # less is someone who cuts a corner
LONGEST_GAP = 5.0  # someone who is unseen for longer has gone
_STILL_INSIDE = 0.5  # someone who is unseen stays in the live count this long, so that it does not flicker
_SMOOTHING = 0.45  # the median over this long removes a box that is wrong for a frame or two
_WELL_INSIDE = 0.5  # an id that is first seen this far inside was not seen to walk in
_NEAR = 3.0  # people farther from a zone are not followed yet; nobody covers this between two frames
_ROUNDING = 1e-6

_Sample = tuple[float, float]  # a time, and how far inside a zone someone is then


class _Trace:
    """One person's smoothed offset, and the time that it holds for."""

    def __init__(self, time: float, offset: Offset) -> None:
        self.seen = self.time = time
        self.offset = self.latest = offset
        self._recent = deque([(time, offset)])

    def add(self, time: float, offset: Offset) -> None:
        self.seen, self.latest = time, offset
        self._recent.append((time, offset))
        while self._recent[0][0] < time - _SMOOTHING:
            self._recent.popleft()
        ordered = sorted(offset for _, offset in self._recent)
        low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
        self.offset = Offset((low.across + high.across) / 2, (low.along + high.along) / 2)
        self.time = (self._recent[0][0] + time) / 2


@dataclass
class _Stay:
    """Someone's time in and around a zone. It is a visit from when `seconds` reaches the shortest."""

    trace: _Trace
    appeared_inside: bool
    seconds: float = 0.0
    entered: float = 0.0
    left: float = 0.0
    is_visit: bool = False

    @property
    def unsmoothed(self) -> float:
        """The time inside that is not yet in `seconds`, as the smoothed trace runs a little behind."""
        inside = self.trace.offset.across > 0 and self.trace.latest.across > 0
        return self.trace.seen - self.trace.time if inside else 0.0


class ZoneTally:
    def __init__(self, name: str) -> None:
        self.name = name
        self._stays: dict[int, _Stay] = {}
        self._visitors = IdSet()
        self._inside: tuple[int, ...] = ()
        self._visits = self._most = self._appeared_inside = 0
        self._seconds = 0.0

    def update(self, time: float, offsets: dict[int, Offset]) -> list[Crossing]:
        crossings = self._drop([p for p, stay in self._stays.items() if time - stay.trace.seen > LONGEST_GAP])
        for person, offset in offsets.items():
            if stay := self._stays.get(person):
                before = stay.trace.time, stay.trace.offset.across
                stay.trace.add(time, offset)
                crossings += self._advance(person, stay, before, (stay.trace.time, stay.trace.offset.across))
            elif offset.across > -_NEAR:
                self._stays[person] = _Stay(_Trace(time, offset), offset.across > _WELL_INSIDE)
        self._inside = tuple(
            person
            for person, stay in sorted(self._stays.items())
            if stay.trace.offset.across > 0 and time - stay.trace.seen < _STILL_INSIDE
        )
        self._most = max(self._most, sum(person in offsets for person in self._inside))
        return crossings

    def finish(self) -> list[Crossing]:
        """End the visits that are still going on. No count changes."""
        return self._drop(list(self._stays))

    def count(self, outline: Outline) -> ZoneCount:
        seconds = self._seconds + sum(stay.unsmoothed for stay in self._stays.values())
        totals = len(self._visitors), self._visits, seconds, self._most, self._appeared_inside
        return ZoneCount(self.name, outline, self._inside, *totals)

    def _advance(self, person: int, stay: _Stay, before: _Sample, now: _Sample) -> list[Crossing]:
        crossings = []
        if span := _time_inside(before, now):
            stay.entered = stay.entered if stay.seconds else span[0]
            stay.left = span[1]
            stay.seconds += span[1] - span[0]
            self._seconds += span[1] - span[0]
        if not stay.is_visit and stay.seconds + stay.unsmoothed >= SHORTEST_VISIT - _ROUNDING and span:
            stay.is_visit = True
            self._visits += 1
            self._appeared_inside += self._visitors.add(person) and stay.appeared_inside
            crossings.append(Crossing(stay.entered, "enter", self.name, person))
        if stay.is_visit and now[1] < -ZONE_MARGIN:
            crossings.append(Crossing(stay.left, "leave", self.name, person, stay.seconds))
            self._stays[person] = _Stay(stay.trace, appeared_inside=False)
        return crossings

    def _drop(self, people: list[int]) -> list[Crossing]:
        crossings = []
        for person in people:
            stay = self._stays.pop(person)
            rest = stay.unsmoothed
            self._seconds += rest
            if stay.is_visit:
                crossings.append(Crossing(stay.left + rest, "leave", self.name, person, stay.seconds + rest))
        return crossings


def _time_inside(before: _Sample, now: _Sample) -> tuple[float, float] | None:
    """Return from when to when someone was inside, between two pairs of time and offset."""
    (start, first), (end, last) = before, now
    if first <= 0 and last <= 0:
        return None
    if first > 0 and last > 0:
        return start, end
    on_edge = start + (end - start) * first / (first - last)
    return (start, on_edge) if first > 0 else (on_edge, end)


@dataclass
class _Approach:
    """Someone's way with respect to a line."""

    trace: _Trace
    side: int = 0  # where they last were beyond the margin: 1 forward of the line, -1 behind it
    crossed: float | None = None  # when they last changed sides, if that was between the line's ends


class LineTally:
    def __init__(self, name: str) -> None:
        self.name = name
        self._people: dict[int, _Approach] = {}
        self._totals = {"forward": 0, "backward": 0}

    def update(self, time: float, offsets: dict[int, Offset]) -> list[Crossing]:
        self._people = {p: way for p, way in self._people.items() if time - way.trace.seen <= LONGEST_GAP}
        crossings = []
        for person, offset in offsets.items():
            if way := self._people.get(person):
                self._advance(way, time, offset)
            else:
                way = self._people[person] = _Approach(_Trace(time, offset))
            if abs(across := way.trace.offset.across) < LINE_MARGIN:
                continue
            side = 1 if across > 0 else -1
            if way.side == -side and way.crossed is not None:
                kind: Literal["forward", "backward"] = "forward" if side > 0 else "backward"
                self._totals[kind] += 1
                crossings.append(Crossing(way.crossed, kind, self.name, person))
            way.side = side
        return crossings

    def count(self, outline: Outline) -> LineCount:
        return LineCount(self.name, outline, **self._totals)

    @staticmethod
    def _advance(way: _Approach, time: float, offset: Offset) -> None:
        start, first = way.trace.time, way.trace.offset
        way.trace.add(time, offset)
        end, last = way.trace.time, way.trace.offset
        if (first.across > 0) != (last.across > 0):
            share = first.across / (first.across - last.across)
            between_ends = 0 <= first.along + share * (last.along - first.along) <= 1
            way.crossed = start + share * (end - start) if between_ends else None
