"""Holds a quick part of docs/measurements/accuracy.md, so that no change loses accuracy unseen."""

import pytest

from tests.support.cases import BOXES, UNRELATED, measure, results, sure_share

# The least F1 and IDF1, and the most calibration error. IDF1 has the wider margin, as one swap can cost 0.03.
HELD = {
    "terrace, bumped": (0.975, 0.9, 0.05),
    "pets2009 1, 6, 5": (0.925, 0.8, 0.05),
    "wildtrack 1, 3, 6": (0.98, 0.92, 0.03),
    "cmc1 1, 2": (0.95, 0.75, 0.05),
    "stairs": (0.975, 0.91, 0.04),
    "office 1, 2": (0.95, 0.9, 0.06),
    "street": (0.96, 0.92, 0.05),
    "auditorium": (0.85, 0.83, 0.08),
    "junction": (0.7, 0.89, 0.08),
}
BUMPED_AT = 2500


@pytest.mark.parametrize("name", HELD)
def test_the_figures_hold(data, name):
    scores, idf1, _, sure_right, phases = measure(data, BOXES[name])
    least_f1, least_idf1, most_calibration_error = HELD[name]
    assert scores.f1 >= least_f1
    assert idf1 >= least_idf1
    assert scores.calibration_error <= most_calibration_error
    assert sure_right >= 0.9
    if name == "terrace, bumped":
        assert BUMPED_AT < phases.pop("moved") < BUMPED_AT + 250
    assert "ready" in phases
    assert "moved" not in phases


def test_the_order_of_the_cameras_does_not_matter(data):
    assert measure(data, BOXES["cmc1 1, 2"].swapped()).scores.f1 >= HELD["cmc1 1, 2"][0] - 0.01


def test_unrelated_views_get_no_confident_matches(data):
    share, phase = sure_share(results(data, UNRELATED, max_frames=1000))
    assert share < 0.005
    assert phase == "apart"
