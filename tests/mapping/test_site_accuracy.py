"""Holds the figures of docs/measurements/site.md, less a margin for other machines' rounding."""

import pytest

from benchmarks.site import score


@pytest.fixture(scope="module")
def pets(data):
    return score(data, "pets2009", [1, 5, 6])


def test_a_third_camera_costs_the_hard_pair_nothing(data, pets):
    assert pets[1, 5].f1 >= score(data, "pets2009", [1, 5])[1, 5].f1 - 0.005


def test_three_cameras_on_pets2009(pets):
    floors = {(1, 5): (0.77, 0.80), (1, 6): (0.92, 0.86), (5, 6): (0.775, 0.77)}
    for pair, (f1, idf1) in floors.items():
        assert pets[pair].f1 >= f1 and pets[pair].idf1 >= idf1, pair
    assert pets[1, 6].calibration_error <= 0.05


def test_three_cameras_on_wildtrack(data):
    for pair, scores in score(data, "wildtrack", [1, 3, 6]).items():
        assert scores.f1 >= 0.98 and scores.idf1 >= 0.87 and scores.calibration_error <= 0.05, pair
