"""Someone so near the lens that the frame cuts them off, as at a webcam. No learned size fits them."""

from functools import reduce

import cv2

from cmap_live.data import Image
from cmap_live.detection.motion.blobs import Blob
from cmap_live.detection.motion.sizes import Sizes

MIN_HEIGHT = 0.3  # share of the picture's height
MIN_AREA = 0.003  # share of its area
MAX_WIDTH = 0.9  # share of its width; what fills the frame is a change of view
THICKNESS = 1.7  # in widths of a person who stands on the bottom edge; a crowd's outline is thinner
GAP = 0.1  # between the pieces of one person, in their height
THIN = 0.5  # share of its box that a mere edge fills
WIDEST = 1.8  # width over height of head and shoulders


def find_close_ups(blobs: list[Blob], solid: Image, sizes: Sizes) -> tuple[list[Blob], list[Blob]]:
    """Split `blobs`, largest first, into close-ups with all their pieces, and the rest."""
    close_ups = []
    rest = list(blobs)
    while whole := next((blob for blob in rest if _is_close(blob, solid, sizes)), None):
        while pieces := [blob for blob in rest if _belongs(blob, whole)]:
            rest = [blob for blob in rest if blob not in pieces]
            whole = reduce(Blob.joined, pieces, whole._replace(area=0))
        close_ups.append(whole)
    return close_ups, rest


def _is_close(blob: Blob, solid: Image, sizes: Sizes) -> bool:
    rows = len(solid)
    if blob.bottom < rows - 1 or blob.height < MIN_HEIGHT * rows or blob.area < MIN_AREA * solid.size:
        return False
    if blob.top == 0 and blob.width > MAX_WIDTH * solid.shape[1]:
        return False
    if not sizes.known:
        return True
    padded = cv2.copyMakeBorder(solid[blob.window], 1, 0, 1, 1, cv2.BORDER_CONSTANT)
    thickness = 2 * float(cv2.distanceTransform(padded, cv2.DIST_L2, 3).max())
    return thickness > THICKNESS * sizes.aspect * sizes.height(blob.middle, rows)


def _belongs(piece: Blob, whole: Blob) -> bool:
    """Someone who sat there from the start shows only as the edges they move and the place they left."""
    gap = GAP * whole.height
    if whole.left - gap <= piece.middle <= whole.right + gap and piece.bottom > whole.top - gap:
        return True
    both = whole.joined(piece)
    touches = both.width <= whole.width + piece.width + gap
    thin = piece.area < THIN * piece.width * piece.height
    return piece.bottom >= whole.bottom - 1 and both.width <= WIDEST * both.height and (touches or thin)
