"""The public Tracker."""

from types import SimpleNamespace

import numpy as np
import pytest
import supervision

import cmap_live
from cmap_live import Detections, InputError, Tracker
from tests.support.corridor import SIZE, hall


def corners(detections):
    return np.hstack([detections.boxes[:, :2], detections.boxes[:, :2] + detections.boxes[:, 2:]])


@pytest.fixture(scope="module")
def walk():
    """Return 30 s of corners in whole pixels, and the ids that they get."""
    frames = [[corners(found).round() for _, found in shot.views] for shot in hall().shots(120)]
    return frames, ids_of(frames, Detections.from_xyxy)


def ids_of(frames, wrap):
    tracker = Tracker([SIZE, SIZE])
    results = (tracker.update(list(map(wrap, views)), time=frame / 4) for frame, views in enumerate(frames))
    return [[view.ids for view in result.views] for result in results]


def test_it_gives_the_ids_of_a_run_on_the_same_boxes(walk, tmp_path):
    frames, ids = walk
    files = [tmp_path / "a.txt", tmp_path / "b.txt"]
    for view, path in enumerate(files):
        rows = [
            (frame + 1, -1, left, top, right - left, bottom - top)
            for frame, views in enumerate(frames)
            for left, top, right, bottom in views[view]
        ]
        np.savetxt(path, rows, "%d", ",")
    results = cmap_live.run(files, size="1280x720", fps=4)
    for result, views, expected in zip(results, frames, ids, strict=True):
        for view, boxes, own in zip(result.views, views, expected, strict=True):
            given = dict(zip(map(tuple, corners(view.detections)), view.ids, strict=True))
            assert tuple(given[tuple(box)] for box in boxes) == own
    assert set(ids[-1][0]) & set(ids[-1][1]) - {None}


def test_it_takes_supervisions_detections(walk):
    def wrap(xyxy):
        return (
            supervision.Detections(xyxy, confidence=np.full(len(xyxy), 0.8))
            if len(xyxy)
            else supervision.Detections.empty()
        )

    assert ids_of(walk[0], wrap) == walk[1]


def test_a_saved_tracker_matches_at_once(walk, tmp_path):
    tracker = Tracker([SIZE, SIZE])
    for frame, views in enumerate(walk[0]):
        tracker.update(list(map(Detections.from_xyxy, views)), time=frame / 4)
    tracker.save(tmp_path / "site.state")
    result = Tracker.load(tmp_path / "site.state").update(list(map(Detections.from_xyxy, walk[0][50])))
    assert result.matches and result.pairs[0].phase == "ready"
    for _, (i, j), _ in result.matches:
        assert result.views[0].ids[i] == result.views[1].ids[j]


def test_a_camera_without_a_frame_has_no_ids():
    result = Tracker([SIZE, SIZE]).update([None, Detections.from_xyxy([[1, 2, 30, 90]])])
    assert result.views[0].frame is None and result.views[0].ids == ()
    assert len(result.views[1].ids) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"detections": [None]}, "one item for each of the 2 views"),
        ({"detections": [np.zeros((1, 4)), None]}, "Detections.from_xyxy"),
        ({"detections": [SimpleNamespace(xyxy=[[50, 50, 20, 80]]), None]}, "ends before it begins"),
        ({"detections": [SimpleNamespace(xyxy=[[0, 0, np.nan, 80]]), None]}, r"detections\[0\]"),
        ({"detections": [[], []], "images": [np.zeros((4, 4, 3)), None]}, "uint8"),
        ({"detections": [[], []], "time": "noon"}, "time"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        Tracker([SIZE, SIZE]).update(**arguments)
