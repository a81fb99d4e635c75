import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.data import Detections
from cmap_live.tracking.view import ViewTracks
from tests.support.square import SIZE, follow


def see(tracker, time, *points, heights=None):
    heights = np.reshape(heights or [100.0] * len(points), (-1, 1))
    boxes = np.hstack([np.reshape(points, (-1, 2)) - heights * (0.2, 1), heights * (0.4, 1)])
    return follow(tracker, time, Detections.from_boxes(boxes))


@pytest.mark.parametrize("rate", [2, 7, 60])
def test_people_keep_their_tracks_as_they_cross(rate):
    tracker, tracks = ViewTracks(0, SIZE), set()
    for time in np.arange(0, 5, 1 / rate):
        seen = see(tracker, time, (100 + 70 * time, 300), (450 - 70 * time, 305))
        tracks.add(tuple(seen.tracks))
    assert len(tracks) == 1
    assert seen.velocities == pytest.approx(np.array([[70, 0], [-70, 0]]), abs=16)


def test_a_repeated_frame_does_not_stop_its_people():
    once, twice = ViewTracks(0, SIZE), ViewTracks(0, SIZE)
    for frame in range(10):
        detections = Detections.from_boxes([[100 + 20 * frame, 200, 60, 170]])
        expected = follow(once, frame / 5, detections)
        follow(twice, frame / 5, detections)
        repeated = follow(twice, frame / 5 + 0.1, detections)
    assert repeated.time == pytest.approx(1.9) and expected.velocities[0, 0] > 80
    np.testing.assert_array_equal(repeated.velocities, expected.velocities)


def test_a_box_of_another_size_is_someone_else():
    tracker = ViewTracks(0, SIZE)
    before = see(tracker, 0, (100, 300)).tracks[0]
    after = see(tracker, 0.1, (100, 300), (108, 300), heights=[30.0, 100.0])
    assert after.tracks[1] == before != after.tracks[0]
    assert not after.velocities[0].any()


def test_a_clock_that_jumps_back_starts_new_tracks():
    tracker = ViewTracks(0, SIZE)
    assert see(tracker, 100, (100, 300)).tracks[0] != see(tracker, 0, (100, 300)).tracks[0]


coordinates = st.floats(-1000, 2000)


@given(
    st.lists(
        st.tuples(st.floats(0, 4), st.lists(st.tuples(coordinates, coordinates), max_size=5)), max_size=8
    )
)
def test_any_frames_give_distinct_tracks_and_finite_speeds(frames):
    tracker = ViewTracks(0, SIZE)
    for time, points in frames:
        seen = follow(tracker, time, Detections(np.zeros((len(points), 4)), np.reshape(points, (-1, 2))))
        assert len(set(seen.tracks)) == len(points)
        assert np.isfinite(seen.velocities).all()
