"""Explains the foreground with figures of the learned size, which is how merged people are told apart.

Each pixel holds evidence for or against a person. A figure gains the evidence under its silhouette, but
not what another figure already explains. Figures start where tracks expect them and move to gain most;
new ones are added wherever enough is left over.
"""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from cmap_live.detection.background import Foreground
from cmap_live.detection.blobs import Blob, find_pieces
from cmap_live.detection.sizes import Sizes

SOLID, FAINT, EMPTY = 1.0, 0.15, -0.6  # evidence of a solid pixel, one that may be shadow, and any other

# A silhouette is three bands: where each ends, in heights from the top, its width in box widths, its weight.
BANDS = ((0.14, 0.4, 1.0), (0.58, 0.85, 1.0), (1.0, 0.62, 0.8))
# The search runs on a patch that is scaled to make the figure this large, with these margins around it.
ROWS, COLUMNS = 40, 12
MARGIN_Y, MARGIN_X = 6, 9

SIZE_COST = 3.0  # gain given up for a height that is off, per squared share
MOVE_COST = (0.1, 2.0)  # the same for leaving the expected place, per squared width and squared height
NEW_GAIN = 0.3  # share of a full silhouette that a new figure must gain
SURE_GAIN = 0.12  # the same for an expected one to be seen for sure
MIN_SUPPORT = 0.2  # evidence under an expected one, shared or not, for it to be there at all
SHARED = 0.0
HALO = 1.15
SOFT = 0.01


class Figure(NamedTuple):
    x: float
    top: float
    bottom: float
    gain: float = 0.0
    support: float = 0.0

    @property
    def height(self) -> float:
        return self.bottom - self.top


def _overlap(cells: int, start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float32]:
    """Return (N, cells): how much of each unit cell lies in each of N intervals."""
    edges = np.arange(cells)
    return np.clip(np.minimum(end[:, None], edges + 1) - np.maximum(start[:, None], edges), 0, 1).astype("f4")


_SHIFTS_X = np.arange(-MARGIN_X, MARGIN_X + 1.0)
_SHIFTS_TOP, _SHIFTS_BOTTOM = np.mgrid[-MARGIN_Y : MARGIN_Y + 1.0, -MARGIN_Y : MARGIN_Y + 1.0].reshape(2, -1)
_PATCH = (COLUMNS + 2 * MARGIN_X, ROWS + 2 * MARGIN_Y)


