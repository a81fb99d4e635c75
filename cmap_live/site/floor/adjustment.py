"""Bundle adjustment: the cameras, and each sampled person's place and stature, that best explain the boxes.

It is iteratively reweighted Gauss-Newton, with the people eliminated by the Schur complement. SciPy's
`least_squares` can neither use that structure nor be run one step to a frame.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.site.floor import bearings as b
from cmap_live.site.floor.people import Equations, People
from cmap_live.site.floor.samples import Samples

# In box heights. Detectors have a noise of about 0.02; a fit starts wide, and narrows to what it finds.
WIDEST_NOISE, LEAST_NOISE, NARROWING = 0.15, 0.012, 0.7
MOST_STEPS = 25
# A fit that is still this noisy after so many steps is given up. Good fits are below it after four.
PATIENCE, HOPELESS_NOISE = 7, 0.075
AT_REST = 0.004  # radians, or share of a focal length

# What ordinary cameras are like, as mean and standard deviation. These matter only where boxes say little.
USUAL = {b.FOCAL: (-0.2, 0.5), b.BARREL: (0.05, 0.1), b.ROLL: (0.0, 0.15), b.LAG: (0.0, 0.05)}
# Where a steeper prior begins, and its deviation: lenses are seldom wider than a fisheye, or pincushion.
LEAST = {b.FOCAL: (-1.0, 0.03), b.BARREL: (0.0, 0.005)}
LEAST_BARREL, MOST_BARREL = -0.02, 0.5

_LONGEST_STEP = np.array([0.3, 0.1, 0.15, 0.15, 0.1, 0.3, np.inf, np.inf, 0.3])
_DAMPING = np.array([3, 10, 10, 10, 10, 3, 0.1, 0.1, 3])  # also fixes the plan's free turn and shift
_NUDGE = 1e-6


class System(NamedTuple):
    """The normal equations of the parameters that are varied."""

    normal: Array
    gradient: Array
    people: Equations
    follow: Array  # (N, 3, 18) how each person moves with the parameters of their two cameras
    rows: Array  # (N, 7, 18) the weighted errors' derivatives by these, with the person following
    errors: Array  # (N, 7) the weighted errors: six of the boxes, and the stature's


class Adjustment:
    """`cameras` is (views, 9). Only the `parameters` of the `free` views change.

    `shapes` is the width of each view's picture over its height.
    """

    def __init__(
        self,
        cameras: Array,
        samples: Samples,
        shapes: Array,
        free: Collection[int],
        noise: float,
        parameters: Collection[int] = range(b.PARAMETERS),
    ) -> None:
        self.cameras, self.samples, self.noise = cameras, samples, noise
        self.free = sorted(free)
        self.people = People(samples, cameras, shapes, noise)
        self.varied = np.add.outer(np.multiply(self.free, b.PARAMETERS), list(parameters)).ravel()

    def run(self) -> Iterator[None]:
        """Improve the cameras until they come to rest, pausing before each step."""
        for step in range(MOST_STEPS):
            yield
            cameras, noise = self.cameras, self.noise
            self._step()
            if np.abs(self.cameras - cameras)[:, : b.PAN].max() < AT_REST and self.noise > 0.9 * noise:
                return
            if step >= PATIENCE and self.noise > HOPELESS_NOISE:
                return

    def system(self) -> System:
        nudged = self.cameras + _NUDGE * np.eye(b.PAN + 1, b.PARAMETERS, -1)[:, None]
        varied, slopes = self.people.errors(self.cameras, *self.people.seen(nudged))
        people = self.people.equations(varied[0], slopes, self.noise)
        by_camera, count = self._by_camera(varied, slopes), len(slopes)
        rows = np.zeros((count, 7, 2 * b.PARAMETERS))
        rows[:, :3, : b.PARAMETERS], rows[:, 3:6, b.PARAMETERS :] = by_camera[:, 0], by_camera[:, 1]
        follow = people.gain @ rows
        rows += people.slopes @ follow
        weights = np.sqrt(people.weights * self.people.inliers(varied[0], self.noise)[:, None])
        rows *= weights[..., None]
        errors = (people.errors + (people.slopes @ people.step)[..., 0]) * weights

        normal, gradient = self._priors()
        for own in self.samples.pairs:
            columns, flat = self.columns(own.start), rows[own].reshape(-1, rows.shape[2])
            normal[columns[:, None], columns] += flat.T @ flat
            gradient[columns] += errors[own].ravel() @ flat
        normal, gradient = normal[self.varied[:, None], self.varied], gradient[self.varied]
        return System(normal, gradient, people, follow, rows, errors)

    def columns(self, sample: int) -> NDArray[np.intp]:
        """Return where the parameters of a sample's two cameras stand among those of all."""
        return (self.samples.views[sample, :, None] * b.PARAMETERS + np.arange(b.PARAMETERS)).ravel()

    def _by_camera(self, varied: Array, slopes: Array) -> Array:
        """Return the errors' derivatives (N, 2, 3, 9). A camera's move is its people's, reversed."""
        cameras = self.cameras[self.samples.views]
        offset = self.people.states[:, None, :2] - cameras[..., b.X : b.HEIGHT]
        distance = np.linalg.norm(offset, axis=-1) + 1e-6
        found = np.zeros((*varied.shape[1:], b.PARAMETERS))
        found[..., : b.PAN] = np.moveaxis(varied[1:] - varied[0], 0, -1) / _NUDGE
        found[..., 0, b.PAN] = slopes[..., 0, 0] * offset[..., 1] - slopes[..., 0, 1] * offset[..., 0]
        found[..., b.X : b.HEIGHT] = -slopes[..., :2]
        found[..., 1, b.HEIGHT] = -slopes[..., 1, 2] * np.exp(cameras[..., b.HEIGHT])
        found[..., 2, b.HEIGHT] = (slopes[..., 2, :2] * offset).sum(-1) * (b.FEET_RADIUS / distance - 1)
        return found

    def _priors(self) -> tuple[Array, Array]:
        weights, means = np.zeros_like(self.cameras), np.zeros_like(self.cameras)
        for parameter, (mean, spread) in USUAL.items():
            means[:, parameter], weights[:, parameter] = mean, spread**-2
        for parameter, (least, spread) in LEAST.items():
            below = self.cameras[:, parameter] < least
            means[below, parameter], weights[below, parameter] = least, spread**-2
        return np.diag((weights + _DAMPING).ravel()), (weights * (self.cameras - means)).ravel()

    def _step(self) -> None:
        normal, gradient, people, follow, _, _ = self.system()
        step = np.zeros_like(self.cameras)
        step.flat[self.varied] = -np.linalg.solve(normal, gradient)
        step /= max(1, (np.abs(step) / _LONGEST_STEP).max())
        barrels = self.cameras[:, b.BARREL]
        step[:, b.BARREL] = step[:, b.BARREL].clip(LEAST_BARREL - barrels, MOST_BARREL - barrels)
        self.noise = max(NARROWING * self.noise, min(self.people.noise(people), WIDEST_NOISE), LEAST_NOISE)
        self.people.move(people.step + follow @ step[self.samples.views].reshape(len(follow), -1, 1))
        self.cameras = self.cameras + step
