import numpy as np
import pytest

from cmap_live.data import Frame
from cmap_live.detection import make_detector
from cmap_live.errors import InputError
from tests.detection.studio import backdrop, pacing, stage, watch

BOXES = np.array([[10.0, 20, 30, 100], [300, 50, 40, 120], [-5, 400, 30, 100]])
LEFT = np.array([[0, 0], [200, 0], [200, 479], [0, 479]], float)


@pytest.mark.parametrize(("kind", "point"), [("motion", [25, 120]), ("onnx", [25, 120]), ("head", [25, 30])])
def test_given_boxes_are_passed_on_unaltered(kind, point):
    detect = make_detector(kind, given_boxes=True)
    found = detect(Frame(1, 0.0, (640, 480), boxes=BOXES))
    assert np.array_equal(found.boxes, BOXES)
    assert found.points[0].tolist() == point
    assert len(detect(Frame(2, 0.1, (640, 480)))) == 0


def test_ignored_regions_follow_a_change_of_size():
    detect = make_detector("motion", given_boxes=True, ignore=[LEFT])
    assert np.array_equal(detect(Frame(1, 0.0, (640, 480), boxes=BOXES)).boxes, BOXES[1:2])
    assert len(detect(Frame(2, 0.1, (1280, 960), boxes=BOXES))) == 0


@pytest.mark.parametrize("kind", ["motion", "head"])
def test_nobody_is_found_in_an_ignored_region(kind):
    scene = backdrop()
    seen = watch(lambda time: stage([pacing(time)], scene), 6, kind=kind, since=2, options={"ignore": [LEFT]})
    assert {len(found) for time, found in seen.items() if pacing(time).x < 190} == {0}
    assert {len(found) for time, found in seen.items() if pacing(time).x > 210} == {1}


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [("hog", {}, "hog"), ("onnx", {}, "--model"), ("motion", {"sensitivity": 0}, "sensitivity")],
)
def test_bad_settings_are_named(kind, options, cause):
    with pytest.raises(InputError, match=cause):
        make_detector(kind, **options)
