"""The labelled clips that the confidence model is fitted to.

Basketball, WILDTRACK, the office's third camera, campus and dim_lab are held out of the fit.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cmap_live
from cmap_live.data import Detections, Size
from cmap_live.evaluation.judge import recognise
from cmap_live.outputs.export import export_line
from cmap_live.sources.boxes.reading import read_boxes
from tests.support import square
from tests.support.cases import CASES

HIDDEN = 1_000_000  # added to the number of a person whom the labels call hidden: no match is expected


class Shot(NamedTuple):
    """One view at one time. `people` has the true person of each detection, or -1."""

    size: Size
    detections: Detections
    people: np.ndarray


Clip = list[tuple[float, Shot, Shot]]


def labelled(data: Path, name: str, frames: int | None = None) -> Clip:
    case = CASES[name]
    labels, clip = [read_boxes(path) for path in case.labels(data)], []
    for result in cmap_live.run(**case.options(data), max_frames=frames):
        if not all(view.frame for view in result.views):
            continue
        shots = []
        for view, line, own in zip(result.views, export_line(result)["views"], labels, strict=True):
            people = np.array(recognise(line["detections"], own, result.frame, heads=False), int)
            rows = own.rows_of(result.frame)
            people[np.isin(people, own.ids[rows][~own.visible[rows]]) & (people >= 0)] += HIDDEN
            shots.append(Shot(view.frame.size, view.detections, people))
        clip.append((result.time, *shots))
    return clip


def backwards(clip: Clip) -> Clip:
    return [(-time, second, first) for time, first, second in reversed(clip)]


def unrelated(first: Clip, second: Clip) -> Clip:
    pairs = zip(first, second, strict=False)
    return [(time, one, other._replace(people=other.people * 0 - 1)) for (time, one, _), (*_, other) in pairs]


def each_shot(clip: Clip, change: Callable[[int, Shot], Shot]) -> Clip:
    return [(time, change(0, first), change(1, second)) for time, first, second in clip]


def points_only(_: int, shot: Shot) -> Shot:
    return shot._replace(detections=replace(shot.detections, boxes=shot.detections.boxes * 0))


def cropped(_: int, shot: Shot) -> Shot:
    """Each camera sees only part of the scene, so that few people are in both."""
    kept = shot.detections.points[:, 0] < 0.55 * shot.size[0]
    return Shot(shot.size, shot.detections.select(kept), shot.people[kept])


def with_fixtures(clip: Clip, seed: int) -> Clip:
    """Add false boxes that stay where someone once stood, as on a poster or a coat stand."""
    random = np.random.default_rng(seed)
    seen = [np.vstack([frame[1 + view].detections.boxes for frame in clip]) for view in (0, 1)]
    fixtures = [random.choice(boxes, 2) for boxes in seen]

    def add(view: int, shot: Shot) -> Shot:
        false = fixtures[view] + random.normal(0, 0.015, (2, 4)) * fixtures[view][:, 3:]
        boxes = np.vstack([shot.detections.boxes, false])
        return Shot(shot.size, Detections.from_boxes(boxes), np.append(shot.people, [-1, -1]))

    return each_shot(clip, add)


def simulated(frames: Iterator) -> Clip:
    return [
        (time, *(Shot(square.SIZE, square.boxes_of(sight), sight.people) for sight in sights))
        for time, *sights in frames
    ]


def shuffled() -> Clip:
    clip = each_shot(simulated(square.Square(rate=2, seed=11).frames(200)), points_only)
    order = np.random.default_rng(11).permutation(len(clip))
    return [(step / 10, *clip[frame][1:]) for step, frame in enumerate(order)]


def standing(seed: int) -> Clip:
    """People walk in, and then stand."""
    scene = square.Square(people=2 + seed % 5, rate=4, noise=0.03, seed=seed)
    clip = simulated(scene.frames(30))
    for _ in range(3):
        scene.walking[:] = False
        clip += simulated(scene.frames(30))
        scene.walking[:] = True
        clip += simulated(scene.frames(3))
    return clip


def close_up() -> Clip:
    """One person before two webcams."""
    random = np.random.default_rng(11)
    pace, sway = random.uniform(0.4, 1.2, 2), random.uniform(60, 130, 2)
    clip = []
    for time in np.arange(0, 25, 0.1):
        aside, lean = sway * np.sin(pace * time * (1, 0.4))
        sights = (
            square.Sight(
                np.array([[x + random.normal(0, 3), 480.0]]), random.normal(400, 6, 1), np.array([0])
            )
            for x in (320 + aside, 300 + 0.7 * aside + lean)
        )
        clip += simulated([(time, *sights)])
    return clip


def clips(data: Path) -> dict[str, tuple[float, Callable[[], Clip]]]:
    """Return each clip's weight in the fit, and how to make it. The first word of a name is its scene."""
    read = partial(labelled, data)
    return {
        "office": (1, partial(read, "office 1, 2", 2000)),
        "office fixtures": (0.5, lambda: with_fixtures(backwards(read("office 1, 2", 1000)), 1)),
        "office unrelated": (0.4, lambda: unrelated((own := read("office 1, 2", 2200))[:900], own[1300:])),
        "street": (1, partial(read, "street", 1200)),
        "street cropped": (0.7, lambda: each_shot(backwards(read("street", 1500)), cropped)),
        "street unrelated": (0.4, lambda: unrelated((own := read("street", 1900))[:900], own[1000:])),
        "auditorium": (1.5, partial(read, "auditorium")),
        "auditorium backwards": (0.5, lambda: backwards(read("auditorium"))),
        "junction": (1, partial(read, "junction")),
        "junction late": (0.5, lambda: read("junction")[900:]),
        "junction backwards": (0.7, lambda: backwards(read("junction"))),
        "junction unrelated": (0.5, lambda: unrelated((own := read("junction"))[:1400], own[700:])),
        "terrace": (1, partial(read, "terrace 1, 2", 2000)),
        "terrace motion": (1, partial(read, "terrace video, motion", 2000)),
        "terrace person": (0.7, partial(read, "terrace video, person", 1500)),
        "pets2009": (1, partial(read, "pets2009 1, 6")),
        "pets2009 5": (0.2, partial(read, "pets2009 1, 5")),  # many of its people have no label
        "pets2009 points": (0.5, lambda: each_shot(read("pets2009 1, 6", 500), points_only)),
        "pets2009 motion": (0.7, partial(read, "pets2009 video, motion")),
        "cmc1": (1.2, partial(read, "cmc1 1, 2")),
        "simulated plaza": (0.7, partial(read, "plaza", 1000)),
        "simulated stairs": (0.7, partial(read, "stairs", 1000)),
        "simulated points": (0.7, lambda: each_shot(read("stairs", 800), points_only)),
        "simulated unrelated": (0.7, lambda: unrelated(read("plaza", 1000), read("stairs", 1000))),
        "simulated shuffled": (0.3, shuffled),
        "simulated standing": (0.4, partial(standing, 12)),
        "simulated standing more": (0.4, partial(standing, 14)),
        "simulated close-up": (0.3, close_up),
    }
