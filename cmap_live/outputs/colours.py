"""Which colour each matched person wears."""

from collections import Counter
from collections.abc import Mapping

from cmap_live.data import Result

Colour = tuple[int, int, int]  # blue, green, red
Sighting = tuple[int, int]  # view, detection

# After Okabe and Ito's palette for colour-blind readers, adjusted to stand out on video and from grey.
# The colours that stay furthest apart come first, as they are handed out first.
PALETTE: tuple[Colour, ...] = (
    (0, 159, 240),  # orange
    (245, 195, 100),  # sky blue
    (80, 240, 250),  # yellow
    (235, 105, 20),  # blue
    (10, 75, 215),  # vermilion
    (80, 200, 40),  # green
    (200, 90, 235),  # magenta
)

# A person stays coloured this long after their last match, so that a missed frame does not flicker.
_HOLD_SECONDS = 0.4
# Their colour is kept for them this long, so that they get it back after passing behind something.
_RESERVE_SECONDS = 30.0


class ColourAssigner:
    """Gives each newly matched id the colour that is least in use, so that few people never share one."""

    def __init__(self) -> None:
        self._assigned: dict[int, tuple[Colour, float]] = {}  # id: colour, time of the last match

    def assign(self, result: Result) -> Mapping[Sighting, Colour]:
        """Return the colour of every detection that has one. The others are unmatched."""
        now = result.time
        self._assigned = {
            key: assigned
            for key, assigned in self._assigned.items()
            if abs(now - assigned[1]) <= _RESERVE_SECONDS
        }
        groups = [(_person(result, group, number), group) for number, group in enumerate(_groups(result))]
        held = {key: colour for key, (colour, time) in self._assigned.items() if now - time <= _HOLD_SECONDS}
        colours = {}
        for person, group in groups:
            if person not in held:
                held[person] = self._least_used(person, held)
            self._assigned[person] = (held[person], now)
            colours.update(dict.fromkeys(group, held[person]))
        for index, view in enumerate(result.views):
            for detection, seen in enumerate(view.ids):
                if seen is not None and seen in held:
                    colours.setdefault((index, detection), held[seen])
        return colours

    def _least_used(self, person: int, held: Mapping[int, Colour]) -> Colour:
        """Of the colours least in sight, prefer the person's earlier one, then one kept for no other."""
        present = Counter(held.values())
        earlier = self._assigned[person][0] if person in self._assigned else None
        reserved = Counter(colour for colour, _ in self._assigned.values())
        return min(PALETTE, key=lambda colour: (present[colour], colour != earlier, reserved[colour]))


def _person(result: Result, group: list[Sighting], number: int) -> int:
    """Return the id that a group goes by, or a stand-in below 0 if it has none."""
    ids = (result.views[view].ids[detection] for view, detection in group)
    return next((person for person in ids if person is not None), -1 - number)


def _groups(result: Result) -> list[list[Sighting]]:
    """Return the sets of detections that matches join, as the paper's methods may match many to many."""
    group_of: dict[Sighting, list[Sighting]] = {}
    for match in sorted(result.matches, key=lambda match: -match.confidence):
        first, second = (
            group_of.setdefault(end, [end]) for end in zip(match.views, match.detections, strict=True)
        )
        if first is not second:
            larger, smaller = (first, second) if len(first) >= len(second) else (second, first)
            larger.extend(smaller)
            group_of.update(dict.fromkeys(smaller, larger))
    return list({id(group): group for group in group_of.values()}.values())
