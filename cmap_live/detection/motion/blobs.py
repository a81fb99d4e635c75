"""Connected patches of foreground, with the pieces of one body put together."""

from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.data import Image

MIN_PIECE = 6  # pixels of the small picture; fewer are noise
MAX_PIECES = 60  # more than this is rain or a shaking camera; the largest are kept
GAP = 0.25  # the widest gap between pieces of one body, in heights of the taller piece
MIN_UPRIGHTNESS = 1.8  # height over width
LYING = 0.3  # share of a blob's fullest column, below which a column holds only what lies on the ground


Box = tuple[float, float, float, float]


def window(box: Box, margin: float = 0.0) -> tuple[slice, slice]:
    """Return the rows and columns of a picture that a box covers, with a margin in pixels."""
    left, top, width, height = box
    first_row, last_row = int(top - margin + 0.5), int(top + height + margin + 0.5)
    first, last = int(left - margin + 0.5), int(left + width + margin + 0.5)
    return (
        slice(first_row if first_row > 0 else 0, last_row if last_row > 0 else 0),
        slice(first if first > 0 else 0, last if last > 0 else 0),
    )


class Blob(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int
    area: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def length(self) -> int:
        return max(self.right - self.left, self.bottom - self.top)

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    @property
    def box(self) -> tuple[float, float, float, float]:
        return self.left, self.top, self.width, self.height

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def moved(self, x: int, y: int) -> "Blob":
        return Blob(self.left + x, self.top + y, self.right + x, self.bottom + y, self.area)

    def joined(self, other: "Blob") -> "Blob":
        left, top = min(self.left, other.left), min(self.top, other.top)
        right, bottom = max(self.right, other.right), max(self.bottom, other.bottom)
        return Blob(left, top, right, bottom, self.area + other.area)


def find_pieces(mask: Image, *, min_area: float = MIN_PIECE) -> list[Blob]:
    """Return the connected patches of a mask, largest first."""
    pieces = []
    for outline in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        left, top, width, height = cv2.boundingRect(outline)
        if width * height >= min_area:
            area = np.count_nonzero(mask[top : top + height, left : left + width])
            if area >= min_area:
                pieces.append(Blob(left, top, left + width, top + height, int(area)))
    return sorted(pieces, key=lambda piece: -piece.area)[:MAX_PIECES]


def find_blobs(mask: Image) -> list[Blob]:
    """Return the patches of a mask, joining those that lie close above one another."""
    blobs: list[Blob] = []
    for piece in find_pieces(mask):
        for index, blob in enumerate(blobs):
            if piece.left < blob.right and blob.left < piece.right and _stacked(blob, piece):
                blobs[index] = blob.joined(piece)
                break
        else:
            blobs.append(piece)
    return blobs


def _stacked(first: Blob, second: Blob) -> bool:
    shared = min(first.right, second.right) - max(first.left, second.left)
    gap = max(first.top, second.top) - min(first.bottom, second.bottom)
    return shared >= min(first.width, second.width) / 2 and gap <= GAP * max(first.height, second.height)


def standing_part(blob: Blob, solid: Image) -> Blob:
    """Cut from a blob's sides what lies flat: a shadow too deep to be told by its colour."""
    mask = solid[blob.window]
    columns = mask.sum(0, dtype=np.int32)
    tall = (columns >= LYING * int(columns.max())).nonzero()[0]
    left, right = int(tall[0]), int(tall[-1]) + 1
    if right - left > blob.width * 2 / 3:  # what sticks out so little is an arm or a leg
        return blob
    rows = np.flatnonzero(mask[:, left:right].any(1))
    part = Blob(left, int(rows[0]), right, int(rows[-1]) + 1, int(columns[left:right].sum()))
    return part.moved(blob.left, blob.top) if part.height > MIN_UPRIGHTNESS * part.width else blob
