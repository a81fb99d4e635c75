from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.sources.timestamps import LONGEST_GAP, SteadyClock, Timeline


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([50, 51, 53, 58], [0, 1, 3, 8]),
        ([None, None, 7, None, 9], [0, 1, 2, 3, 4]),
        ([0, 0, 0, 0], [0, 1, 2, 3]),
        ([0, 1, 5000, 5001], [0, 1, 5000, 5001]),
        ([0, 1, 1e9, 1e9 + 1], [0, 1, 2, 3]),
        ([0, 1, 5000, 3, 4], [0, 1, 2, 3, 4]),
        ([5000, 5001, 7, 5003, 5004], [0, 1, 2, 3, 4]),
        ([90, 91, 0, 2], [0, 1, 2, 4]),
        ([0, 2, 1, 3, 4], [0, 2, 2.1, 3, 4]),
    ],
    ids=[
        "variable",
        "missing",
        "constant",
        "gap",
        "clock set",
        "stray ahead",
        "stray behind",
        "jump back",
        "out of order",
    ],
)
def test_timeline(stamps, times):
    timeline = Timeline(1.0)
    assert [timeline.place(stamp, stamps[at + 1 :]) for at, stamp in enumerate(stamps)] == pytest.approx(
        times
    )


@given(st.lists(st.none() | st.floats(-1e9, 1e9) | st.floats(0, 1), min_size=2))
def test_times_always_rise(stamps):
    timeline, clock = Timeline(0.04), SteadyClock()
    assert all(0 < b - a <= LONGEST_GAP + 1 for a, b in pairwise(map(timeline.place, stamps)))
    live = [clock.place(stamp, 0.04 * index) for index, stamp in enumerate(stamps)]
    assert all(a < b for a, b in pairwise(live))


def place_all(stamps, arrivals):
    clock = SteadyClock()
    return np.array([clock.place(stamp, arrival) for stamp, arrival in zip(stamps, arrivals, strict=True)])


def test_timestamps_steady_the_jitter_of_arrivals():
    captures = np.arange(500) / 25
    arrivals = captures + np.random.default_rng(0).exponential(0.03, 500)
    assert np.abs(place_all(captures + 777, arrivals) - captures)[25:].max() < 0.015


def test_a_drifting_camera_clock_does_not_build_up_lag():
    arrivals = np.arange(25 * 600) / 25
    assert np.abs(place_all(arrivals * 0.99, arrivals) - arrivals).max() < 0.01


def test_the_backlog_after_a_stall_is_known_to_be_old():
    captures = np.arange(200) / 25
    arrivals = np.where(captures > 2, np.maximum(captures, 5 + (captures - 2) / 4), captures)
    stamps = captures.copy()
    stamps[60] = stamps[58]  # a broken timestamp must not make it forget the usual delay
    assert place_all(stamps, arrivals) == pytest.approx(captures, abs=0.04)


def test_a_camera_that_paused_its_clock_is_soon_current_again():
    stamps = np.arange(100) / 25
    arrivals = stamps + 3 * (stamps > 2)
    assert place_all(stamps, arrivals)[-30:] == pytest.approx(arrivals[-30:])
