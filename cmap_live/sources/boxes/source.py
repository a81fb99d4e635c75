"""Detections from a file: on their own, or laid on the frames of a video."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from cmap_live.config.limits import check_frame_size
from cmap_live.data import Frame, Size
from cmap_live.errors import InputError
from cmap_live.sources.boxes import EVERYTHING, Selection
from cmap_live.sources.boxes.checks import check_boxes_fit
from cmap_live.sources.boxes.reading import BoxFile, read_boxes
from cmap_live.sources.source import Source
from cmap_live.sources.unstated_rate import rate_or_default

log = logging.getLogger(__name__)


class BoxFileSource:
    """Frames without pixels. A frame that the file skips has nobody in it."""

    live = False

    def __init__(
        self, path: Path, *, size: Size | None, rate: float | None, selection: Selection = EVERYTHING
    ) -> None:
        self._boxes = _Boxes(path, selection)
        stated = self._boxes.file.size
        if size and stated and size != stated:
            log.warning("%s states the size %dx%d, which is used in place of --size", path, *stated)
        size = stated or size
        if size is None:
            raise InputError(f"{path}: it does not hold its image size; give --size WxH")
        check_frame_size(size, str(path))
        self._boxes.fit(size)
        self._size = size
        self.rate = rate_or_default(rate, str(path))
        self.frame_count = self._boxes.file.last_frame

    def frames(self) -> Iterator[Frame]:
        for number in range(1, self.frame_count + 1):
            yield self._boxes.on(Frame(number, (number - 1) / self.rate, self._size))


class WithBoxes:
    """A recording whose frames take their boxes, by frame number, from an outside detector's file."""

    live = False

    def __init__(self, source: Source, path: Path, selection: Selection = EVERYTHING) -> None:
        if source.live:
            raise InputError(f"{path}: boxes from a file fit a recording, not a live camera")
        self._source = source
        self._boxes = _Boxes(path, selection)
        self.rate = source.rate
        self.frame_count = source.frame_count

    def frames(self) -> Iterator[Frame]:
        for index, frame in enumerate(self._source.frames()):
            if index == 0:
                self._boxes.fit(frame.size)
            yield self._boxes.on(frame)


class _Boxes:
    def __init__(self, path: Path, selection: Selection) -> None:
        self._path = path
        self._tracked = selection.track_ids
        self.file = read_boxes(path, selection, hidden=False)
        if self._tracked:
            self.file = _with_sound_ids(self.file, path)

    def fit(self, size: Size) -> None:
        self.file = self.file.in_pixels(size)
        check_boxes_fit(self.file.boxes, size, self._path)

    def on(self, frame: Frame) -> Frame:
        file, rows = self.file, self.file.rows_of(frame.number)
        scores = None if file.scores is None else file.scores[rows]
        track_ids = file.ids[rows] if self._tracked else None
        return replace(frame, boxes=file.boxes[rows], scores=scores, track_ids=track_ids)


def _with_sound_ids(file: BoxFile, path: Path) -> BoxFile:
    """An id that two boxes of one frame share is no track."""
    pairs = np.column_stack((file.frames, file.ids))
    _, pair, counts = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
    given = file.ids >= 0
    shared = given & (counts[pair.ravel()] > 1)
    if len(given) and 2 * shared.sum() >= given.sum():
        cause = "the boxes of a frame share their ids" if shared.any() else "it has no ids"
        raise InputError(f"{path}: --track-ids needs a tracker's ids, but {cause}; leave the flag out")
    if shared.any():
        first = file.frames[shared][0]
        log.warning("%s: %d boxes share an id within a frame, first in frame %d", path, shared.sum(), first)
    return replace(file, ids=np.where(given & ~shared, file.ids, -1))
