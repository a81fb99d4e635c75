"""The labelled scenes on which matches and ids are measured, and how to score a run on them."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import cmap_live
from cmap_live.detection import NETWORK_DETECTORS
from cmap_live.evaluation.judge import Cast, recognise
from cmap_live.evaluation.score import Scorer
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import read_boxes


class Case(NamedTuple):
    """Detection files, or videos if there is a `detector`."""

    cameras: tuple[str, ...]
    sizes: tuple[str, ...]
    rate: float
    frames: tuple[int, int] | None = None  # that are scored
    detector: str | None = None

    def swapped(self):
        return self._replace(cameras=self.cameras[::-1], sizes=self.sizes[::-1])

    def files(self, data, suffix=None):
        folder, usual = ("video", ".mp4") if self.detector else ("tracks", ".txt")
        return [data / folder / f"{camera}{suffix or usual}" for camera in self.cameras]

    def labels(self, data):
        return self.files(data, ".gt.txt")

    def options(self, data):
        """Return the arguments of `cmap_live.run`."""
        if not self.detector:
            return {"sources": self.files(data), "size": list(self.sizes), "fps": self.rate}
        model = {"model": data / "models" / "yolox_nano.onnx"} if self.detector in NETWORK_DETECTORS else {}
        return {"sources": self.files(data), "detector": self.detector, **model}


def _boxes(scene, cameras, size, rate):
    return Case(tuple(f"{scene}/cam{camera}" for camera in cameras), (size,) * len(cameras), rate)


def _video(scene, cameras, rate, detector):
    return Case(tuple(f"{scene}/cam{camera}" for camera in cameras), (), rate, detector=detector)


_PETS, _HD, _FULL_HD = ("768x576", "720x576", "720x576"), "1280x720", "1920x1080"
BOXES = {
    "terrace 1, 2": _boxes("terrace", (1, 2), "360x288", 25),
    "terrace, bumped": Case(("terrace/cam1", "terrace_bumped/cam2"), ("360x288",) * 2, 25, (3000, 5010)),
    "pets2009 1, 6": Case(("pets2009/cam1", "pets2009/cam6"), _PETS[:2], 7),
    "pets2009 1, 5": Case(("pets2009/cam1", "pets2009/cam5"), _PETS[:2], 7),
    "pets2009 1, 6, 5": Case(("pets2009/cam1", "pets2009/cam6", "pets2009/cam5"), _PETS, 7),
    "wildtrack 1, 6": _boxes("wildtrack", (1, 6), _FULL_HD, 2),
    "wildtrack 1, 3": _boxes("wildtrack", (1, 3), _FULL_HD, 2),
    "wildtrack 1, 3, 6": _boxes("wildtrack", (1, 3, 6), _FULL_HD, 2),
    "cmc1 1, 2": _boxes("cmc1", (1, 2), "1920x1024", 4),
    "plaza": _boxes("plaza", (1, 2), "768x576", 10),
    "stairs": _boxes("stairs", (1, 2), "768x576", 10),
    "office 1, 2": _boxes("office", (1, 2), _HD, 10),
    "office 2, 3": _boxes("office", (2, 3), _HD, 10),
    "office 1, 2, 3": _boxes("office", (1, 2, 3), _HD, 10),
    "street": _boxes("street", (1, 2), _HD, 10),
    "auditorium": _boxes("auditorium", (1, 2), _FULL_HD, 10),
    "basketball": _boxes("basketball", (1, 2), "360x288", 12.5),
    "junction": _boxes("junction", (1, 2), _FULL_HD, 10),
}
VIDEOS = {
    f"{name} video, {detector}": _video(name.split()[0], cameras, rate, detector)
    for name, cameras, rate in (
        ("terrace", (1, 2), 25),
        ("campus 1, 2", (1, 2), 25),
        ("campus 2, 3", (2, 3), 25),
        ("dim_lab", (1, 2), 10),
        ("pets2009", (1, "1_fisheye"), 7),
    )
    for detector in ("motion", "onnx", "person")
}
CASES = BOXES | VIDEOS
UNRELATED = Case(("plaza/cam1", "stairs/cam2"), ("768x576",) * 2, 10)


def results(data, case, **options):
    return cmap_live.run(**case.options(data) | options)


def own_tracks(data, case, folder):
    """Write each camera's true tracks under numbers of its own, and return the files."""
    files = []
    for view, path in enumerate(case.labels(data)):
        rows = np.loadtxt(path, delimiter=",")
        rows = rows[(rows[:, 1] >= 0) & (rows[:, 6] != 0)]
        rows[:, 1] = np.random.default_rng(view).permutation(1000)[rows[:, 1].astype(int)]
        files.append(folder / f"own{view}.txt")
        np.savetxt(files[-1], rows, "%.10g", ",")
    return files


class Measured(NamedTuple):
    scores: object  # of the first two cameras
    idf1: float  # over all cameras
    ids_per_person: float  # counting those that were someone's for a second or more
    sure_right: float  # the share of matches of 0.8 or more that are right
    phases: dict  # the first frame of each


def measure(data, case, **options):
    labels = [read_boxes(path) for path in case.labels(data)]
    limit = options.get("max_frames")
    first, last = case.frames or (1, limit or max(int(own.frames.max()) for own in labels))
    heads = case.detector == "head"
    scorer = Scorer(*labels[:2], frames=(first, last), heads=heads)
    phases, together, shown, sure = {}, Counter(), 0, []
    for result in results(data, case, **options):
        line = export_line(result)
        scorer.add(line)
        phases.setdefault(result.pairs[0].phase, result.frame)
        if result.frame < first:
            continue
        people = []
        for view, own in zip(line["views"], labels, strict=True):
            cast = Cast.of(own, result.frame)
            people.append(recognise(view["detections"], own, result.frame, heads=heads))
            shown += len(cast.shown)
            ids = (found["id"] for found in view["detections"])
            together.update(pair for pair in zip(people[-1], ids, strict=True) if pair[0] not in cast.hidden)
        sure += [
            people[0][i] == people[1][j] >= 0
            for views, (i, j), confidence in result.matches
            if views == (0, 1) and confidence >= 0.8
        ]
    return Measured(scorer.summary(), *_identity(together, shown, case.rate), np.mean(sure or [1]), phases)


def _identity(together, shown, rate):
    """Return IDF1 and the ids for each person, from how often each person was given each id."""
    named = {pair: count for pair, count in together.items() if pair[1] is not None}
    people, ids = (sorted({pair[side] for pair in named if pair[0] >= 0}) for side in (0, 1))
    table = np.array([[named.get((person, number), 0) for number in ids] for person in people])
    right = table[linear_sum_assignment(table, maximize=True)].sum()
    return float(2 * right / (sum(named.values()) + shown)), float((table >= rate).sum() / len(people))


def sure_share(run):
    """Return the share of detections that got a match of confidence 0.8 or more, and the last phase."""
    sure = detections = 0
    for result in run:
        sure += 2 * sum(match.confidence >= 0.8 for match in result.matches)
        detections += sum(len(view.detections) for view in result.views)
    return sure / detections, result.pairs[0].phase
