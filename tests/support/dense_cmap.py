"""Algorithm 1 with full matrices, line by line as printed: the reference for the sparse update."""

import numpy as np

from cmap_live.mapping.cmap import FLOOR, GAMMA, PRIOR


class DenseCMap:
    """Takes the same arguments as CMap. `safeguards` adds its bounded step and its clipping."""

    def __init__(self, inputs, outputs, *, gamma=GAMMA, prior=PRIOR, safeguards=True):
        self.gamma, self.safeguards, self.t = gamma, safeguards, 0
        self.c = np.zeros((outputs, inputs))
        self.omega = np.full((outputs, inputs), float(prior))

    def learn(self, w, v):
        self.t += 1
        gamma, t = self.gamma, self.t
        kept = 1 - gamma ** (t - 1) if t > 1 else 1  # as printed this is 0 at first, which gives 0 / 0
        omega = (kept * self.omega + np.outer(v, np.ones_like(w))) / (1 - gamma**t)
        residual = v - self.c @ w
        if self.safeguards:
            residual /= np.maximum(w @ w / omega[:, 0], 1)
        g = self.c * self.omega + np.outer(residual, w)
        self.c, self.omega = g / omega, omega
        if self.safeguards:
            self.c = np.maximum(self.c, FLOOR * (1 - gamma**t))
