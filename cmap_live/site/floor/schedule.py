"""Which fit is due. Each waits until its samples have multiplied, so fits soon become rare and then stop."""

from collections.abc import Collection, Iterator

import numpy as np

from cmap_live.site.floor import fitting
from cmap_live.site.floor.model import Model
from cmap_live.site.floor.quality import NOT_FLAT
from cmap_live.site.floor.samples import KEPT, Pair, Samples

FIRST_FIT = 50  # samples; one walker gives them in 20 s
EARLY_GROWTH, LATER_GROWTH = 1.5, 2.0
SETTLED = 3000  # samples of one camera
ALIKE = 0.05  # in frames: two views whose boxes differ by less have too little parallax to start from


class Schedule:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._due: dict[Pair, float] = {}  # samples at which a pair is tried again

    def next_fit(self, suspects: Collection[int]) -> Iterator[None] | None:
        """`suspects` are the cameras that may have moved."""
        model = self._model
        ripe = [pair for pair, count in model.samples.seen.items() if count >= self._due.get(pair, FIRST_FIT)]
        for pair in ripe:
            if pair in model.broken and (moved := [view for view in pair if view in suspects]):
                return self._attempt(pair, fitting.repair(model, pair, moved))
        on_plan = int(model.fitted.any())
        joinable = [p for p in ripe if model.joins(p) == on_plan and not set(p) & set(suspects)]
        growth = np.where(model.confirmed, LATER_GROWTH, EARLY_GROWTH)
        unsettled = (model.fitted > 0) & ((model.fitted < SETTLED) | ~model.confirmed)
        # A camera that has failed to join must not keep the others waiting.
        untried = any(view not in model.faults and not model.fitted[view] for p in joinable for view in p)
        if not untried and (unsettled & (model.seen() >= growth * model.fitted)).any():
            return fitting.refine(model)
        if joinable:
            pair = max(joinable, key=self._promise)
            return self._attempt(pair, fitting.join(model, pair))
        return None

    def restart(self, pair: Pair) -> None:
        """Drop a pair's samples, which a moved camera has made useless."""
        self._model.samples.drop(pair)
        self._due.pop(pair, None)

    def _promise(self, pair: Pair) -> tuple[bool, bool, int]:
        boxes = Samples.of({pair: self._model.samples.rows[pair][:10]}).boxes
        differ = np.abs(boxes[:, 0] - boxes[:, 1]).max(1).mean() > ALIKE
        return differ, pair not in self._due, self._model.samples.seen[pair]

    def _attempt(self, pair: Pair, fit: Iterator[None]) -> Iterator[None]:
        model = self._model
        count = model.samples.seen[pair]
        self._due[pair] = min(count * EARLY_GROWTH, count + KEPT)
        yield from fit
        if any(model.faults.get(view) == NOT_FLAT for view in pair):
            self._due[pair] = min(count * LATER_GROWTH, count + KEPT)  # more samples seldom help
        if (model.joins(pair) < 2 or pair in model.broken) and count >= 2 * KEPT:
            # What spoils the fit may be over, such as a wrong offset, so the next try has new samples only.
            model.samples.drop(pair)
            self._due[pair] = 4 * KEPT