def _band_filters() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Bands are rectangles, so two matrix products score every shift of the side, the top and the feet."""
    top, height = MARGIN_Y + _SHIFTS_TOP, ROWS + _SHIFTS_BOTTOM - _SHIFTS_TOP
    middle = _PATCH[0] / 2 + _SHIFTS_X
    down, across, start, area = [], [], 0.0, 0.0
    for end, width, weight in BANDS:
        down.append(weight * _overlap(_PATCH[1], top + start * height, top + end * height))
        across.append(_overlap(_PATCH[0], middle - width * COLUMNS / 2, middle + width * COLUMNS / 2).T)
        area += weight * (end - start) * ROWS * width * COLUMNS
        start = end
    return np.hstack(down) / np.float32(area), np.array(across)


_DOWN, _ACROSS = _band_filters()


@lru_cache(maxsize=512)
def _silhouette(width: int, height: int) -> NDArray[np.uint8]:
    """What a figure explains: its bands, with room for swinging arms and legs."""
    shape = np.ones((height, width), np.uint8)
    neck, side = round(BANDS[0][0] * height * 0.8), round(width * 0.22)
    shape[:neck, :side] = shape[:neck, width - side :] = 0
    return shape


class Explanation:
    """The figures of one frame."""

    def __init__(self, foreground: Foreground, sizes: Sizes) -> None:
        self._sizes = sizes
        self._solid = foreground.solid
        levels = np.zeros(256, np.float32)
        levels[:3] = EMPTY, FAINT, SOLID
        self._evidence = cv2.LUT(foreground.changed + foreground.solid, levels)
        self._cover = np.zeros_like(foreground.solid)

    def follow(self, expected: list[Figure]) -> list[Figure]:
        """Move each expected figure onto the evidence, nearest first, and drop those that find none."""
        for figure in expected:
            self._stamp(figure, add=True)
        found = []
        for figure in sorted(expected, key=lambda figure: -figure.bottom):
            self._stamp(figure, add=False)
            moved = self._fit(figure, anchored=True)
            if moved.support > MIN_SUPPORT:
                self._stamp(moved, add=True)
                found.append(moved)
        return found

    def discover(self) -> list[Figure]:
        """Add figures for the foreground that is still unexplained."""
        found = []
        for _ in range(3):
            count = len(found)
            left_over = (self._solid > self._cover).view(np.uint8)
            for piece in find_pieces(left_over, min_area=10):
                if figure := self._explain(piece, left_over):
                    self._stamp(figure, add=True)
                    found.append(figure)
            if len(found) == count:
                break
        return found

    def _explain(self, piece: Blob, left_over) -> Figure | None:
        sizes = self._sizes
        height = sizes.height((piece.left + piece.right) / 2, piece.bottom)
        if piece.area < NEW_GAIN * 0.4 * sizes.aspect * height**2:
            return None
        columns = left_over[piece.window].sum(0, dtype=np.float32)
        span = max(1, round(sizes.aspect * height * 0.6))
        x = (
            piece.left
            + 0.5
            + float(cv2.blur(columns[None], (span, 1), borderType=cv2.BORDER_CONSTANT).argmax())
        )
        strip = left_over[
            piece.top : piece.bottom, max(piece.left, int(x - span / 2)) : int(x + span / 2) + 1
        ]
        rows = np.flatnonzero(strip.any(1))
        top, bottom = piece.top + int(rows[0]), piece.top + int(rows[-1]) + 1
        starts = [Figure(x, bottom - sizes.height(x, bottom), bottom)]
        if abs(starts[0].top - top) > 0.15 * height:
            reach = (top - starts[0].top) / max(1 - sizes.slope, 0.3)
            starts.append(Figure(x, bottom + reach - sizes.height(x, bottom + reach), bottom + reach))
        best = max((self._fit(start, anchored=False) for start in starts), key=lambda figure: figure.gain)
        if best.gain > 0.6 * NEW_GAIN:
            best = self._fit(best, anchored=False)
        return best if best.gain > NEW_GAIN else None

    def _fit(self, figure: Figure, *, anchored: bool) -> Figure:
        """Return the best figure near this one."""
        usual = self._sizes.height(figure.x, figure.bottom)
        step_x, step_y = self._sizes.aspect * usual / COLUMNS, figure.height / ROWS
        left, top = figure.x - step_x * (_PATCH[0] - 1) / 2, figure.top - step_y * (MARGIN_Y - 0.5)
        warp = np.array([[step_x, 0, left - 0.5], [0, step_y, top - 0.5]])
        evidence = cv2.warpAffine(self._evidence, warp, _PATCH, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        cover = cv2.warpAffine(self._cover, warp, _PATCH, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)
        own = np.where(cover, np.minimum(evidence, SHARED), evidence)
        gains = _DOWN @ (own @ _ACROSS).reshape(-1, len(_SHIFTS_X))

        growth = (_SHIFTS_BOTTOM * (1 - self._sizes.slope) - _SHIFTS_TOP) * step_y
        cost = SIZE_COST * ((figure.height + growth) / usual - 1) ** 2
        scores = gains - cost[:, None]
        scores -= _moves() * (1.0 if anchored else 0.05)
        row, column = divmod(int(scores.argmax()), len(_SHIFTS_X))
        support = _DOWN[row] @ (evidence @ _ACROSS[:, :, column].T).T.ravel()
        return Figure(
            figure.x + _SHIFTS_X[column] * step_x,
            figure.top + _SHIFTS_TOP[row] * step_y,
            figure.bottom + _SHIFTS_BOTTOM[row] * step_y,
            float(gains[row, column] - cost[row]),
            float(support - cost[row]),
        )

    def _stamp(self, figure: Figure, *, add: bool) -> None:
        width, height = (
            max(round(HALO * self._sizes.aspect * figure.height), 1),
            max(round(figure.height * 1.04), 1),
        )
        left, top = round(figure.x - width / 2), round(figure.top - 0.02 * height)
        region = self._cover[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
        shape = _silhouette(width, height)[max(-top, 0) :, max(-left, 0) :][: len(region), : region.shape[1]]
        if add:
            region += shape
        else:
            region -= shape


@lru_cache
def _moves():
    down = (_SHIFTS_TOP**2 + _SHIFTS_BOTTOM**2) / 2 / ROWS**2
    return MOVE_COST[0] * (_SHIFTS_X / COLUMNS) ** 2 + MOVE_COST[1] * down[:, None]
