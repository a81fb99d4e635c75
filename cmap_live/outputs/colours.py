"""Each person's colour."""

from collections import Counter
from collections.abc import Collection, Mapping

Colour = tuple[int, int, int]  # blue, green, red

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

_KEPT_SECONDS = 30.0  # someone who is hidden for less than this comes back in the same colour


class ColourAssigner:
    """Gives each new id the colour that is least in use, so that few people share one."""

    def __init__(self) -> None:
        self._colours: dict[int, Colour] = {}
        self._last_seen: dict[int, float] = {}

    def assign(self, ids: Collection[int], time: float) -> Mapping[int, Colour]:
        """Return the colours of the `ids` that are in sight at `time`."""
        for gone in [key for key, seen in self._last_seen.items() if abs(time - seen) > _KEPT_SECONDS]:
            del self._last_seen[gone], self._colours[gone]
        for person in ids:
            if person not in self._colours:
                self._colours[person] = self._least_used(ids)
            self._last_seen[person] = time
        return {person: self._colours[person] for person in ids}

    def _least_used(self, ids: Collection[int]) -> Colour:
        """Of the colours least in sight, return the one whose last owner has been gone for longest."""
        in_sight = Counter(self._colours.get(person) for person in ids)
        by_time = sorted(self._last_seen, key=self._last_seen.__getitem__)
        recency = {self._colours[person]: rank for rank, person in enumerate(by_time)}
        return min(PALETTE, key=lambda colour: (in_sight[colour], recency.get(colour, -1)))
