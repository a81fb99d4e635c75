"""The stochastic gradient schemes that the paper compares its update with: LMS, and wLMS with a decay."""

import numpy as np

from cmap_live.data import Array
from cmap_live.mapping.cmap import FLOOR, ChannelMap

RATE = 0.5  # the paper gives none; see docs/measurements/paper.md
SMALLEST_DECAY = 1e-3  # the decay is multiplied into the rows before it gets smaller, to keep them in range


class LmsMap(ChannelMap):
    """C <- gamma C + rate (v - C w) wᵀ. With `gamma` 1 this is LMS, and below 1 wLMS."""

    def __init__(self, inputs: int, outputs: int, *, gamma: float = 1.0, rate: float = RATE) -> None:
        super().__init__(inputs, outputs)
        self._gamma = gamma
        self._rate = rate
        # Decaying every row in every step would make the update dense, so it is owed until this many steps.
        self._period = max(int(np.log(SMALLEST_DECAY) / np.log(gamma)), 1) if gamma < 1 else 1

    def gain(self) -> Array:
        """Return the decay that the rows still owe."""
        return np.full(self.rows.shape[1], self._owed())

    def learn(self, w: Array, v: Array) -> None:
        active = np.flatnonzero(w != 0)
        weights = w[active].astype(np.float32)
        residual = v - (weights @ self.rows[active]) * self._owed()
        self.steps += 1
        if self._gamma < 1 and self.steps % self._period == 0:
            self.rows *= self._gamma**self._period
        step = self._rate / max(self._rate * float(weights @ weights), 1)  # never past the target
        change = np.outer(weights, (residual * step / self._owed()).astype(np.float32))
        self.rows[active] = np.maximum(self.rows[active] + change, FLOOR / self._owed())

    def _owed(self) -> float:
        return self._gamma ** (self.steps % self._period)
