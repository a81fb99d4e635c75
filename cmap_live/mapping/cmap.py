"""The correspondence map of Felsberg et al., Algorithm 1: a linear map C between channel vectors, v = C w.

Omega has the same value along each row, so it is kept as a vector, and C as G = C ∘ Omega. An update then
changes only the columns of the input channels that are active. docs/measurements/paper.md says where and why
this departs from the algorithm as printed.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from cmap_live.data import Array
from cmap_live.errors import InputError
from cmap_live.mapping.channels import Encoded
from cmap_live.mapping.pair import Arrays

GAMMA = 1 - 1e-3  # the paper's table 1, for surveillance data
PRIOR = 1.0  # people that every output channel counts as having seen; far less makes the first steps huge
FLOOR = -0.01  # the "small negative value" at which section 2.4 clips the map
LARGEST = 1e15  # no sum grows this large in centuries, and float32 can still square it

Rows = NDArray[np.float32]


class ChannelMap(ABC):
    """A map C, stored as one row for each input channel, which `gain` scales by output channel."""

    def __init__(self, inputs: int, outputs: int) -> None:
        # The system hands out zeroed memory only as it is written to, so places nobody visits cost little.
        self.rows: Rows = np.zeros((inputs, outputs), np.float32)
        self.steps = 0

    @staticmethod
    def memory(inputs: int, outputs: int) -> int:
        """Return the most bytes that a map of this size can take."""
        return 4 * inputs * outputs + 8 * outputs

    @abstractmethod
    def gain(self) -> Array:
        """Return (outputs,) such that C = (rows * gain)ᵀ."""

    @abstractmethod
    def learn(self, w: Array, v: Array) -> None:
        """Learn from one frame's channel vectors: w (inputs,) and v (outputs,)."""

    def predict(self, points: Encoded) -> Rows:
        """Return C w (P, outputs) for each point on its own: equation 21. Changes nothing."""
        weights = points.weights.astype(np.float32)[:, None]
        return (weights @ self.rows[points.channels])[:, 0] * self.gain().astype(np.float32)

    def arrays(self) -> Arrays:
        """Return a copy of the state, without the rows that are empty."""
        used = np.flatnonzero(self.rows.any(axis=1))
        return {"used": used, "rows": self.rows[used], "steps": np.array(self.steps)}

    def restore(self, arrays: Arrays) -> None:
        """Take over what `arrays` returned. Raise InputError if it does not fit."""
        inputs, outputs = self.rows.shape
        used = stored(arrays, "used", (np.size(arrays.get("used", 0)),), within=(0, inputs - 1))
        rows = stored(arrays, "rows", (len(used), outputs))
        self.steps = int(stored(arrays, "steps", (), within=(0, LARGEST)))
        self.rows = np.zeros((inputs, outputs), np.float32)
        self.rows[used.astype(np.intp)] = rows


class CMap(ChannelMap):
    """Algorithm 1 from `inputs` to `outputs` channels. With `gamma` 0 it is the paper's variant Chi2."""

    def __init__(self, inputs: int, outputs: int, *, gamma: float = GAMMA, prior: float = PRIOR) -> None:
        super().__init__(inputs, outputs)
        self._gamma = gamma
        self._prior = prior
        self.totals = np.full(outputs, prior, np.float64)  # (1 - gamma^t) Omega: the prior plus every v

    def gain(self) -> Array:
        """Return 1 / Omega."""
        return (1 - self._gamma**self.steps) / self.totals

    def learn(self, w: Array, v: Array) -> None:
        """Lines 4 to 6: G += (v - C w) wᵀ, and Omega takes in v."""
        active = np.flatnonzero(w != 0)
        weights = w[active].astype(np.float32)
        rows = self.rows[active]
        residual = v - (weights @ rows) * self.gain()
        self.totals += v
        self.steps += 1
        # The step moves C w by gain |w|² times the residual. Past 1 it overshoots, and a crowd diverges.
        residual /= np.maximum(self.gain() * float(weights @ weights), 1)
        rows += np.einsum("i,j->ij", weights, residual.astype(np.float32))
        self.rows[active] = np.maximum(rows, (FLOOR * self.totals).astype(np.float32), out=rows)

    def arrays(self) -> Arrays:
        return {**super().arrays(), "totals": self.totals.copy()}

    def restore(self, arrays: Arrays) -> None:
        totals = stored(arrays, "totals", self.totals.shape, within=(self._prior, LARGEST))
        super().restore(arrays)
        self.totals = totals.astype(np.float64)


def stored(
    arrays: Arrays, name: str, shape: tuple[int, ...], *, within: tuple[float, float] = (-LARGEST, LARGEST)
) -> Array:
    """Return one array of a saved map, or raise InputError if it is absent or not as expected."""
    array = arrays.get(name)
    if array is None or array.shape != shape or array.dtype.kind not in "iuf":
        raise InputError(f"the saved map's '{name}' is missing or does not fit this channel grid")
    if array.size and not within[0] <= array.min() <= array.max() <= within[1]:
        raise InputError(f"the saved map's '{name}' holds values that cannot have been learned")
    return array
