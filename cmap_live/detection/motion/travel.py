"""Tells blobs that have gone somewhere from those that only sway, flicker or grow."""

from typing import NamedTuple

from cmap_live.detection.motion.blobs import Blob

WALKED = 0.4  # body lengths from its origin at which a blob is a walker
REACH = 0.5  # share of its width by which a blob may move between frames: a clock's next digit is farther
SPEED = 1.0  # body lengths a second more, for a walker
MEMORY_TIME = 0.6  # seconds for which a blob that is gone still passes its origin on
SAME_SIZE = 2.0  # how many times longer or shorter a blob may become between frames


class _Seen(NamedTuple):
    blob: Blob
    origin: Blob | None  # None once it has walked
    time: float


class Travel:
    """Each blob takes over the origin of the nearest earlier one, however many others do too."""

    def __init__(self) -> None:
        self._seen: list[_Seen] = []

    def walked(self, blobs: list[Blob], time: float) -> list[bool]:
        earlier = [seen for seen in self._seen if 0 <= time - seen.time <= MEMORY_TIME]
        reaches = [(seen, seen.blob.middle, _reach(seen.blob, time - seen.time)) for seen in earlier]
        now, continued = [], set()
        for blob in blobs:
            middle, own = blob.middle, REACH * blob.width
            near = [
                seen
                for seen, x, reach in reaches
                if abs(x - middle) <= reach + own and _continues(blob, seen.blob, time - seen.time)
            ]
            nearest = min(near, key=lambda seen: _distance(blob, seen.blob), default=_Seen(blob, blob, time))
            origin = nearest.origin
            if origin and not 1 / SAME_SIZE < blob.width / nearest.blob.width < SAME_SIZE:
                origin = blob  # it merged or split, as the two edges of a swaying bush do
            now.append(_Seen(blob, origin if origin and not _has_left(blob, origin) else None, time))
            continued.add(nearest)
        self._seen = now + [seen for seen in earlier if seen not in continued]
        return [seen.origin is None for seen in now]


def _distance(a: Blob, b: Blob) -> float:
    return max(abs(a.left + a.right - b.left - b.right), abs(a.top + a.bottom - b.top - b.bottom)) / 2


def _reach(earlier: Blob, seconds: float) -> float:
    return REACH * earlier.width + SPEED * seconds * earlier.length


def _continues(blob: Blob, earlier: Blob, seconds: float) -> bool:
    if _distance(blob, earlier) > _reach(earlier, seconds) + REACH * max(blob.width - earlier.width, 0):
        return False
    return 1 / SAME_SIZE < blob.length / earlier.length < SAME_SIZE


def _has_left(blob: Blob, origin: Blob) -> bool:
    """Whether opposite edges both moved the same way, which a thing that only grows or shrinks cannot."""
    left, top, right, bottom = (now - then for now, then in zip(blob[:4], origin[:4], strict=True))
    distance = max(min(left, right), min(-left, -right), min(top, bottom), min(-top, -bottom))
    return distance > WALKED * max(blob.length, origin.length)
