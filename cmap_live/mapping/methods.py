"""Which pair model each `--method` stands for, and what it may cost."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

from cmap_live.config.limits import MAX_LEARNER_BYTES, MIB
from cmap_live.data import Size
from cmap_live.errors import InputError
from cmap_live.mapping.adaptive import AdaptivePair
from cmap_live.mapping.pair import PairModel
from cmap_live.mapping.paper_pair import PaperPair

METHODS = ("cmap", "paper", "chi2", "lms", "wlms")
MATCHINGS = ("one-way", "and", "or")
MIN_CHANNELS = 3  # a point is spread over three channels along each axis
USUAL_SIZE = (1920, 1080)  # stands in for a camera that has sent no frame yet


@dataclass(frozen=True)
class Method:
    """A way of learning, with its settings. `matching` is for the paper's methods alone."""

    name: str = "cmap"
    channels: Size | None = None
    matching: str | None = None

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(f"unknown method {self.name!r}; choose from {', '.join(METHODS)}")
        if self.matching is not None and self.matching not in MATCHINGS:
            raise InputError(f"unknown matching {self.matching!r}; choose from {', '.join(MATCHINGS)}")
        if self.matching is not None and not self.from_paper:
            raise InputError(
                f"matching {self.matching!r} is for the paper's methods ({', '.join(METHODS[1:])}); "
                "cmap always matches one to one"
            )
        if self.channels is not None and min(self.channels) < MIN_CHANNELS:
            raise InputError(
                f"{self.channels[0]}x{self.channels[1]} channels are too few: "
                f"each side needs at least {MIN_CHANNELS}"
            )

    @property
    def from_paper(self) -> bool:
        """The paper's methods are reported as printed: one person may be matched to several."""
        return self.name != "cmap"

    def make(self, first: Size, second: Size) -> PairModel:
        options: dict[str, Any] = {"update": self.name} if self.from_paper else {}
        if self.matching is not None:
            options["matching"] = self.matching
        model: PairModel = self._model()(first, second, self.channels, **options)
        return model

    def check_memory(self, sizes: list[Size | None]) -> None:
        """Refuse cameras whose maps, over all pairs, would pass the memory budget."""
        pairs = list(combinations([size or USUAL_SIZE for size in sizes], 2))
        needed = sum(self._model().memory(first, second, self.channels) for first, second in pairs)
        if needed > MAX_LEARNER_BYTES:
            grid = "the default" if self.channels is None else f"{self.channels[0]}x{self.channels[1]}"
            raise InputError(
                f"{grid} channels for {len(sizes)} cameras need {needed // MIB:,} MiB, over the limit of "
                f"{MAX_LEARNER_BYTES // MIB:,} MiB; use fewer channels or fewer cameras"
            )

    def _model(self) -> Any:
        return PaperPair if self.from_paper else AdaptivePair
