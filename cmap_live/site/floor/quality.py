"""Whether a fit can be believed, and if not, why."""

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.site.floor.adjustment import Adjustment
from cmap_live.site.floor.people import People

TOO_FEW = "too few walking people have been matched so far"
NOT_FLAT = "no flat floor fits the people seen, as on stairs, or where feet are never in view"
TOO_LITTLE_FLOOR = "people have not yet walked over enough of the floor"

TOLERANCE = 3.0  # standard deviations
USUAL_NOISE, MOST_NOISE = 0.02, 0.05  # box heights; no detector is held to less than the first
STATURES = (1.35, 2.1)
LEAST_AGREEING = 0.6  # leaves room for wrong matches and children
LEAST_FEET = 0.25  # the share of each camera's boxes that must reach the floor
MOST_UNCERTAINTY = 0.05


def agreement(people: People, cameras: Array, noise: float) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Say which samples (N,) one upright person explains, and which boxes (N, 2) reach the floor."""
    limit = TOLERANCE * max(noise, USUAL_NOISE)
    errors = people.errors(cameras, people.bearings(cameras))[0] * people.usable
    feet = people.usable[..., 2] & (errors[..., 2] < limit)
    errors[..., 2] *= feet
    statures = people.states[:, 2]
    return ((errors**2).sum((1, 2)) < limit**2) & (statures > STATURES[0]) & (statures < STATURES[1]), feet


def hidden_feet(fit: Adjustment) -> dict[int, float]:
    """Return for each free camera the share of its boxes in which something hides the feet."""
    good, feet = agreement(fit.people, fit.cameras, fit.noise)
    shares = {}
    for view in fit.free:
        own = (fit.samples.views == view) & good[:, None] & fit.people.usable[..., 2]
        shares[view] = 1 - feet[own].sum() / max(own.sum(), 1)
    return shares


def misfit(fit: Adjustment) -> float:
    """Return the mean error from 0 to 1, for comparing fits to the same samples. Hidden feet count too."""
    errors = fit.people.errors(fit.cameras, fit.people.bearings(fit.cameras))[0][fit.people.usable]
    return float(np.mean(errors**2 / (errors**2 + (TOLERANCE * USUAL_NOISE) ** 2)))


def fault(fit: Adjustment) -> str:
    """Return why the fit is not to be believed, or nothing."""
    good, _ = agreement(fit.people, fit.cameras, fit.noise)
    if (
        fit.noise > MOST_NOISE
        or good.mean() < LEAST_AGREEING
        or max(hidden_feet(fit).values()) > 1 - LEAST_FEET
    ):
        return NOT_FLAT
    return TOO_LITTLE_FLOOR if _uncertainty(fit, good) > MOST_UNCERTAINTY else ""


def _uncertainty(fit: Adjustment, good: NDArray[np.bool_]) -> float:
    """Return the standard deviation of the plan's shape and scale, as a share of the walked area's radius."""
    normal, _, _, follow = fit.system()
    modes = np.zeros((fit.cameras.size, len(normal)))  # independent ways in which the cameras may be off
    modes[fit.varied] = np.linalg.inv(np.linalg.cholesky(normal)).T
    shifts = np.concatenate([follow[rows, :2] @ modes[fit.columns(rows.start)] for rows in fit.samples.pairs])
    shifts, places = (shifts[:, 0] + 1j * shifts[:, 1])[good], fit.people.states[good, :2] @ (1, 1j)
    shifts, places = shifts - shifts.mean(0), places - places.mean()
    spread = np.vdot(places, places).real + 1e-9
    shifts -= 1j * places[:, None] * (places.conj() @ shifts).imag / spread  # turning changes no distance
    return float(np.sqrt(np.vdot(shifts, shifts).real / spread))
