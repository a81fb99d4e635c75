import re

import pytest

import cmap_live
from benchmarks.offset import CASES, measure
from cmap_live.mapping.offset.estimate import combine
from cmap_live.mapping.offset.recurrence import Proposal
from cmap_live.mapping.offset.refinement import Refinement


def offsets_found(results):
    texts = [event.text for result in results for event in result.events]
    return {
        int(camera): float(seconds)
        for camera, seconds in re.findall(r"--offset (\d+)=(-?[\d.]+)", " ".join(texts))
    }


def test_each_camera_s_offset_is_found_reported_and_used(footage):
    files = footage(900, delays=(40, 123, 0)).files
    results = list(cmap_live.run(files, size="1280x720", fps=10, offset="auto"))
    assert offsets_found(results) == pytest.approx({2: 8.3, 3: -4.0}, abs=0.1)
    assert [view.frame.number for view in results[799].views] == [800, 883, 760]


def test_unrelated_views_get_no_guess(footage, caplog):
    results = list(cmap_live.run(footage(700, seeds=(1, 2)).files, size="1280x720", fps=10, offset="auto"))
    assert offsets_found(results) == {}
    assert [view.frame.number for view in results[-1].views] == [700, 700]
    assert "too weak" in caplog.text


@pytest.mark.parametrize(
    ("case", "frames", "unshifted_f1"), [("terrace 1, 2", -57, 0.992), ("pets2009 1, 6", 66, 0.915)]
)
def test_real_detections(data, case, frames, unshifted_f1):
    """Holds the figures of docs/measurements/offsets.md."""
    shifted = measure(data, CASES[case], frames, offset="auto")
    assert abs(shifted.found - frames) <= 3
    assert shifted.f1 > unshifted_f1 - 0.03


def test_estimates_that_are_thin_or_disagree_have_a_large_error():
    sure = Proposal(shift=2.0, strength=12, margin=0.04, error=0.02, support=20)
    assert 0.04 < combine(sure, None).error < 0.1  # alone, it will do at 10 fps but not at 25
    assert combine(sure._replace(support=3), None).error > 0.25
    assert combine(sure._replace(margin=4.0), Refinement(2.0, 0.02, contrast=1.0)) is None
    assert combine(sure, Refinement(2.02, 0.02, contrast=2.0)) == pytest.approx((2.018, 0.027), abs=0.001)
    assert combine(sure, Refinement(2.3, 0.02, contrast=2.0)).error > 0.08
