"""A result, together with the little of the past that viewers show."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cmap_live.data import NOBODY, CameraStatus, Event, Result, Size, View
from cmap_live.outputs.colours import Colour, ColourAssigner, Sighting

_KEPT_EVENTS = 50
# People in a view who make a crowd, and who keep it one: the gap stops the marks from changing to and fro.
_CROWD = {False: 11, True: 7}
_RATE_FRAMES = 30  # the rate is the mean over this many
_PAUSE_SECONDS = 5.0  # a longer wait for a frame is a pause or an outage, and no measure of the rate


@dataclass(frozen=True, eq=False)
class Display:
    """Never changed once made, so any thread may draw it."""

    result: Result
    sizes: tuple[Size | None, ...]  # the true shape of each camera's latest frame; None before its first
    colours: Mapping[Sighting, Colour] = field(default_factory=dict)
    events: tuple[Event, ...] = ()  # oldest first
    number: int = 0  # counts displays, the idle ones too
    crowded: bool = False
    frames: int = 0  # processed so far
    rate: float = 0.0  # processed in a second


class History:
    """Follows the results of a run. `latest` is valid from the start."""

    def __init__(self, names: Sequence[str], *, live: bool) -> None:
        cameras = tuple(
            CameraStatus(name, "reconnecting", "connecting") if live else CameraStatus(name, "live")
            for name in names
        )
        views = (View(None, NOBODY, ()),) * len(names)
        self.latest = Display(Result(0, 0.0, views, (), (), cameras, ()), (None,) * len(names))
        self._assigner = ColourAssigner()
        self._arrivals: deque[float] = deque(maxlen=_RATE_FRAMES)

    def add(self, result: Result) -> Display:
        before = self.latest
        sizes = zip(result.views, before.sizes, strict=True)
        self.latest = replace(
            before,
            result=result,
            sizes=tuple(size if view.frame is None else view.frame.display_size for view, size in sizes),
            colours=self._assigner.assign(result),
            events=(before.events + result.events)[-_KEPT_EVENTS:],
            crowded=max(len(view.ids) for view in result.views) >= _CROWD[before.crowded],
            number=before.number + 1,
            frames=before.frames + (not result.idle),
            rate=0.0 if result.idle else self._rate(),
        )
        return self.latest

    def _rate(self) -> float:
        now = time.monotonic()
        if self._arrivals and now - self._arrivals[-1] > _PAUSE_SECONDS:
            self._arrivals.clear()
        self._arrivals.append(now)
        span = now - self._arrivals[0]
        return (len(self._arrivals) - 1) / span if span else 0.0
