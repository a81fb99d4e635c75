"""Webcams, with OpenCV's capture replaced, as build machines have none."""

import sys
import threading
import time
from types import SimpleNamespace

import cv2
import pytest

from cmap_live.errors import InputError
from cmap_live.sources import webcam
from cmap_live.sources.opening import open_source
from cmap_live.sources.webcam import list_webcams
from tests.support.moments import all_there, events, synchronized, until
from tests.support.videos import SIZE, index_of, numbered


@pytest.fixture
def usb(monkeypatch):
    bus = SimpleNamespace(attached={0, 2, "/dev/video2"}, settings=[], open=set())

    class Capture:
        def __init__(self, device, _backend):
            self._device = device
            bus.open.add(self)

        def isOpened(self):
            return self._device in bus.attached

        def read(self):
            time.sleep(0.02)
            return (True, numbered(7)) if self.isOpened() else (False, None)

        def set(self, key, value):
            bus.settings.append((key, value))

        def get(self, key):
            known = {cv2.CAP_PROP_FRAME_WIDTH: 96.0, cv2.CAP_PROP_FRAME_HEIGHT: 64.0, cv2.CAP_PROP_FPS: 30.0}
            return known.get(key, 0.0)

        def release(self):
            bus.open.remove(self)

    monkeypatch.setattr(cv2, "VideoCapture", Capture)
    monkeypatch.setattr("cmap_live.sources.live_feed.SILENCE", 60)  # on a busy machine it would speak first
    return bus


def test_it_asks_for_mjpg_before_and_after_size_and_rate_and_reports_what_it_gets(usb):
    frame = next(open_source("/dev/video2", size=(1280, 720), rate=15).frames())
    assert usb.settings == [
        (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG")),
        (cv2.CAP_PROP_FRAME_WIDTH, 1280),
        (cv2.CAP_PROP_FRAME_HEIGHT, 720),
        (cv2.CAP_PROP_FPS, 15),
        (cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG")),
    ]
    assert (frame.size, index_of(frame)) == (SIZE, 7)
    assert not usb.open


def test_on_macos_permission_is_asked_from_the_main_thread_and_waited_for(usb, monkeypatch):
    questions = []

    def is_opened(_capture):
        if threading.current_thread() is threading.main_thread():
            questions.append("may this program use the camera?")
        return len(questions) > 4  # the user takes a while

    monkeypatch.setattr(cv2.VideoCapture, "isOpened", is_opened)
    monkeypatch.setattr(webcam, "PERMISSION_POLL", 0.01)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        with synchronized("0", "1") as moments:
            assert events(until(moments, all_there)) == []


def test_an_unplugged_webcam_is_retried(usb):
    with synchronized("0", "2") as moments:
        until(moments, all_there)
        usb.attached.remove(2)
        seen = until(moments, lambda moment: "not attached" in moment.cameras[1].detail)
        usb.attached.add(2)
        seen += until(moments, all_there)
    assert "unplugged" in events(seen)[0] and events(seen)[1:] == ["b is live again"]


def test_one_missing_webcam_is_waited_for_and_none_at_all_is_an_error(usb):
    with synchronized("0", "1") as moments:
        assert "webcam 1 is not attached" in until(moments, lambda m: m.frames[0])[-1].cameras[1].detail
    with synchronized("5", "6") as moments, pytest.raises(InputError, match=r"webcam 5.*webcam 6"):
        until(moments, all_there)


def test_attached_webcams_are_listed(usb):
    first, second = map(str, list_webcams())
    assert first.startswith("0: ") and second.startswith("2: ") and second.endswith("96x64 at 30 fps")
    assert not usb.open
