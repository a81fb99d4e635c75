"""Whether a fit can be believed, and if not, why."""

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.site.floor import bearings as b
from cmap_live.site.floor.adjustment import Adjustment, System
from cmap_live.site.floor.people import People

TOO_FEW = "too few walking people have been matched so far"
NOT_FLAT = "no flat floor fits the people seen, as on stairs, or where feet are never in view"
FROM_ABOVE = "people are seen from too nearly straight above"
TOO_LITTLE_FLOOR = "people have not yet walked over a wide enough part of the floor"

TOLERANCE = 3.0  # standard deviations
USUAL_NOISE, MOST_NOISE = 0.02, 0.05  # box heights; no detector is held to less than the first
STATURES = (1.35, 2.1)
LEAST_AGREEING = 0.6  # leaves room for wrong matches and children
LEAST_FORESEEN = 0.65
LEAST_FEET = 0.25  # the share of each camera's boxes that must reach the floor
MOST_UNCERTAINTY = 0.05
STEEPEST_VIEW = 62.0  # degrees; beyond it a box no longer runs from head to feet
RELIEF = 0.3  # metres: the size of bumps that the test for an uneven floor expects
BY_CHANCE = 20.0  # about what its nine terms gain at most on a flat floor
MOST_UNEVENNESS = 0.3  # real flat sites have up to 0.1, and a step of 0.3 m across the floor 0.7


def agreement(people: People, cameras: Array, noise: float) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Say which samples (N,) one upright person explains, and which boxes (N, 2) reach the floor."""
    limit = TOLERANCE * max(noise, USUAL_NOISE)
    errors = people.errors(cameras, *people.seen(cameras))[0] * people.usable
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


def foreseen(fit: Adjustment, noise: float) -> NDArray[np.bool_]:
    """Say for each view whether the cameras, not yet adjusted, explain its newest samples."""
    good, _ = agreement(fit.people, fit.cameras, noise)
    newest = np.concatenate(
        [np.arange(own.stop)[own][-(own.stop - own.start) // 3 :] for own in fit.samples.pairs]
    )
    views, count = fit.samples.views[newest].ravel(), len(fit.cameras)
    return np.bincount(views, good[newest].repeat(2), count) > LEAST_FORESEEN * np.bincount(
        views, None, count
    )


def misfit(fit: Adjustment) -> float:
    """Return the mean error from 0 to 1, for comparing fits to the same samples. Hidden feet count too."""
    errors = fit.people.errors(fit.cameras, *fit.people.seen(fit.cameras))[0][fit.people.usable]
    return float(np.mean(errors**2 / (errors**2 + (TOLERANCE * USUAL_NOISE) ** 2)))


def mostly_agrees(fit: Adjustment) -> bool:
    return bool(agreement(fit.people, fit.cameras, fit.noise)[0].mean() >= LEAST_AGREEING)


def fault(fit: Adjustment) -> str:
    """Return why the fit is not to be believed, or nothing."""
    good, _ = agreement(fit.people, fit.cameras, fit.noise)
    if fit.noise > MOST_NOISE or good.mean() < LEAST_AGREEING:
        return NOT_FLAT
    system = fit.system()
    if max(hidden_feet(fit).values()) > 1 - LEAST_FEET or _unevenness(fit, system) > MOST_UNEVENNESS:
        return NOT_FLAT
    if _steepest_view(fit) > STEEPEST_VIEW:
        return FROM_ABOVE
    return TOO_LITTLE_FLOOR if _uncertainty(fit, system, good) > MOST_UNCERTAINTY else ""


def _steepest_view(fit: Adjustment) -> float:
    """Return the degrees by which the steepest of the free cameras typically looks down at people."""
    seen, _ = fit.people.seen(fit.cameras)
    return max(
        -np.degrees(np.median((seen.head + seen.feet)[fit.samples.views == view]) / 2) for view in fit.free
    )


def _uncertainty(fit: Adjustment, system: System, good: NDArray[np.bool_]) -> float:
    """Return the standard deviation of the plan's shape and scale, as a share of the walked area's radius."""
    modes = np.zeros((fit.cameras.size, len(fit.varied)))  # independent ways in which the cameras may be off
    modes[fit.varied] = np.linalg.inv(np.linalg.cholesky(system.normal)).T
    shifts = np.concatenate(
        [system.follow[own, :2] @ modes[fit.columns(own.start)] for own in fit.samples.pairs]
    )
    shifts, places = (shifts[:, 0] + 1j * shifts[:, 1])[good], fit.people.states[good, :2] @ (1, 1j)
    shifts, places = shifts - shifts.mean(0), places - places.mean()
    spread = np.vdot(places, places).real + 1e-9
    shifts -= 1j * places[:, None] * (places.conj() @ shifts).imag / spread  # turning changes no distance
    return float(np.sqrt(np.vdot(shifts, shifts).real / spread))


def _unevenness(fit: Adjustment, system: System) -> float:
    """Return by how much a cubic surface would fit better than the flat floor: a score test, per sample."""
    places = fit.people.states[:, :2] - np.median(fit.people.states[:, :2], axis=0)
    x, y = (places / (1.48 * np.median(np.abs(places), axis=0) + 0.1)).clip(-2.5, 2.5).T
    surface = np.column_stack([x**i * y**j for i in range(4) for j in range(4 - i) if i + j])
    # To raise the floor under someone is to lower both of their cameras.
    per_metre = np.exp(-fit.cameras[fit.samples.views, b.HEIGHT])
    raising = -(system.rows[..., b.HEIGHT :: b.PARAMETERS] * per_metre[:, None]).sum(-1)
    coupling = np.einsum("nij,ni->nj", system.rows, raising)
    cross = np.zeros((fit.cameras.size, surface.shape[1]))
    for own in fit.samples.pairs:
        cross[fit.columns(own.start)] += coupling[own].T @ surface[own]
    through = np.linalg.solve(system.normal, cross[fit.varied])
    normal = surface.T * (raising**2).sum(1) @ surface - cross[fit.varied].T @ through
    gradient = surface.T @ (raising * system.errors).sum(1) - through.T @ system.gradient
    gained = gradient @ np.linalg.solve(normal + np.eye(len(normal)) / RELIEF**2, gradient)
    return float((gained * min(fit.noise / USUAL_NOISE, 1) ** 2 - BY_CHANCE) / len(places))
