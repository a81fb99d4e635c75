"""Someone so near the lens that the frame cuts them off, as in front of a webcam. No learned size fits them."""

import cv2

from cmap_live.data import Image
from cmap_live.detection.blobs import Blob
from cmap_live.detection.sizes import Sizes

MIN_HEIGHT = 0.35  # share of the picture's height
MIN_AREA = 0.02  # share of its area
THICKNESS = 1.7  # in widths of a person who stands on the bottom edge; a crowd's outline is thinner
WIDEST = 1.3  # width over height of head and shoulders


def find_close_ups(blobs: list[Blob], solid: Image, sizes: Sizes) -> tuple[list[Blob], list[Blob]]:
    """Split `blobs`, largest first, into close-ups with all their pieces, and the rest."""
    close_ups: list[Blob] = []
    rest = []
    for blob in blobs:
        owner = next((i for i, whole in enumerate(close_ups) if _belongs(blob, whole)), None)
        if owner is not None:
            close_ups[owner] = close_ups[owner].joined(blob)
        elif _is_close(blob, solid, sizes):
            close_ups.append(blob)
        else:
            rest.append(blob)
    return close_ups, rest


def _is_close(blob: Blob, solid: Image, sizes: Sizes) -> bool:
    rows = len(solid)
    if blob.bottom < rows - 1 or blob.height < MIN_HEIGHT * rows or blob.area < MIN_AREA * solid.size:
        return False
    if not sizes.known:
        return True
    padded = cv2.copyMakeBorder(solid[blob.window], 1, 0, 1, 1, cv2.BORDER_CONSTANT)
    thickness = 2 * float(cv2.distanceTransform(padded, cv2.DIST_L2, 3).max())
    return thickness > THICKNESS * sizes.aspect * sizes.height(blob.middle, rows)


def _belongs(piece: Blob, whole: Blob) -> bool:
    """Someone who sat there from the start shows only as the two edges that they move."""
    both = whole.joined(piece)
    inside = whole.left <= piece.middle <= whole.right and piece.bottom > whole.top
    other_edge = piece.bottom >= whole.bottom - 1 and both.width <= WIDEST * both.height
    return inside or other_edge
