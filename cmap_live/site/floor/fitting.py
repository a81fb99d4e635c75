"""The three kinds of fit: join a camera to the plan, refine all of them, and repair one that was moved.

Each is a generator that pauses after a few milliseconds of work, and changes the model only at its end.
"""

from collections.abc import Generator, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.site.floor import bearings as b
from cmap_live.site.floor import guess, quality
from cmap_live.site.floor.adjustment import HOPELESS_NOISE, WIDEST_NOISE, Adjustment
from cmap_live.site.floor.model import Model
from cmap_live.site.floor.people import People
from cmap_live.site.floor.samples import KEPT, Pair

JOIN_SAMPLES = 150  # enough to get close; refining uses more
SAMPLES_FOR_EACH_CAMERA = 60
FEWEST_OF_A_PAIR = 20
REFINING_NOISE = 0.05  # wide enough to reconsider which feet are hidden
CONFIRMING_GROWTH = 1.3
STEADY = 0.05  # of the walked area's radius: people who move less between two fits confirm the first
NOISIER = 1.3
MISFIT_OF_A_METRE = 0.02

Attempt = Generator[None, None, tuple[Adjustment | None, str]]


def join(model: Model, pair: Pair) -> Iterator[None]:
    """Fit those cameras of a pair that are not on the plan."""
    new = [view for view in pair if not model.fitted[view]]
    fit, fault = yield from _from_scratch(model, pair, new, may_bend=len(new) == 1)
    if fit:
        _adopt(model, fit)
        model.fitted[new] = model.samples.seen[pair]
    else:
        model.faults |= dict.fromkeys(new, fault)


def refine(model: Model) -> Iterator[None]:
    """Fit all cameras together, and keep the people where they were on the plan."""
    pairs = _sound_pairs(model)
    seen, involved = model.seen(), {view for pair in pairs for view in pair}
    grown = (model.fitted > 0) & (seen >= CONFIRMING_GROWTH * model.fitted)
    # A camera whose samples were dropped, because its partner moved, knows better than the few new ones.
    free = [view for view in involved if seen[view] >= model.fitted[view]]
    if free:
        samples = model.samples.draw(pairs, max(KEPT, SAMPLES_FOR_EACH_CAMERA * len(involved)))
        fit = Adjustment(model.cameras, samples, model.shapes, free, REFINING_NOISE)
        before, foreseen = fit.people.states[:, :2], quality.foreseen(fit, model.noise)
        yield from fit.run()
        yield
        whole = len(free) == len(involved)
        if fault := quality.fault(fit):
            # A plan that rests on few samples is withdrawn. One that rests on many outweighs a bad fit.
            doubtful = grown & (
                ~model.confirmed | ((model.fitted < KEPT) & (whole and fault == quality.NOT_FLAT))
            )
            model.faults |= dict.fromkeys(np.flatnonzero(doubtful).tolist(), fault)
            model.confirmed[doubtful] = False
            # A camera that was once on the plan stays fitted, to keep the origin for when it comes back.
            model.fitted[doubtful & ~model.given], grown[doubtful & ~model.given] = 0, False
        else:
            _adopt_refined(model, fit, before, grown & foreseen, realign=whole)
    model.fitted[grown] = seen[grown]


def repair(model: Model, pair: Pair, suspects: Sequence[int]) -> Iterator[None]:
    """Find which camera of a broken pair has moved, and fit it again while the other holds the plan.

    The smallest change that explains the samples is taken: one camera turned, one carried, both turned.
    """
    singly, both = [[view] for view in suspects], [suspects] * (len(suspects) == 2)
    fits, fault = [], ""
    for attempt, choices in (
        (_turned, singly),
        (_from_scratch, singly),
        (_turned, both),
        (_from_scratch, both),
    ):
        for free in choices:
            fit, fault = yield from attempt(model, pair, free)
            fits += [fit] if fit else []
        if fits:
            break
    else:
        model.faults |= dict.fromkeys(suspects, fault)
        return

    def places(cameras: Array, fit: Adjustment) -> Array:
        return cameras[fit.free, b.X : b.HEIGHT]

    # To pan one camera looks the same as to carry the other around it, so a far move counts against a fit.
    fit = min(
        fits,
        key=lambda fit: (
            quality.misfit(fit)
            + MISFIT_OF_A_METRE * float(np.linalg.norm(places(fit.cameras - model.cameras, fit)))
        ),
    )
    if len(fit.free) == 2:  # only their places are left to hold the plan
        alignment = guess.alignment(places(fit.cameras, fit), places(model.cameras, fit))
        fit.cameras = guess.moved(fit.cameras, *alignment)
        fit.people = People(fit.samples, fit.cameras, model.shapes, fit.noise)
    _adopt(model, fit)
    model.broken.discard(pair)
    model.fitted[fit.free] = model.samples.seen[pair]
    for other in list(model.samples.rows):
        if other != pair and other not in model.broken and set(other) & set(fit.free):
            model.samples.drop(other)


