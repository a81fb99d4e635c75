"""The floor's part of a state file. docs/state.md lists the arrays."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Size
from cmap_live.site.floor import bearings as b
from cmap_live.site.floor import quality, samples
from cmap_live.site.floor.adjustment import LEAST_BARREL, MOST_BARREL
from cmap_live.site.floor.model import Model

# Saved by their place here, so new ones go at the end.
_FAULTS = (
    "",
    quality.NOT_FLAT,
    quality.TOO_LITTLE_FLOOR,
    quality.FROM_ABOVE,
    samples.NOT_UPRIGHT,
    samples.NO_BOXES,
)
_FARTHEST = 1e4  # beyond any coordinate or angle that a fit gives
_MOST_SAMPLES = 2**53


def to_arrays(model: Model) -> dict[str, NDArray[Any]]:
    views = range(len(model.sizes))
    pairs = list(combinations(views, 2))
    kept = [model.samples.rows.get(pair, []) for pair in pairs]
    return {
        "cameras": model.cameras.copy(),
        "shapes": model.shapes.copy(),
        "fitted": model.fitted.copy(),
        "confirmed": model.confirmed.copy(),
        "given": model.given.copy(),
        "hidden": model.hidden.copy(),
        "faults": np.array([_FAULTS.index(model.faults.get(view, "")) for view in views]),
        "noise": np.array(model.noise),
        "scale": np.array(model.scale),
        "broken": np.array([pair in model.broken for pair in pairs]),
        "seen": np.array([model.samples.seen.get(pair, 0) for pair in pairs]),
        "samples": np.array([row for rows in kept for row in rows], np.float32).reshape(-1, samples.ROW),
    }


def from_arrays(arrays: Mapping[str, NDArray[Any]], sizes: Sequence[Size | None]) -> Model:
    """Raise KeyError or ValueError for arrays that `to_arrays` cannot have written."""

    def read(name: str, shape: tuple[int, ...], least: float, most: float) -> NDArray[Any]:
        return _within(arrays[name].astype(float), shape, least, most)

    count, pairs = len(sizes), list(combinations(range(len(sizes)), 2))
    model = Model(count)
    model.sizes = list(sizes)
    model.cameras = read("cameras", (count, b.PARAMETERS), -_FARTHEST, _FARTHEST)
    _within(model.cameras[:, [b.FOCAL, b.HEIGHT]], (count, 2), -20, 20)
    _within(model.cameras[:, b.BARREL], (count,), 2 * LEAST_BARREL, 2 * MOST_BARREL)
    model.shapes = read("shapes", (count,), 1e-6, 1e6)
    model.fitted = read("fitted", (count,), 0, _MOST_SAMPLES).astype(int)
    model.confirmed, model.given = (read(name, (count,), 0, 1) > 0 for name in ("confirmed", "given"))
    model.hidden = read("hidden", (count,), 0, 1)
    faults = read("faults", (count,), 0, len(_FAULTS) - 1).astype(int).tolist()
    model.faults = {view: _FAULTS[fault] for view, fault in enumerate(faults) if fault}
    model.noise, model.scale = float(read("noise", (), 1e-3, 1)), float(read("scale", (), 1e-6, 1e6))
    broken = read("broken", (len(pairs),), 0, 1)
    model.broken = {pair for pair, is_broken in zip(pairs, broken, strict=True) if is_broken}

    seen = read("seen", (len(pairs),), 0, _MOST_SAMPLES).astype(int)
    kept = np.minimum(seen, samples.KEPT)
    rows = read("samples", (int(kept.sum()), samples.ROW), -np.inf, np.inf)
    for pair, own, ever in zip(pairs, np.split(rows, np.cumsum(kept)[:-1]), seen.tolist(), strict=True):
        if ever:
            model.samples.rows[pair], model.samples.seen[pair] = list(map(tuple, own.tolist())), ever
    return model


def _within(array: NDArray[Any], shape: tuple[int, ...], least: float, most: float) -> NDArray[Any]:
    if array.shape != shape or not (np.isfinite(array) & (array >= least) & (array <= most)).all():
        raise ValueError("not a floor plan")
    return array
