"""Progress, events and the closing summary, on stderr."""

import logging
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cmap_live.data import Result
from cmap_live.outputs.wording import advice, clock, plan_status

if TYPE_CHECKING:
    from rich.progress import Progress

log = logging.getLogger(__name__)

_BAR_INTERVAL = 0.2
_PLAIN_STEPS = 10  # with no terminal to redraw in, a file's progress takes this many lines at most
_PLAIN_INTERVAL = 2.0
_PLAIN_INTERVAL_LIVE = 60.0


class Terminal:
    """`expected` is the number of frames to come, where known."""

    def __init__(self, expected: int | None) -> None:
        self._expected = expected
        self._bar = _make_bar(expected) if sys.stderr.isatty() else None
        self._started = self._reported = time.monotonic()
        self._frames = self._frames_reported = self._detections = self._matches = 0
        self._last: Result | None = None

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def write(self, result: Result) -> None:
        self._last = result
        self._frames += not result.idle
        self._detections += sum(len(view.detections) for view in result.views)
        self._matches += len(result.matches)
        for event in result.events:
            log.info("[%s] %s", clock(event.time), event.text)
        if self._report_due():
            self._reported, self._frames_reported = time.monotonic(), self._frames
            self._report(result)

    def summarize(self, written: Sequence[Path]) -> None:
        seconds = time.monotonic() - self._started
        counts = f"{self._detections:,} detections"
        if self._last and self._last.pairs:
            counts += f", {self._matches:,} matches. {advice(self._last)}"
        rate = self._frames / max(seconds, 1e-3)
        log.info("Done: %s frames in %.1f s (%.1f a second), %s", f"{self._frames:,}", seconds, rate, counts)
        if self._last and (status := plan_status(self._last)):
            log.info("%s", status)
        for camera in self._last.cameras if self._last else ():
            if camera.dropped:
                log.info("%s: %s frames dropped to keep up", camera.name, f"{camera.dropped:,}")
        for path in written:
            log.info("Wrote %s", path)

    def _report_due(self) -> bool:
        waited = time.monotonic() - self._reported
        if self._bar:
            return waited > _BAR_INTERVAL
        if self._expected is None:
            return waited > _PLAIN_INTERVAL_LIVE
        a_step_on = (self._frames - self._frames_reported) * _PLAIN_STEPS >= self._expected
        return a_step_on and waited > _PLAIN_INTERVAL

    def _report(self, result: Result) -> None:
        status = advice(result) if result.pairs else ""
        if any(pair.phase == "ready" for pair in result.pairs):
            status = f"{status} {plan_status(result)}".strip()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._frames, description=status, refresh=True)
        elif self._expected:
            share = min(self._frames / self._expected, 1)
            bar = "#" * round(share * _PLAIN_STEPS)
            log.info("[%-*s] %3.0f%%, frame %d. %s", _PLAIN_STEPS, bar, 100 * share, self._frames, status)
        else:
            log.info("[%s] frame %d. %s", clock(result.time), self._frames, status)


def _make_bar(expected: int | None) -> "Progress":
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    bar = progress.Progress(
        progress.BarColumn(bar_width=20),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn() if expected else progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True)),
        console=Console(file=sys.stderr),
        auto_refresh=False,
        transient=True,
        expand=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=expected)
    return bar
