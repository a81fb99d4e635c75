"""Explains the foreground with figures of the learned size, which is how merged people are told apart.

Each pixel holds evidence for or against a person. A figure gains the evidence under its silhouette, but
not what another figure already explains. Figures start where tracks expect them and move to gain most;
new ones are added wherever enough is left over.
"""

from typing import NamedTuple

import cv2
import numpy as np

from cmap_live.data import Array, Image
from cmap_live.detection.background import Foreground
from cmap_live.detection.blobs import Blob, find_pieces
from cmap_live.detection.silhouette import (
    COLUMNS,
    MARGIN_Y,
    PATCH,
    ROWS,
    SHIFTS_FEET,
    SHIFTS_TOP,
    SHIFTS_X,
    sums_under,
)
from cmap_live.detection.sizes import Sizes
from cmap_live.detection.tracks import Sighting

# Evidence of a pixel outside the frame, one that shows the scene, one that may be shadow, and a solid one.
EVIDENCE = (0.0, -0.6, -0.05, 1.0)
SHARED = 0.06  # what is left of evidence that another figure explains

# Gains are shares of a silhouette that is solid all over.
NEW_GAIN = 0.27  # for a new figure
PROMISING_GAIN = 0.16  # for it to be worth a second search
SURE_GAIN = 0.12  # for an expected one to count as seen, not merely hidden
MIN_SUPPORT = 0.2  # for an expected one to be there at all, counting what others explain too
SIZE_COST = 3.0  # for a height that is off, per squared share
SIDE_COST, RISE_COST = 0.1, 5.0  # for leaving the expected place, per squared width and squared height

HALO = 1.3  # box widths that a figure explains, with room for swinging arms and legs
STRIDE = 0.42  # least width of a reported box, in heights: it holds a full stride
MIN_LEFT_OVER = 0.12  # share of a figure's box that is worth trying a new figure on
MIN_RELATIVE_HEIGHT = 0.45  # of a new figure, against one who stands at the foot of its blob
MIN_TOP_SHIFT = 0.3  # rows that a head moves for each row of the feet; at eye level it would be 0
MAX_ROUNDS = 4  # of new figures in one blob and frame

