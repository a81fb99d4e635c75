"""Pairing live cameras, which are simulated here so that each failure comes on cue."""

import itertools
import threading
import time
from itertools import islice, pairwise

import pytest

from cmap_live.data import Frame
from cmap_live.errors import InputError
from cmap_live.sources import live_feed
from cmap_live.sources.retry import keep_reading
from cmap_live.sources.source import LiveFrame, Outage
from cmap_live.sources.timestamps import now
from tests.support.moments import all_there, events, numbers, synchronized, until


class Camera:
    live = True
    rate = frame_count = None

    def __init__(self, *, outage=None, size=(64, 48)):
        self.outage, self.frozen, self.count, self._size = outage, False, 0, size

    def frames(self):
        while not self.outage:
            time.sleep(0.02)
            if not self.frozen:
                self.count += 1
                yield LiveFrame(self.count, now(), self._size, pixels=lambda size: None, captured=now())
        raise self.outage


class Recording:
    live, rate, frame_count = False, 50, None

    def __init__(self, count):
        self._count = count

    def frames(self):
        return (Frame(index + 1, index / self.rate, (64, 48)) for index in range(self._count))


def test_the_others_go_on_and_the_count_with_them_while_the_first_is_down():
    first = Camera()
    with synchronized(first, Camera()) as moments:
        seen = until(moments, all_there)
        first.outage = Outage("unplugged")
        seen += until(moments, lambda moment: moment.cameras[0].state == "reconnecting")
        seen += until(moments, lambda moment: moment.number > seen[-1].number + 10)
        assert seen[-1].frames[0] is None and seen[-1].cameras[0].detail == "unplugged"
        first.outage = None
        seen += until(moments, all_there)
    seen = [moment for moment in seen if any(moment.frames)]
    assert all(a.number < b.number and a.time <= b.time for a, b in pairwise(seen))
    assert all(moment.frames[0].number == moment.number for moment in seen if moment.frames[0])
    assert events(seen) == ["a is reconnecting: unplugged", "a is live again"]


def test_a_frozen_cameras_last_frame_does_not_pass_for_current(monkeypatch):
    monkeypatch.setattr(live_feed, "SILENCE", 1.0)
    second = Camera()
    with synchronized(Camera(), second) as moments:
        until(moments, lambda moment: all_there(moment) and second.count > 10)
        second.frozen = True
        seen = until(moments, lambda moment: moment.cameras[1].state == "reconnecting")
        second.frozen = False
    assert numbers(seen, 1).count(second.count) <= 3
    assert events(seen) == ["b is reconnecting: it sends no frames"]


def test_a_slow_consumer_gets_the_newest_frames_and_the_rest_are_counted():
    first = Camera()
    with synchronized(first, Camera()) as moments:
        before = until(moments, all_there)[-1]
        time.sleep(1.5)
        made = first.count
        after = until(moments, all_there)[-1]
    assert after.frames[0].number >= made - 5
    skipped = after.frames[0].number - before.frames[0].number - 1
    assert after.cameras[0].dropped - before.cameras[0].dropped == pytest.approx(skipped, abs=5)
    assert after.cameras[1].dropped > skipped / 2


@pytest.mark.parametrize("offset", [1.0, -1.0])
def test_an_offset_delays_the_earlier_camera(offset):
    with synchronized(Camera(), Camera(), offsets=[0, offset]) as moments:
        first, second = until(moments, all_there)[-1].frames
    assert second.captured - first.captured == pytest.approx(offset, abs=0.2)
    assert second.time - first.time == pytest.approx(offset, abs=0.2)


def test_a_delay_that_would_not_fit_in_memory_is_thinned_out():
    large = Camera(size=(8000, 4000))  # five such frames fit
    with synchronized(large, Camera(), offsets=[0, 1.0]) as moments:
        last = until(moments, lambda moment: all_there(moment) and moment.time > 0.5)[-1]
    assert last.cameras[0].dropped > large.count / 2
    assert last.frames[1].time - last.frames[0].time == pytest.approx(1.0, abs=0.2)


def test_an_offset_past_the_limit_is_refused():
    with pytest.raises(InputError, match=r"b: .* at most 60 s"):
        synchronized(Camera(), Camera(), offsets=[0, 3600])


def test_a_recording_beside_a_camera_plays_in_real_time_and_ends_the_run():
    start = now()
    with synchronized(Recording(50), Camera()) as moments:
        seen = [moment for moment in moments if any(moment.frames)]
    assert now() - start > 0.95
    assert seen[-1].number == 50 and any(map(all_there, seen))


def test_a_recording_goes_on_beside_a_camera_that_is_down():
    with synchronized(Camera(outage=Outage("off")), Recording(20)) as moments:
        seen = until(moments, lambda moment: moment.cameras[1].state == "ended")
    assert 20 in numbers(seen, 1) and seen[-1].cameras[0].state == "reconnecting"


def test_cameras_that_are_down_are_waited_for_until_stopped():
    with synchronized(Camera(outage=Outage("off")), Camera(outage=Outage("no", cause="login"))) as moments:
        idle = list(islice(moments, 3))
        threading.Timer(0.1, moments.stop).start()
        idle += moments
    assert {(moment.number, moment.frames) for moment in idle} == {(0, (None, None))}
    assert [camera.detail for camera in idle[-1].cameras] == ["off", "no"]


def test_a_run_in_which_every_camera_is_refused_ends_with_the_reasons():
    refused = [Camera(outage=Outage("password", cause="login")), Camera(outage=Outage("path", cause="setup"))]
    with (
        synchronized(*refused, Recording(9)) as moments,
        pytest.raises(InputError, match=r"a: pass.*b: path"),
    ):
        until(moments, lambda moment: any(moment.frames))


class Stopwatch(threading.Event):
    def __init__(self):
        super().__init__()
        self.waits = []

    def wait(self, seconds):
        self.waits.append(seconds)


def waits_after(cause):
    stop = Stopwatch()
    list(islice(keep_reading(Camera(outage=Outage("no", cause=cause)), stop), 9))
    return stop.waits


def test_retries_back_off_and_never_lock_an_account():
    down = waits_after("down")
    assert down == sorted(down) and down[0] < down[-1] <= 3
    assert 1 + sum(elapsed <= 1800 for elapsed in itertools.accumulate(waits_after("login"))) < 5
