"""What a map has learned, as grids and peaks for viewers. Nothing here changes it."""

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.adaptive import student_t
from cmap_live.mapping.adaptive.combined import CombinedMap
from cmap_live.mapping.adaptive.local import OTHER_MODES
from cmap_live.mapping.pair import Positions

# A density has this many cells along each side of a channel.
FINENESS = 2
MOST_MODES = 4
# A further mode needs this share of the CMap's density, and must lie this many channels from the first.
FAINTEST_MODE = 0.1
MODE_DISTANCE = 3
# CombinedMap that only the plane knows is this well covered, at best.
BY_PLANE_ALONE = 0.6
# People are found well enough where the radius of a prediction is below this, in units.
PRECISE = 0.1


def density(ground: CombinedMap, source: int, point: Array) -> Array:
    """Return (rows, columns) over the other view: where someone at `point` (1, 2), in px, may be."""
    target, person = ground.views[1 - source], ground.views[source].anyone_at(point)
    guess = ground.local[source].guess(person)
    found = ground.locate(source, person, guess)
    broad = np.kron(target.grid.cells(guess.channels[0]), np.ones((FINENESS, FINENESS))) / FINENESS**2
    cell_area = 1 / broad.size
    covariance = np.eye(2) * (found.radius[0] ** 2 / 4 + cell_area / 4)
    sharp = student_t.density(found.points, covariance[None, None], target.centres(broad.shape)) * cell_area
    share = (1 - OTHER_MODES) * found.confidence[0]
    return share * sharp.reshape(broad.shape) / max(sharp.sum(), 1) + (1 - share) * guess.visited[0] * broad


def further_modes(ground: CombinedMap, source: int, point: Array, best: Positions) -> tuple[Array, Array]:
    """Return the CMap's modes (K, 2) away from any known `best` position, and their shares (K,)."""
    grid = ground.views[1 - source].grid
    guess = ground.local[source].guess(ground.views[source].anyone_at(point))
    points, shares = grid.modes(guess.channels[0] * guess.visited[0], MOST_MODES)
    near = np.hypot(*((points - best.points) / grid.spacing).T) < MODE_DISTANCE
    kept = (shares > FAINTEST_MODE) & ~(near & (best.confidence > FAINTEST_MODE))
    return points[kept], shares[kept]


def coverage(ground: CombinedMap, source: int) -> Array:
    """Return (rows, columns) over view `source`, from 0 to 1."""
    view = ground.views[source]
    people = view.anyone_at(view.to_pixels(view.cell_centres))
    guess = ground.local[source].guess(people)
    found = ground.locate(source, people, guess)
    in_sight = ground.views[1 - source].shows(found.points)
    precision = found.confidence * in_sight / (1 + (found.radius / PRECISE) ** 4)
    return (precision * np.maximum(guess.support, BY_PLANE_ALONE)).reshape(view.shape)