_SOLID = 3  # a pixel's code is its place in EVIDENCE, plus _COVER for each figure that explains it
_COVER = 4
_EVIDENCE = np.tile(np.array(EVIDENCE, np.float32), 256 // _COVER)
_UNEXPLAINED = np.where(np.arange(256) < _COVER, _EVIDENCE, np.minimum(_EVIDENCE, np.float32(SHARED)))
_MOVE_COSTS = (
    SIDE_COST * (SHIFTS_X / COLUMNS) ** 2
    + RISE_COST * (SHIFTS_TOP**2 + SHIFTS_FEET**2)[:, None] / 2 / ROWS**2
)
_TIE_BREAK = _MOVE_COSTS / 20
_CLAIM_ROWS = (-0.02, 0.11, 1.02)  # in heights from the top
_CLAIM_COLUMNS = (-1, -0.56, 0.56, 1)  # in half widths from the middle


class Figure(NamedTuple):
    x: float
    top: float
    height: float
    gain: float = 0.0
    supported: bool = True

    @property
    def feet(self) -> float:
        return self.top + self.height


class Explanation:
    """The figures of one frame. Blobs that are `taken` are kept clear of them."""

    def __init__(self, foreground: Foreground, sizes: Sizes, *, taken: list[Blob]) -> None:
        self._sizes = sizes
        self._codes = foreground.changed + foreground.solid + 1
        for blob in taken:
            self._codes[blob.window] = 1

    def follow(self, boxes: Array) -> list[Sighting]:
        """Move a figure from each box (N, 4) onto the evidence, nearest first; drop those that find none."""
        expected = [Figure(left + width / 2, top, height) for left, top, width, height in boxes.tolist()]
        expected = [figure for figure in expected if self._plausible(figure)]
        expected.sort(key=lambda figure: -figure.feet)
        claims = [self._claim(figure) for figure in expected]
        found = []
        for figure, claim in zip(expected, claims, strict=True):
            for part in claim:
                part -= _COVER
            moved = self._fit(figure, anchored=True)
            if moved.supported:
                self._claim(moved)
                found.append(self._sighting(moved))
        return found

    def discover(self, blob: Blob) -> list[Sighting]:
        """Add figures for what is still unexplained of a blob."""
        found: list[Sighting] = []
        # A head or an arm could pass for someone far behind, so newcomers must be of a size with the blob.
        shortest = MIN_RELATIVE_HEIGHT * self._sizes.height(blob.middle, blob.bottom)
        height = max(shortest, self._sizes.height(blob.middle, blob.top))
        min_area = MIN_LEFT_OVER * self._sizes.aspect * height**2
        for _ in range(MAX_ROUNDS):
            if blob.area < min_area or self.left_over(blob) < min_area:
                break
            count = len(found)
            mask = (self._codes[blob.window] == _SOLID).view(np.uint8)
            for piece in find_pieces(mask, min_area=min_area):
                figure = self._explain(piece.moved(blob.left, blob.top), mask[piece.window])
                if figure and figure.height > shortest:
                    self._claim(figure)
                    found.append(self._sighting(figure))
            if len(found) == count:
                break
        return found

    def left_over(self, blob: Blob) -> int:
        """Return how many solid pixels of a blob no figure explains."""
        return int(np.count_nonzero(self._codes[blob.window] == _SOLID))

    def _plausible(self, figure: Figure) -> bool:
        return 0.5 < figure.height / self._sizes.height(figure.x, figure.feet) < 2

    def _explain(self, piece: Blob, mask: Image) -> Figure | None:
        """Try a figure on the piece's fullest column: standing at its foot, or hanging from its top."""
        sizes = self._sizes
        height = sizes.height(piece.middle, piece.bottom)
        if piece.area < MIN_LEFT_OVER * sizes.aspect * height**2:
            return None
        reach = round(sizes.aspect * height / 3)
        columns = np.convolve(mask.sum(0), np.ones(2 * reach + 1))[reach : reach + piece.width]
        column = int(columns.argmax())
        rows = np.flatnonzero(mask[:, max(column - reach, 0) : column + reach + 1].any(1))
        x, top, feet = piece.left + column + 0.5, piece.top + int(rows[0]), piece.top + int(rows[-1]) + 1
        starts = [self._standing(x, feet)]
        if abs(gap := top - starts[0].top) > MARGIN_Y / ROWS * height:
            starts.append(self._standing(x, feet + gap / max(1 - sizes.slope, MIN_TOP_SHIFT)))
        best = max((self._fit(start, anchored=False) for start in starts), key=lambda figure: figure.gain)
        if best.gain > PROMISING_GAIN:
            best = self._fit(best, anchored=False)
        return best if best.gain > NEW_GAIN else None

    def _standing(self, x: float, feet: float) -> Figure:
        height = self._sizes.height(x, feet)
        return Figure(x, feet - height, height)

    def _fit(self, figure: Figure, *, anchored: bool) -> Figure:
        """Return the best figure near this one."""
        usual = self._sizes.height(figure.x, figure.feet)
        step_x, step_y = self._sizes.aspect * usual / COLUMNS, figure.height / ROWS
        left = figure.x - step_x * (PATCH[0] - 1) / 2
        top = figure.top + figure.height / 2 - step_y * (PATCH[1] - 1) / 2
        warp = np.array((step_x, 0, left - 0.5, 0, step_y, top - 0.5)).reshape(2, 3)
        codes = cv2.warpAffine(self._codes, warp, PATCH, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)

        misfit = (SHIFTS_FEET * (1 - self._sizes.slope) - SHIFTS_TOP + (ROWS - usual / step_y)) ** 2
        costs = misfit * (SIZE_COST * (step_y / usual) ** 2)
        gains = sums_under(cv2.LUT(codes, _UNEXPLAINED)) - costs[:, None]
        row, column = divmod(int((gains - (_MOVE_COSTS if anchored else _TIE_BREAK)).argmax()), len(SHIFTS_X))
        gain = gains.item(row, column)
        supported = gain > MIN_SUPPORT or (
            anchored
            and sums_under(cv2.LUT(codes, _EVIDENCE)).item(row, column) - costs.item(row) > MIN_SUPPORT
        )
        rise, drop = SHIFTS_TOP.item(row) * step_y, SHIFTS_FEET.item(row) * step_y
        x = figure.x + SHIFTS_X.item(column) * step_x
        return Figure(x, figure.top + rise, figure.height + drop - rise, gain, supported)

    def _claim(self, figure: Figure) -> list[Image]:
        """Mark a head and a body as explained, and return those parts of the picture."""
        half = HALO * self._sizes.aspect * figure.height / 2
        top, neck, feet = [max(int(figure.top + 0.5 + share * figure.height), 0) for share in _CLAIM_ROWS]
        left, ear, other_ear, right = [max(int(figure.x + 0.5 + share * half), 0) for share in _CLAIM_COLUMNS]
        parts = [self._codes[top:neck, ear:other_ear], self._codes[neck:feet, left:right]]
        for part in parts:
            part += _COVER
        return parts

    def _sighting(self, figure: Figure) -> Sighting:
        width = max(STRIDE, self._sizes.aspect) * figure.height
        box = (figure.x - width / 2, figure.top, width, figure.height)
        return Sighting(box, (figure.x, figure.feet), sure=figure.gain > SURE_GAIN)
