"""The labelled pairs of detection files on which the learner is measured, and how to score a run on them."""

from typing import NamedTuple

import cmap_live
from cmap_live.evaluation.score import Scorer
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import read_boxes


class Case(NamedTuple):
    cameras: tuple[str, str]
    sizes: tuple[str, str]
    rate: float
    frames: tuple[int, int] | None = None  # that are scored

    def swapped(self):
        return self._replace(cameras=self.cameras[::-1], sizes=self.sizes[::-1])

    def files(self, data, suffix=".txt"):
        return [data / "tracks" / f"{camera}{suffix}" for camera in self.cameras]


_TERRACE, _PETS, _FULL_HD = ("360x288",) * 2, ("768x576", "720x576"), ("1920x1080",) * 2
CASES = {
    "terrace 1, 2": Case(("terrace/cam1", "terrace/cam2"), _TERRACE, 25),
    "pets2009 1, 6": Case(("pets2009/cam1", "pets2009/cam6"), _PETS, 7),
    "pets2009 1, 5": Case(("pets2009/cam1", "pets2009/cam5"), _PETS, 7),
    "wildtrack 1, 6": Case(("wildtrack/cam1", "wildtrack/cam6"), _FULL_HD, 2),
    "wildtrack 1, 3": Case(("wildtrack/cam1", "wildtrack/cam3"), _FULL_HD, 2),
    "cmc1 1, 2": Case(("cmc1/cam1", "cmc1/cam2"), ("1920x1024",) * 2, 4),
    "plaza": Case(("plaza/cam1", "plaza/cam2"), ("768x576",) * 2, 10),
    "stairs": Case(("stairs/cam1", "stairs/cam2"), ("768x576",) * 2, 10),
    "terrace, bumped": Case(("terrace/cam1", "terrace_bumped/cam2"), _TERRACE, 25, (3000, 5010)),
}
UNRELATED = Case(("plaza/cam1", "stairs/cam2"), ("768x576",) * 2, 10)


def results(data, case, **options):
    return cmap_live.run(case.files(data), size=list(case.sizes), fps=case.rate, **options)


def measure(data, case, **options):
    """Return the run's scores, and the first frame of each of its phases."""
    scorer = Scorer(*map(read_boxes, case.files(data, ".gt.txt")), frames=case.frames)
    phases = {}
    for result in results(data, case, **options):
        scorer.add(export_line(result))
        phases.setdefault(result.pairs[0].phase, result.frame)
    return scorer.summary(), phases


def sure_share(run):
    """Return the share of detections that got a match of confidence 0.8 or more, and the last phase."""
    sure = detections = 0
    for result in run:
        sure += 2 * sum(match.confidence >= 0.8 for match in result.matches)
        detections += sum(len(view.detections) for view in result.views)
    return sure / detections, result.pairs[0].phase
