"""Explains the foreground with figures of the learned size, which is how merged people are told apart.

Each pixel holds evidence for or against a person. A figure gains the evidence under its silhouette, but
little of what other figures already explain. Figures start where tracks expect them and move to gain most;
new ones are added wherever enough is left over.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array, Image
from cmap_live.detection.motion.background import Foreground
from cmap_live.detection.motion.blobs import Blob, find_pieces
from cmap_live.detection.motion.silhouette import (
    COLUMNS,
    MARGIN_Y,
    PATCH,
    ROWS,
    SHIFTS_FEET,
    SHIFTS_TOP,
    SHIFTS_X,
    cover,
    gains,
    worth,
)
from cmap_live.detection.motion.sizes import Sizes
from cmap_live.detection.tracks import Sighting

Codes = NDArray[np.uint16]

# How far it counts as solid and as the scene: a pixel outside the frame, one that shows the scene, one that
# may be shadow, and a solid one.
KINDS = ((0.0, 0.0), (0.0, 1.0), (0.0, 0.25), (1.0, 0.0))

# Gains are shares of what a lone person usually gains.
NEW_GAIN = 0.28  # for a new figure
PROMISING_GAIN = 0.15  # for it to be worth a second search
SURE_GAIN = 0.2  # for an expected one to count as seen, not merely hidden
MIN_SUPPORT = 0.2  # for an expected one to be there at all, counting what others explain too
SIZE_COST = 5.0  # for a height that is off, per squared share
SIDE_COST = 0.13  # for leaving the expected place, per squared width
RISE_COST = 1.6  # the same, per squared height
FREE_COVER = 5  # steps of cover, from which a pixel counts as explained: a chance of about a quarter

STRIDE = 0.42  # least width of a reported box, in heights: it holds a full stride
MIN_LEFT_OVER = 0.12  # share of a figure's box that is worth trying a new figure on
MIN_RELATIVE_HEIGHT = 0.55  # of a new figure, against one who stands at the foot of its blob
MIN_TOP_SHIFT = 0.3  # rows that a head moves for each row of the feet; at eye level it would be 0
ROOM_ASIDE = 0.55  # box widths to each side of a figure in which no other stands,
ROOM_BEHIND = 0.1  # unless their feet are this many heights higher or lower
MAX_ROUNDS = 4  # of new figures in one blob and frame

_SOLID = 3  # a pixel's code is its place in KINDS, plus _COVER for each step of the figures' cover
_COVER = len(KINDS)
_EVIDENCE = np.tile(np.array(KINDS, np.float32), (2**16 // _COVER, 1))
_EVIDENCE[:, 0] *= worth(np.arange(2**16 / _COVER)).repeat(_COVER)
_MOVE_COSTS = (
    SIDE_COST * (SHIFTS_X / COLUMNS) ** 2
    + RISE_COST * (SHIFTS_TOP**2 + SHIFTS_FEET**2)[:, None] / 2 / ROWS**2
)
_TIE_BREAK = _MOVE_COSTS / 20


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
        self._placed: list[Figure] = []
        self._codes = (foreground.changed + foreground.solid + 1).astype(np.uint16)
        for blob in taken:
            self._codes[blob.window] = 1

    def follow(self, boxes: Array) -> list[Sighting]:
        """Move a figure from each box (N, 4) onto the evidence, nearest first; drop those that find none."""
        expected = [Figure(left + width / 2, top, height) for left, top, width, height in boxes.tolist()]
        expected = [figure for figure in expected if self._plausible(figure)]
        expected.sort(key=lambda figure: -figure.feet)
        claims = [self._claim(figure) for figure in expected]
        found = []
        for figure, (part, claim) in zip(expected, claims, strict=True):
            part -= claim
            moved = self._fit(figure, anchored=True)
            if moved.supported and (moved.gain > NEW_GAIN or self._has_room(moved)):
                found.append(self._place(moved))
        return found

    def discover(self, blob: Blob) -> list[Sighting]:
        """Add figures for what is still unexplained of a blob."""
        found: list[Sighting] = []
        # A head or an arm could pass for someone far behind, so newcomers must be of a size with the blob.
        shortest = MIN_RELATIVE_HEIGHT * self._sizes.height(blob.middle, blob.bottom)
        height = max(shortest, self._sizes.height(blob.middle, blob.top))
        min_area = MIN_LEFT_OVER * self._sizes.aspect * height**2
        for _ in range(MAX_ROUNDS):
            if blob.area < min_area or np.count_nonzero(mask := self._unexplained(blob)) < min_area:
                break
            count = len(found)
            for piece in find_pieces(mask, min_area=min_area):
                figure = self._explain(piece.moved(blob.left, blob.top), mask[piece.window])
                if figure and figure.height > shortest and self._has_room(figure):
                    found.append(self._place(figure))
            if len(found) == count:
                break
        return found

    def left_over(self, blob: Blob) -> int:
        """Return how many solid pixels of a blob no figure explains."""
        return int(np.count_nonzero(self._unexplained(blob)))

    def _unexplained(self, blob: Blob) -> Image:
        codes = self._codes[blob.window]
        return ((codes & _SOLID == _SOLID) & (codes < _COVER * FREE_COVER)).view(np.uint8)

    def _has_room(self, figure: Figure) -> bool:
        """Two cannot stand on one spot: the second would be the first one's bag, coat or stride."""
        aside, behind = ROOM_ASIDE * self._sizes.aspect * figure.height, ROOM_BEHIND * figure.height
        return all(
            abs(other.x - figure.x) > aside or abs(other.feet - figure.feet) > behind
            for other in self._placed
        )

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
        flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        codes: Codes = np.asarray(cv2.warpAffine(self._codes, warp, PATCH, flags=flags), np.uint16)

        misfit = (SHIFTS_FEET * (1 - self._sizes.slope) - SHIFTS_TOP + (ROWS - usual / step_y)) ** 2
        costs = misfit * (SIZE_COST * (step_y / usual) ** 2)
        gained = gains(_EVIDENCE.take(codes, 0)) - costs[:, None]
        row, column = divmod(
            int((gained - (_MOVE_COSTS if anchored else _TIE_BREAK)).argmax()), len(SHIFTS_X)
        )
        gain = gained.item(row, column)
        supported = gain > MIN_SUPPORT or (
            anchored
            and gains(_EVIDENCE.take(codes & _SOLID, 0)).item(row, column) - costs.item(row) > MIN_SUPPORT
        )
        rise, drop = SHIFTS_TOP.item(row) * step_y, SHIFTS_FEET.item(row) * step_y
        x = figure.x + SHIFTS_X.item(column) * step_x
        return Figure(x, figure.top + rise, figure.height + drop - rise, gain, supported)

    def _claim(self, figure: Figure) -> tuple[Codes, Codes]:
        """Add a figure's cover to the picture. Return that part of the picture, and what was added."""
        claim = cover(self._sizes.aspect * figure.height, figure.height)
        height, width = claim.shape
        top, left = round(figure.top), round(figure.x - width / 2)
        part = self._codes[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
        claim = _COVER * claim[max(-top, 0) :, max(-left, 0) :][: part.shape[0], : part.shape[1]]
        part += claim
        return part, claim

    def _place(self, figure: Figure) -> Sighting:
        self._placed.append(figure)
        self._claim(figure)
        width = max(STRIDE, self._sizes.aspect) * figure.height
        box = (figure.x - width / 2, figure.top, width, figure.height)
        seen = figure.gain > SURE_GAIN
        return Sighting(box, (figure.x, figure.feet), sure=seen, guessed=not seen)
