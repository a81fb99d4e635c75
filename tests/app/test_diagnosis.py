"""What the status says when a detector or the overlap is the trouble, with the sample state's map."""

import numpy as np
import pytest

from cmap_live import Detections, Tracker
from cmap_live.outputs.wording import advice
from tests.support.corridor import SIZE
from tests.tracking.test_people import RATE, SAMPLE, stroll


def status_after(boxes_at, seconds=15, tracker=None):
    tracker = tracker or Tracker.load(SAMPLE)
    for time in np.arange(0, seconds, 1 / RATE):
        result = tracker.update([Detections.from_boxes(boxes_at(time, view)) for view in (0, 1)], time=time)
    return advice(result)


def three(time, view):
    return [stroll(time, view, 2.0 * k) for k in range(3)]


def test_good_boxes_get_no_complaint():
    assert status_after(three).startswith("Ready")


def test_a_camera_that_misses_most_people_is_named():
    status = status_after(lambda time, view: three(time, view)[: 1 if view else 3])
    assert status.startswith("Camera 2 misses") and "--min-score" in status


def test_a_camera_whose_boxes_flicker_is_named():
    random = np.random.default_rng(0)

    def boxes_at(time, view):
        false = [[*random.uniform((0, 0), (1200, 500)), 30, 60] for _ in range(3 * (view == 0))]
        return three(time, view) + false

    assert status_after(boxes_at).startswith("Camera 1's boxes flicker")


@pytest.mark.parametrize("blind", [0, 1])
def test_a_camera_that_finds_nobody_is_named(blind):
    status = status_after(lambda time, view: three(time, view) * (view != blind), tracker=Tracker([SIZE] * 2))
    assert status.startswith(f"Camera {blind + 1} finds nobody")
