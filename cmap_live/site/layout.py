"""Decides which results carry the layout, which an export needs in order to be read alone."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from cmap_live.data import NO_PLAN, Layout, Line, Result, Zone

# Seconds after which it is repeated, for a subscriber that joins late and an export whose start is cut off.
_REPEAT = 10.0


class LayoutWatcher:
    def __init__(self, zones: Sequence[Zone], lines: Sequence[Line]) -> None:
        self._layout = Layout((), (), tuple(zones), tuple(lines))
        self._plan = NO_PLAN
        self._given = -math.inf

    def due(self, result: Result) -> Layout | None:
        """Return the layout if it or the plan has changed, or if it is time to repeat it."""
        if result.idle:
            return None
        known = self._layout.sizes or (None,) * len(result.views)
        sizes = tuple(
            view.frame.size if view.frame else size for view, size in zip(result.views, known, strict=True)
        )
        if sizes == known and result.plan is self._plan and result.time < self._given + _REPEAT:
            return None
        names = tuple(camera.name for camera in result.cameras)
        self._layout = self._layout._replace(names=names, sizes=sizes, started=self._started(result))
        self._plan, self._given = result.plan, result.time
        return self._layout

    def _started(self, result: Result) -> datetime | None:
        lag = max((camera.lag for camera in result.cameras), default=0.0)
        if self._layout.started or not lag:  # only live cameras lag
            return self._layout.started
        return (datetime.now().astimezone() - timedelta(seconds=result.time + lag)).replace(microsecond=0)
