"""Holds the figures of docs/measurements/detection.md, from pixels to matches."""

from benchmarks.detection import VARIANTS, Footage, measure, unfiltered


def test_motion_on_terrace(data):
    scores = measure(data, Footage.named(data, "terrace"), "motion")
    assert scores.f1 >= 0.65
    assert scores.precision >= 0.85


def test_motion_on_pets_and_what_tracks_add(data):
    footage = Footage.named(data, "pets2009")
    after, before = measure(data, footage, "motion"), measure(data, footage, "motion", make=unfiltered)
    assert after.f1 >= 0.87
    assert after.link_switches_per_minute < 0.8 * before.link_switches_per_minute


def test_motion_on_pets_started_halfway(data, tmp_path):
    footage = VARIANTS["from halfway"].of(Footage.named(data, "pets2009"), tmp_path)
    assert measure(data, footage, "motion").f1 >= 0.82


def test_head_on_pets(data):
    assert measure(data, Footage.named(data, "pets2009"), "head").f1 >= 0.87


def test_onnx_on_the_start_of_pets(data):
    scores = measure(data, Footage.named(data, "pets2009"), "onnx", frames=200)
    assert scores.detection.f1 >= 0.85
    assert scores.f1 >= 0.75
