"""Score the lines of an export against labelled boxes. docs/evaluation.md defines each measure."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmap_live.errors import InputError
from cmap_live.evaluation import identity
from cmap_live.evaluation.judge import UNLABELLED, FrameScore, Line, judge
from cmap_live.evaluation.timeline import Timeline
from cmap_live.sources.boxes.reading import BoxFile

CONFIDENCE_BINS = 10


@dataclass(frozen=True)
class Rates:
    precision: float
    recall: float
    f1: float


@dataclass(frozen=True)
class Scores(Rates):
    """The rates of the matches, and all other measures. None stands where there is nothing to measure."""

    calibration_error: float
    median_error_px: float | None
    predicted_share: float
    detection: Rates
    idf1: float
    link_switches_per_minute: float | None
    id_switches_per_minute: float | None
    frames_to_learn: int | None  # until F1 first holds 0.8


class Scorer:
    """Takes an export's lines in any order. Labelled frames that get no line count as missed.

    `views` are the export's views that the labels belong to, and `frames` the first and last to score, by
    default from 1 to the last labelled. `heads` recognises detections by their point, not by their box.
    """

    def __init__(
        self,
        labels_a: BoxFile,
        labels_b: BoxFile,
        *,
        views: tuple[int, int] = (0, 1),
        frames: tuple[int, int] | None = None,
        heads: bool = False,
    ) -> None:
        if min(views) < 0 or views[0] == views[1]:
            raise InputError(f"views {views[0]} and {views[1]}: give two different views, counted from 0")
        if frames and not 0 <= frames[0] <= frames[1]:
            raise InputError(
                f"frames {frames[0]}:{frames[1]}: give the first frame, from 1, and then the last"
            )
        self._labels = (labels_a, labels_b)
        self._views = (views[0], views[1])
        self._heads = heads
        self._first, self._last = frames or (1, max(int(own.frames.max(initial=1)) for own in self._labels))
        self._scored: dict[int, FrameScore] = {}

    @property
    def lines(self) -> int:
        """How many of the lines so far were among the frames to score."""
        return len(self._scored)

    def add(self, line: Line) -> None:
        if self._first <= line["frame"] <= self._last:
            self._scored[line["frame"]] = judge(line, self._labels, self._views, heads=self._heads)

    def timeline(self) -> Timeline:
        first, second = (self._in_sight(own) for own in self._labels)
        possible = Counter(frame for frame, _ in first & second)
        matches = {frame: each.matches for frame, each in self._scored.items() if each.matches}
        rows = [
            (
                frame,
                sum(right for _, right in matches.get(frame, ())),
                len(matches.get(frame, ())),
                possible[frame],
            )
            for frame in sorted(possible.keys() | matches.keys())
        ]
        return Timeline(*np.array(rows, np.int64).reshape(-1, 4).T)

    def summary(self) -> Scores:
        scored = [self._scored[frame] for frame in sorted(self._scored)]
        timeline = self.timeline()
        possible = int(timeline.possible.sum())
        labelled = sum(len(self._in_sight(own)) for own in self._labels)
        errors = [error for each in scored for error in each.errors]
        sightings = [sighting for each in scored for sighting in each.sightings]
        found = sum(sighting.person != UNLABELLED for sighting in sightings)
        linkable = sum(len(each.partners) for each in scored)
        good_frame = timeline.first_good_frame()
        return Scores(
            **vars(_rates(int(timeline.right.sum()), int(timeline.claimed.sum()), possible)),
            calibration_error=_calibration_error([match for each in scored for match in each.matches]),
            median_error_px=round(float(np.median(errors)), 2) if errors else None,
            predicted_share=_share(len(errors), possible),
            detection=_rates(found, len(sightings), labelled),
            idf1=round(identity.idf1(scored, labelled), 4),
            link_switches_per_minute=self._per_minute(identity.link_switches(scored), linkable),
            id_switches_per_minute=self._per_minute(identity.id_switches(scored), found),
            frames_to_learn=None if good_frame is None else good_frame - max(self._first, 1),
        )

    def _in_sight(self, labels: BoxFile) -> set[tuple[int, int]]:
        """Return the frame and id of every visible person in the frames to score."""
        rows = (
            labels.visible
            & (labels.ids >= 0)
            & (labels.frames >= self._first)
            & (labels.frames <= self._last)
        )
        return set(zip(labels.frames[rows].tolist(), labels.ids[rows].tolist(), strict=True))

    def _per_minute(self, switches: int, person_frames: int) -> float | None:
        times = [each.time for each in self._scored.values()]
        if not person_frames or max(times) - min(times) < 1e-6:
            return None
        minutes_a_line = (max(times) - min(times)) / (len(times) - 1) / 60
        return round(switches / (person_frames * minutes_a_line), 2)


def _share(part: float, whole: int) -> float:
    return round(part / whole, 4) if whole else 0.0


def _rates(right: int, claimed: int, possible: int) -> Rates:
    return Rates(_share(right, claimed), _share(right, possible), _share(2 * right, claimed + possible))


def _calibration_error(matches: Sequence[tuple[float, bool]]) -> float:
    """Return the mean gap between confidence and the share that is right, over bins of equal width."""
    excess = [0.0] * CONFIDENCE_BINS
    for confidence, right in matches:
        excess[min(int(confidence * CONFIDENCE_BINS), CONFIDENCE_BINS - 1)] += confidence - right
    return _share(sum(map(abs, excess)), len(matches))
