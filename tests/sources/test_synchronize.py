"""Pairing recordings."""

import threading
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.data import Frame
from cmap_live.errors import InputError
from cmap_live.sources.feed import MOST_BOXES_AHEAD
from tests.support.command import wait_for
from tests.support.moments import events, numbers, synchronized


class Recording:
    live = False
    frame_count = None

    def __init__(self, count, rate=10, *, without=(), error=None):
        self.rate, self.read, self.closed = rate, 0, False
        self._numbers = (number for number in range(1, count + 1) if number not in without)
        self._error = error

    def frames(self):
        try:
            for number in self._numbers:
                self.read = number
                yield Frame(number, (number - 1) / self.rate, (64, 48))
            if self._error:
                raise self._error
        finally:
            self.closed = True


def run(*sources, offsets=None):
    with synchronized(*sources, offsets=offsets) as moments:
        assert not moments.paced
        return list(moments)


@given(st.sampled_from([2, 7, 25, 29.97]), st.sampled_from([2, 7, 25, 60]), st.floats(0, 5))
def test_each_frame_of_the_first_gets_the_nearest_of_the_other(rate, other_rate, offset):
    moments = run(Recording(40, rate), Recording(10**6, other_rate), offsets=[0, offset])
    assert [moment.number for moment in moments] == numbers(moments, 0) == list(range(1, 41))
    assert all(abs(m.frames[1].time - m.time - offset) <= 0.5 / other_rate + 0.002 for m in moments)


def test_a_slower_camera_gives_the_same_object_again():
    moments = run(Recording(6), Recording(3, 5))
    assert numbers(moments, 1) == [1, 1, 2, 2, 3, 3]
    assert moments[0].frames[1] is moments[1].frames[1]


def test_a_follower_has_no_frame_before_its_start_and_is_ended_after_its_end():
    moments = run(Recording(7), Recording(3), offsets=[0, -0.2])
    assert numbers(moments, 1) == [None, None, 1, 2, 3, None, None]
    assert [moment.cameras[1].state for moment in moments] == ["live"] * 5 + ["ended"] * 2
    assert events(moments) == ["b has ended"]


def test_a_follower_has_no_frame_in_a_long_gap():
    moments = run(Recording(10), Recording(10, without=range(3, 9)))
    assert numbers(moments, 1) == [1, 2, 2, 2, None, None, 9, 9, 9, 10]


def test_an_offset_takes_effect_at_the_next_moment():
    with synchronized(Recording(300), Recording(300)) as moments:
        assert numbers(islice(moments, 2), 1) == [1, 2]
        moments.set_offset(1, 10.0)
        assert numbers(islice(moments, 2), 1) == [103, 104]
        moments.set_offset(1, 9.6)
        assert numbers(islice(moments, 5), 1) == [None, None, None, 104, 105]


@pytest.mark.parametrize("camera", [0, 1])
def test_a_readers_error_comes_after_the_frames_before_it(camera):
    sources = [Recording(20), Recording(20)]
    sources[camera] = Recording(5, error=InputError("bad image"))
    with synchronized(*sources) as moments:
        assert numbers(islice(moments, 5), camera) == [1, 2, 3, 4, 5]
        with pytest.raises(InputError, match="bad image"):
            next(moments)


def test_it_reads_only_a_little_ahead_and_frees_everything():
    sources, threads = [Recording(10**9), Recording(10**9)], set(threading.enumerate())
    with synchronized(*sources) as moments:
        next(moments)
        wait_for(lambda: all(source.read >= MOST_BOXES_AHEAD // 2 for source in sources))
        moments.stop()
        assert list(moments) == []
    wait_for(lambda: all(source.closed for source in sources) and set(threading.enumerate()) <= threads)
    assert all(source.read <= MOST_BOXES_AHEAD + 2 for source in sources)
