"""Holds the figures of docs/measurements/detection.md, from pixels to matches."""

from benchmarks.detection import VARIANTS, Footage, measure


def test_motion_on_terrace(data):
    scores = measure(data, Footage.named(data, "terrace"), "motion")
    # Tiny changes to the input move these by 0.03, and the boxes' own F1 by less than 0.01.
    assert scores.f1 >= 0.71
    assert scores.precision >= 0.85
    assert scores.detection.f1 >= 0.92


def test_motion_on_terrace_started_in_its_crowd(data, tmp_path):
    footage = VARIANTS["from halfway"].of(Footage.named(data, "terrace"), tmp_path)
    assert measure(data, footage, "motion", frames=600).f1 >= 0.45


def test_motion_on_pets(data):
    assert measure(data, Footage.named(data, "pets2009"), "motion").f1 >= 0.9


def test_motion_on_pets_started_halfway(data, tmp_path):
    footage = VARIANTS["from halfway"].of(Footage.named(data, "pets2009"), tmp_path)
    assert measure(data, footage, "motion").f1 >= 0.82


def test_head_on_pets(data):
    assert measure(data, Footage.named(data, "pets2009"), "head").f1 >= 0.87
