"""Holds a quick subset of docs/measurements/detection.md, from pixels to matches."""

import pytest

from benchmarks.detection import VARIANTS, Footage, measure


# Tiny changes to the input move the match F1 by several hundredths, and that of the boxes by one or two.
@pytest.mark.parametrize(
    ("name", "kind", "frames", "boxes", "matches"),
    [
        ("dim_lab", "motion", None, 0.83, 0.6),
        ("dim_lab", "person", None, 0.96, 0.85),
        ("campus 1, 2", "motion", 1500, 0.89, 0.72),
        ("terrace", "person", 1200, 0.94, 0.85),
        ("pets2009", "motion", None, 0.93, 0.91),
        ("pets2009", "head", 200, 0.88, 0.84),
    ],
)
def test_accuracy(data, name, kind, frames, boxes, matches):
    scores = measure(data, Footage.named(data, name), kind, frames=frames)
    assert scores.detection.f1 >= boxes
    assert scores.f1 >= matches


def test_motion_on_terrace_started_in_its_crowd(data, tmp_path):
    footage = VARIANTS["from halfway"].of(Footage.named(data, "terrace"), tmp_path)
    scores = measure(data, footage, "motion", frames=600)
    assert scores.detection.f1 >= 0.8
    assert scores.f1 >= 0.45
