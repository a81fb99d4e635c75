"""One line of an export against the labels of its frame: which of its claims are right."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from cmap_live.data import Array, Detections
from cmap_live.sources.boxes.reading import BoxFile

MIN_OVERLAP = 0.3  # intersection over union, above which a box can be a labelled person
HEAD_TOLERANCE = 0.2  # in heights of the labelled box
UNLABELLED = -1

Line = Mapping[str, Any]


class Cast(NamedTuple):
    """The labelled people in one frame of one view."""

    shown: frozenset[int]
    hidden: frozenset[int]

    @classmethod
    def of(cls, labels: BoxFile, frame: int) -> "Cast":
        rows = labels.rows_of(frame)
        ids, visible = labels.ids[rows], labels.visible[rows]
        return cls(*(frozenset(ids[kind & (ids >= 0)].tolist()) for kind in (visible, ~visible)))


class Sighting(NamedTuple):
    """A detection: the labelled `person` that it shows, or UNLABELLED, and the `id` that it was given."""

    view: int
    person: int
    id: int | None


class FrameScore(NamedTuple):
    """What one line claimed. Claims that are true of hidden people are left out."""

    time: float
    matches: list[tuple[float, bool]]  # confidence, and whether it is right
    errors: list[float]  # px from each prediction to where that person was detected
    sightings: list[Sighting]
    partners: dict[int, frozenset[int]]  # for each person in sight of both cameras, whom they are linked to


def judge(line: Line, labels: Sequence[BoxFile], views: tuple[int, int], *, heads: bool) -> FrameScore:
    """Judge what a line says about two of its views, whose `labels` are given in the same order."""
    frame = line["frame"]
    detections = [line["views"][view]["detections"] for view in views]
    casts = [Cast.of(own, frame) for own in labels]
    people = [recognise(found, own, frame, heads) for found, own in zip(detections, labels, strict=True)]
    in_both = casts[0].shown & casts[1].shown

    matches, partners = [], dict.fromkeys(in_both, frozenset[int]())
    for (first, second), confidence in _links(line, views).items():
        person, partner = people[0][first], people[1][second]
        right = person == partner != UNLABELLED
        if person in in_both:
            partners[person] |= {partner}
        if person in in_both or not right:
            matches.append((confidence, right))

    errors = []
    for prediction in line["predictions"]:
        if tuple(prediction["views"]) == views and (person := people[0][prediction["detection"]]) in in_both:
            targets = [
                found["point"] for found, who in zip(detections[1], people[1], strict=True) if who == person
            ]
            errors += [math.dist(prediction["point"], target) for target in targets]

    sightings = [
        Sighting(view, person, found.get("id"))
        for view, cast in enumerate(casts)
        for found, person in zip(detections[view], people[view], strict=True)
        if person in cast.shown or person not in cast.hidden
    ]
    return FrameScore(line["time"], matches, errors, sightings, partners)


def _links(line: Line, views: tuple[int, int]) -> dict[tuple[int, int], float]:
    """Return the confidence of each match, by its detections in the order of `views`."""
    links = {}
    for match in line["matches"]:
        by_view = dict(zip(match["views"], match["detections"], strict=True))
        if by_view.keys() == set(views):
            links[by_view[views[0]], by_view[views[1]]] = match["confidence"]
    return links


def recognise(detections: Sequence[Line], labels: BoxFile, frame: int, heads: bool) -> list[int]:
    """Return the labelled person that each detection shows, using each label once at most."""
    rows = labels.rows_of(frame)
    boxes = labels.boxes[rows]
    if heads:
        margins = HEAD_TOLERANCE - _head_distances(_column(detections, "point", 2), boxes)
    else:
        margins = _overlaps(_column(detections, "box", 4), boxes) - MIN_OVERLAP
    found, labelled = linear_sum_assignment(margins.clip(min=0), maximize=True)
    close = margins[found, labelled] > 0
    people: NDArray[np.int64] = np.full(len(detections), UNLABELLED)
    people[found[close]] = labels.ids[rows][labelled[close]].clip(min=UNLABELLED)
    return people.tolist()


def _column(detections: Sequence[Line], key: str, width: int) -> Array:
    return np.array([found[key] for found in detections], dtype=np.float64).reshape(-1, width)


def _head_distances(points: Array, boxes: Array) -> Array:
    """Return (N, M) in heights of each labelled box."""
    heads = Detections.from_boxes(boxes, point="head").points
    return np.hypot(*(points[:, None] - heads).transpose(2, 0, 1)) / boxes[:, 3].clip(min=1e-9)


def _overlaps(found: Array, labelled: Array) -> Array:
    """Return (N, M) intersections over unions."""
    common = np.ones((len(found), len(labelled)))
    for axis in (0, 1):
        starts = np.maximum.outer(found[:, axis], labelled[:, axis])
        ends = np.minimum.outer(
            found[:, axis] + found[:, axis + 2], labelled[:, axis] + labelled[:, axis + 2]
        )
        common *= (ends - starts).clip(min=0)
    both = np.add.outer(found[:, 2] * found[:, 3], labelled[:, 2] * labelled[:, 3])
    return common / (both - common).clip(min=1e-9)
