"""Corrects by shape what colour alone gets wrong about shadows."""

import numpy as np

from cmap_live.data import Image
from cmap_live.detection.motion.background import Foreground
from cmap_live.detection.motion.blobs import Blob, find_pieces
from cmap_live.detection.motion.sizes import Sizes

MIN_FIGURE = 40  # pixels of the small picture
MOSTLY_SOLID = 0.75  # share of a patch at which it needs no help
HARDLY_SOLID = 0.3  # with more, its faint part may be the shadow of the rest
MIN_UPRIGHTNESS = 1.8  # height over width
SIZE_TOLERANCE = 0.25
LYING = 0.3  # share of a blob's fullest column, below which a column holds only what lies on the ground


def restore_pale_people(foreground: Foreground, sizes: Sizes) -> None:
    """Mark as solid, in place, what has the colour of a shadow but is part of something that stands."""
    changed, solid = foreground
    for piece in find_pieces(changed, min_area=MIN_FIGURE):
        if np.count_nonzero(solid[piece.window]) > MOSTLY_SOLID * piece.area:
            continue
        body = standing_part(piece, changed)
        if body.height < MIN_UPRIGHTNESS * body.width:
            continue
        sure = solid[body.window]
        # No shadow falls between a head and feet.
        between = np.maximum.accumulate(sure) & np.maximum.accumulate(sure[::-1])[::-1]
        sure |= between & changed[body.window]
        ratio = body.height / sizes.height(body.middle, body.bottom) if sizes.known else 1
        if np.count_nonzero(sure) < HARDLY_SOLID * body.area and abs(ratio - 1) < SIZE_TOLERANCE:
            sure |= changed[body.window]


def standing_part(blob: Blob, solid: Image) -> Blob:
    """Cut from a blob's sides what lies flat: a shadow too deep to be told by its colour."""
    mask = solid[blob.window]
    columns = mask.sum(0, dtype=np.int32)
    tall = np.flatnonzero(columns >= LYING * columns.max())
    left, right = int(tall[0]), int(tall[-1]) + 1
    if right - left > blob.width * 2 / 3:  # what sticks out so little is an arm or a leg
        return blob
    rows = np.flatnonzero(mask[:, left:right].any(1))
    part = Blob(left, int(rows[0]), right, int(rows[-1]) + 1, int(columns[left:right].sum()))
    return part.moved(blob.left, blob.top) if part.height > MIN_UPRIGHTNESS * part.width else blob
