"""What macOS does differently, with stand-ins for its parts."""

import os
from types import SimpleNamespace

import pytest

from cmap_live.outputs import window
from cmap_live.sources.pyav import hide_duplicate_class_warnings


@pytest.mark.parametrize(("platform", "closed"), [("darwin", False), ("win32", True)])
def test_an_invisible_window_is_only_minimised(monkeypatch, platform, closed):
    monkeypatch.setattr(window, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr("cv2.namedWindow", lambda *_: None)
    monkeypatch.setattr("cv2.getWindowProperty", lambda *_: 1.0)
    shown = window.Window(SimpleNamespace(can_pause=True), None)
    monkeypatch.setattr("cv2.getWindowProperty", lambda *_: 0.0)
    assert shown._was_closed() == closed


def test_only_the_warning_about_two_libavdevices_is_hidden(capfd):
    with hide_duplicate_class_warnings():
        os.write(2, b"objc[7]: Class AVFFrameReceiver is implemented in both cv2 and av.\nanother warning\n")
    os.write(2, b"a later one\n")
    assert capfd.readouterr().err == "another warning\na later one\n"
