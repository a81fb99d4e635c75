"""A recorder's segments as one recording."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from cmap_live.data import Frame
from cmap_live.errors import InputError
from cmap_live.sources.source import Source
from cmap_live.sources.timestamps import LONGEST_GAP, GapReport

if TYPE_CHECKING:
    from cmap_live.sources.video import VideoFile

log = logging.getLogger(__name__)

# A name gives whole seconds, and a recorder cuts at the next key frame, so a shorter gap by name is none.
_NAME_SLACK = 2.5
_DATE_AND_TIME = re.compile(
    r"(?<!\d)(20\d\d)\D?(\d\d)\D?(\d\d)\D{0,4}(\d\d)(?:/[^/]+/|\D)?(\d\d)\D?(\d\d)(?:\d{3})?(?!\d)", re.ASCII
)
_SHORT_DATE_AND_TIME = re.compile(r"(?<!\d)([12]\d)(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_\d{6}(?!\d)", re.ASCII)
# Dahua's: 2024-05-01/001/dav/10/10.00.00-10.05.00
_DATE_ABOVE_TIMES = re.compile(
    r"(20\d\d)-(\d\d)-(\d\d)/(?:.*/)?(\d\d)\.(\d\d)\.(\d\d)-\d\d\.[^/]*$", re.ASCII
)
_UNIX_TIME = re.compile(r"(?<!\d)(1\d{9})(?:\d{3})?(?!\d)", re.ASCII)


class Segments:
    """Videos in the order given. Each follows the last, unless its timestamps or its name put it later."""

    live = False
    frame_count = None

    def __init__(self, name: str, paths: Sequence[Path], *, rate: float | None) -> None:
        self.name = name
        self.started = time_in_name(paths[0])
        self.delay = 0.0  # seconds before its first segment
        self._paths = paths
        self._given_rate = rate
        for path in paths:
            with suppress(InputError):
                self.rate = self._open(path).rate
                return
        raise InputError(f"{name}: none of its {len(paths)} videos can be read")

    def frames(self) -> Iterator[Frame]:
        number, start, end = 0, self.delay, self.delay
        stamp: float | None = None
        gaps = GapReport(self.name, 1 / self.rate)
        for path in self._paths:
            try:
                video = self._open(path)
            except InputError as error:
                log.warning("%s; it is passed over", error)
                if time_in_name(path) is None and path.is_file() and path.stat().st_size:
                    start, end, stamp = end, 2 * end - start, None  # as long as the one before it
                continue
            own_clock = None if stamp is None or video.first_stamp is None else video.first_stamp - stamp
            if own_clock is not None and -video.period / 2 < start + own_clock - end <= LONGEST_GAP:
                start += own_clock
            else:
                start = self._start_by_name(path, end)
            stamp = video.first_stamp
            for frame in video.frames(report_gaps=False):
                number += 1
                gaps.note(start + frame.time)
                end = start + frame.time + video.period
                yield replace(frame, number=number, time=start + frame.time)

    def _open(self, path: Path) -> "VideoFile":
        from cmap_live.sources.video import VideoFile  # PyAV is slow to import, and detection files need none

        return VideoFile(path, rate=self._given_rate)

    def _start_by_name(self, path: Path, earliest: float) -> float:
        named = time_in_name(path)
        if named is None or self.started is None:
            return earliest
        start = self.delay + named - self.started
        return start if start > earliest + _NAME_SLACK else earliest


def time_in_name(path: Path) -> float | None:
    """Return the date and time that a file's name holds, or else its folders and name do, in seconds."""
    whole = "/".join(path.with_suffix("").parts[-5:])
    for pattern, text in (
        (_DATE_AND_TIME, path.stem),
        (_SHORT_DATE_AND_TIME, path.stem),
        (_DATE_ABOVE_TIMES, whole),
        (_DATE_AND_TIME, whole),
    ):
        for found in pattern.finditer(text):
            year, month, day, hour, minute, second = map(int, found.groups())
            year = 2000 + year % 100
            if found.end() > len(text) - len(path.stem):
                with suppress(ValueError):
                    return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    unix = _UNIX_TIME.search(path.stem)
    return float(unix[1]) if unix else None


def start_together(sources: Sequence[Source]) -> None:
    """Where all sources are dated segments, put them on one clock: each may begin at its first motion."""
    dated = [(own.started, own) for own in sources if isinstance(own, Segments) and own.started is not None]
    first = min((started for started, _ in dated), default=0.0)
    if len(dated) < len(sources) or any(started - first > LONGEST_GAP for started, _ in dated):
        return
    for started, source in dated:
        if started - first > _NAME_SLACK:
            source.delay = started - first
            log.info("%s: by its names, it begins %.0f s after the earliest", source.name, source.delay)
