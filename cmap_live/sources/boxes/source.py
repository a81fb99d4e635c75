"""Detections from a file: on their own, or laid on the frames of a video."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cmap_live.config.limits import check_frame_size
from cmap_live.data import Frame, Size
from cmap_live.errors import InputError
from cmap_live.sources.boxes.reading import BoxFile, read_boxes
from cmap_live.sources.source import Source
from cmap_live.sources.unstated_rate import rate_or_default

log = logging.getLogger(__name__)

# Projected labels do put a few boxes wholly outside the frame.
_MAX_SHARE_OUTSIDE = 0.05
_DOUBTFUL_SHARE_OUTSIDE = 0.01
_MIN_BOXES_TO_DOUBT = 100


class BoxFileSource:
    """Frames without pixels. A frame that the file skips has nobody in it."""

    live = False

    def __init__(self, path: Path, *, size: Size | None, rate: float | None) -> None:
        self._file = read_boxes(path)
        if size is None:
            raise InputError(f"{path}: a detection file does not hold its image size; give --size WxH")
        check_frame_size(size, str(path))
        _check_boxes_fit(self._file, size, path)
        self._size = size
        self.rate = rate_or_default(rate, str(path))
        self.frame_count = int(self._file.frames[-1])

    def frames(self) -> Iterator[Frame]:
        for number in range(1, self.frame_count + 1):
            boxes = self._file.boxes[self._file.rows_of(number)]
            yield Frame(number, (number - 1) / self.rate, self._size, boxes=boxes)


class WithBoxes:
    """A recording whose frames take their boxes, by frame number, from an outside detector's file."""

    live = False

    def __init__(self, source: Source, path: Path) -> None:
        if source.live:
            raise InputError(f"{path}: boxes from a file fit a recording, not a live camera")
        self._source = source
        self._path = path
        self._file = read_boxes(path)
        self.rate = source.rate
        self.frame_count = source.frame_count

    def frames(self) -> Iterator[Frame]:
        for index, frame in enumerate(self._source.frames()):
            if index == 0:
                _check_boxes_fit(self._file, frame.size, self._path)
            yield replace(frame, boxes=self._file.boxes[self._file.rows_of(frame.number)])


def _check_boxes_fit(file: BoxFile, size: Size, path: Path) -> None:
    corners = file.boxes[:, :2]
    reach = (corners + file.boxes[:, 2:]).max(axis=0)
    facts = f"size {size[0]}x{size[1]}, and the boxes reach x = {reach[0]:.0f} and y = {reach[1]:.0f}"
    outside = int((corners >= size).any(axis=1).sum())
    if outside > max(1, _MAX_SHARE_OUTSIDE * len(corners)):
        raise InputError(
            f"{path}: {outside} of {len(corners)} boxes lie wholly outside the image: it has {facts}; "
            "--size must be that of the frames they were detected in"
        )
    if outside > _DOUBTFUL_SHARE_OUTSIDE * len(corners):
        log.warning(
            "%s: %d boxes lie wholly outside; is --size right? The image has %s", path, outside, facts
        )
    elif len(corners) >= _MIN_BOXES_TO_DOUBT and (2 * reach <= size).all():
        log.warning("%s: the boxes keep to one corner; is --size right? The image has %s", path, facts)
