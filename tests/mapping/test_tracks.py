import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.tracking.tracks import Tracker

SIZE = (640, 480)


def see(tracker, time, *points, heights=None):
    heights = np.array(heights or [100.0] * len(points))
    return tracker.update(time, np.array(points, float).reshape(-1, 2), heights)


@pytest.mark.parametrize("rate", [2, 7, 60])
def test_people_keep_their_tracks_as_they_cross(rate):
    tracker, tracks = Tracker(SIZE), set()
    for time in np.arange(0, 5, 1 / rate):
        seen = see(tracker, time, (100 + 70 * time, 300), (450 - 70 * time, 305))
        tracks.add(tuple(seen.tracks))
    assert len(tracks) == 1
    assert seen.velocities == pytest.approx(np.array([[70, 0], [-70, 0]]), abs=2)


@pytest.mark.parametrize(("missed", "kept"), [(1, True), (8, True), (15, False)])
def test_a_track_outlives_only_a_short_gap(missed, kept):
    tracker = Tracker(SIZE)
    before = see(tracker, 0, (100, 300)).tracks[0]
    for frame in range(1, missed + 1):
        see(tracker, frame / 10)
    assert (see(tracker, (missed + 1) / 10, (100, 300)).tracks[0] == before) == kept


def test_a_box_of_another_size_is_someone_else():
    tracker = Tracker(SIZE)
    before = see(tracker, 0, (100, 300)).tracks[0]
    after = see(tracker, 0.1, (100, 300), (108, 300), heights=[30.0, 100.0])
    assert after.tracks[1] == before != after.tracks[0]
    assert not after.velocities[0].any()


def test_a_clock_that_jumps_back_starts_new_tracks():
    tracker = Tracker(SIZE)
    assert see(tracker, 100, (100, 300)).tracks[0] != see(tracker, 0, (100, 300)).tracks[0]


coordinates = st.floats(-1000, 2000)


@given(
    st.lists(
        st.tuples(st.floats(0, 4), st.lists(st.tuples(coordinates, coordinates), max_size=5)), max_size=8
    )
)
def test_any_frames_give_distinct_tracks_and_finite_speeds(frames):
    tracker = Tracker(SIZE)
    for time, points in frames:
        seen = tracker.update(time, np.array(points).reshape(-1, 2), None)
        assert len(set(seen.tracks)) == len(points)
        assert np.isfinite(seen.velocities).all()
