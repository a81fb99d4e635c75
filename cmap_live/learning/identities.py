"""One number for each person, across cameras and over time."""

from collections.abc import Sequence

from cmap_live.learning.pair import Tracked

Member = tuple[int, int]  # view, detection


class Identities:
    def __init__(self) -> None:
        self._known: dict[tuple[int, int], int] = {}
        self._next = 1

    def assign(
        self, time: float, seen: Sequence[Tracked | None], people: Sequence[dict[int, int]]
    ) -> tuple[tuple[int, ...], ...]:
        groups = [list(person.items()) for person in people]
        tracks = [[] if view is None else view.tracks.tolist() for view in seen]
        ids = [[0] * len(view) for view in tracks]
        grouped = {member for group in groups for member in group}
        alone = [[(v, i)] for v, view in enumerate(tracks) for i in range(len(view)) if (v, i) not in grouped]
        for group in [*groups, *alone]:
            known = sorted(self._known.get((v, tracks[v][i]), 0) for v, i in group)
            number = next((k for k in known if k and all(k not in ids[v] for v, _ in group)), self._next)
            self._next += number == self._next
            for v, i in group:
                ids[v][i] = number
        self._known = {(v, t): ids[v][i] for v, view in enumerate(tracks) for i, t in enumerate(view)}
        return tuple(map(tuple, ids))
