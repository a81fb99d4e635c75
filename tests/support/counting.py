"""What true paths give for a zone or a line, worked out apart from the product.

A path has one row of frame, x and y for each frame. Places are metres, with y up.
"""

import numpy as np


def close_enough(found, true):
    return np.abs(np.subtract(found, true)) <= np.maximum(0.1 * np.asarray(true), 1)


def _to_the_left(path, start, end):
    (dx, dy), (x, y) = np.subtract(end, start), (path[:, 1:] - start).T
    return (dx * y - dy * x) / np.hypot(dx, dy)


def true_stays(paths, corners, rate):
    """The corners of a convex zone run anticlockwise. A visitor is inside for a second or more in all."""
    edges = list(zip(corners, np.roll(corners, -1, axis=0), strict=True))
    frames = [path[np.all([_to_the_left(path, *edge) > 0 for edge in edges], axis=0), 0] for path in paths]
    return {
        "visitors": sum(len(own) >= rate for own in frames),
        "seconds": sum(map(len, frames)) / rate,
        "most_at_once": int(np.bincount(np.concatenate(frames).astype(int), minlength=1).max()),
    }


def true_crossings(paths, start, end):
    """A crossing goes from 0.2 m before the line to 0.2 m past it, between its ends."""
    counts = {"forward": 0, "backward": 0}
    step = np.subtract(end, start)
    for path in paths:
        left = _to_the_left(path, start, end)
        along = (path[:, 1:] - start) @ step / (step @ step)
        clear = np.flatnonzero(np.abs(left) >= 0.2)
        for turn in np.flatnonzero(np.diff(np.sign(left[clear]))):
            before, after = clear[turn : turn + 2]
            nearest = before + np.abs(left[before : after + 1]).argmin()
            counts["forward" if left[after] < 0 else "backward"] += bool(0 <= along[nearest] <= 1)
    return counts