def _turned(model: Model, pair: Pair, free: Sequence[int]) -> Attempt:
    """Let the free cameras turn where they hang, as when they were bumped, or fall out of step."""
    samples = model.samples.draw([pair], JOIN_SAMPLES)
    fit = Adjustment(model.cameras, samples, model.shapes, free, WIDEST_NOISE, range(b.TILT, b.X))
    yield from fit.run()
    # Three angles can make up for much of a change of place, but not without raising the noise.
    fault = (
        quality.NOT_FLAT
        if fit.noise > NOISIER * max(model.noise, quality.USUAL_NOISE)
        else quality.fault(fit)
    )
    return (None if fault else fit), fault


def _from_scratch(model: Model, pair: Pair, free: Sequence[int], *, may_bend: bool = False) -> Attempt:
    """Start the free cameras with one kind of lens after another, until a fit can be believed."""
    samples = model.samples.draw(
        [pair], JOIN_SAMPLES if model.samples.seen[pair] < KEPT else 2 * JOIN_SAMPLES
    )
    boxes = dict(zip(pair, samples.boxes.swapaxes(0, 1), strict=True))
    last, other = free[-1], sum(pair) - free[-1]
    lenses, seen = guess.LENSES, model.samples.seen[pair]
    if seen >= KEPT and model.faults.get(last) == quality.NOT_FLAT:  # with little hope left, any one will do
        lenses = (lenses[seen % len(lenses)],)
    for lens in lenses:
        cameras = model.cameras.copy()
        for view in free:
            cameras[view] = guess.upright_camera(boxes[view], model.shapes[view], *lens)
            yield
        places = (
            guess.rough_places(cameras[view], boxes[view], model.shapes[view]) for view in (last, other)
        )
        cameras[last] = guess.moved(cameras[last], *guess.alignment(*places))
        fit = Adjustment(cameras, samples, model.shapes, free, WIDEST_NOISE)
        yield from fit.run()
        fault = quality.fault(fit)
        if fault == quality.NOT_FLAT and may_bend and fit.noise < HOPELESS_NOISE:
            fit, fault = yield from _with_the_others(model, pair, fit.cameras)
        if fault != quality.NOT_FLAT:
            break
    return (None if fault else fit), fault


def _with_the_others(
    model: Model, pair: Pair, cameras: Array
) -> Generator[None, None, tuple[Adjustment, str]]:
    """Let the plan give way to a camera that nearly fits: two views leave their lenses in some doubt."""
    pairs = [*_sound_pairs(model), pair]
    samples = model.samples.draw(pairs, max(KEPT, SAMPLES_FOR_EACH_CAMERA * len(pairs)))
    fit = Adjustment(
        cameras, samples, model.shapes, {view for each in pairs for view in each}, REFINING_NOISE
    )
    before = fit.people.states[:, :2]
    yield from fit.run()
    _realign(fit, before)
    own = Adjustment(fit.cameras, model.samples.draw([pair], JOIN_SAMPLES), model.shapes, pair, fit.noise)
    return fit, quality.fault(fit) or (quality.NOT_FLAT if not quality.mostly_agrees(own) else "")


def _sound_pairs(model: Model) -> list[Pair]:
    return [
        pair
        for pair, rows in sorted(model.samples.rows.items())
        if model.joins(pair) == 2 and pair not in model.broken and len(rows) >= FEWEST_OF_A_PAIR
    ]


def _realign(fit: Adjustment, before: Array) -> None:
    """Turn and shift a fit so that its people stand where they stood before."""
    turn, shift = guess.alignment(fit.people.states[:, :2], before)
    fit.cameras = guess.moved(fit.cameras, turn, shift)
    places = fit.people.states[:, :2] @ (1, 1j) * turn + shift
    fit.people.states = np.column_stack([places.real, places.imag, fit.people.states[:, 2]])


def _adopt(model: Model, fit: Adjustment) -> None:
    model.cameras = model.cameras.copy()
    model.cameras[fit.free] = fit.cameras[fit.free]
    model.noise = fit.noise
    for view, share in quality.hidden_feet(fit).items():
        model.hidden[view] = share
        model.faults.pop(view, None)


def _adopt_refined(
    model: Model, fit: Adjustment, before: Array, grown: NDArray[np.bool_], *, realign: bool
) -> None:
    if realign:
        _realign(fit, before)
    _adopt(model, fit)

    places = fit.people.states[:, :2] @ (1, 1j)
    middle = complex(np.median(places.real), np.median(places.imag))
    moves, radius = np.abs(places - before @ (1, 1j)), np.median(np.abs(places - middle))
    for view in fit.free:
        own = (fit.samples.views == view).any(1)
        model.confirmed[view] |= grown[view] and np.median(moves[own]) < STEADY * radius
    if model.confirmed.any() and not model.given.any():
        # The origin is amid the people, and the first camera looks along y.
        turn = np.exp(1j * (np.pi / 2 - model.cameras[model.confirmed.argmax(), b.PAN]))
        model.cameras = guess.moved(model.cameras, turn, -middle * turn)
    model.given |= model.confirmed
