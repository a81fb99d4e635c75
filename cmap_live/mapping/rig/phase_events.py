"""Puts the changes of the pairs' phases into words, each once."""

from collections.abc import Sequence

from cmap_live.data import Event, PairStatus, Phase
from cmap_live.mapping.rig.map_set import Views
from cmap_live.mapping.rig.schedule import FEW_CAMERAS

# A moved camera's pairs notice one after the other, as people pass; the first waits for a second to agree.
PATIENCE_SECONDS = 5.0


class PhaseEvents:
    """Watches the pairs' statuses. Those given at the start are no news."""

    def __init__(self, statuses: Sequence[PairStatus]) -> None:
        self._told: dict[Views, Phase] = {status.views: status.phase for status in statuses}
        self._unexplained: dict[Views, float] = {}  # moved pairs not yet told of, and since when
        self._blamed: set[int] = set()  # cameras said to have moved, until their pairs have recovered

    def update(self, time: float, changed: Sequence[PairStatus], names: Sequence[str]) -> list[Event]:
        """Take the statuses whose phase has changed, and return what users should hear now."""
        texts = [text for status in changed if (text := self._note(time, status, names))]
        if self._unexplained:
            texts += self._blame(time, names)
        return [Event(time, text) for text in texts]

    def _note(self, time: float, status: PairStatus, names: Sequence[str]) -> str | None:
        views, phase, _ = status
        before = self._told.get(views)
        if phase in ("waiting", "learning") or phase == before:
            return None
        self._told[views] = phase
        if phase == "moved":
            self._unexplained[views] = time
            return None
        self._blamed = {camera for camera in self._blamed if self._pairs(camera, "moved")}
        both = f"{names[views[0]]} and {names[views[1]]}"
        if phase == "ready":
            return f"the map between {both} is ready" + (" again" if before == "moved" else "")
        # With many cameras most pairs are apart by design, and a line for each would bury the news.
        if len(names) <= FEW_CAMERAS or before in ("ready", "moved"):
            return f"{both} do not seem to overlap"
        return None

    def _blame(self, time: float, names: Sequence[str]) -> list[str]:
        texts = []
        for views, since in list(self._unexplained.items()):
            suspects = [camera for camera in views if self._pairs(camera, "moved") > 1]
            steady = [camera for camera in views if self._pairs(camera, "ready")]
            if self._blamed.intersection(views):
                pass
            elif len(suspects) == 1:
                self._blamed.update(suspects)
                texts.append(f"{names[suspects[0]]} moved; relearning its maps")
            elif steady and 0 <= time - since < PATIENCE_SECONDS:
                continue
            else:
                likely = [names[camera] for camera in views if camera not in steady]
                hint = f", probably {likely[0]}" if len(likely) == 1 else ""
                texts.append(f"{names[views[0]]} or {names[views[1]]} moved{hint}; relearning their map")
            del self._unexplained[views]
        return texts

    def _pairs(self, camera: int, phase: Phase) -> int:
        return sum(camera in views and told == phase for views, told in self._told.items())
