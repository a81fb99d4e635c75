"""The message format, and what is made of messages that are late, repeated or wrong."""

import json
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmap_live.data import Frame
from cmap_live.errors import InputError
from cmap_live.sources.mqtt.address import parse_address
from cmap_live.sources.mqtt.message import decode, encode_closing, encode_frame
from cmap_live.sources.mqtt.ordering import Ordering
from cmap_live.sources.source import Closed, Notice

ROOT = Path(__file__).parents[2]
SAMPLE = (ROOT / "tests" / "samples" / "message-v1.jsonl").read_bytes().splitlines()
UNIX_TIME = 1767225600.0


def message(**changes):
    return json.dumps(json.loads(SAMPLE[0]) | changes).encode()


def test_the_sample_is_what_we_write_read_and_document():
    assert encode_frame(2, 0.04, (768, 576), np.array([[101, 40.5, 38, 120.25]]), live=False) == SAMPLE[0]
    assert encode_closing() == SAMPLE[2]
    recorded, live, closing = map(decode, SAMPLE)
    frame = recorded.as_frame()
    assert (frame.number, frame.time, frame.size) == (2, 0.04, (768, 576))
    assert frame.boxes.tolist() == [[101, 40.5, 38, 120.25]]
    assert live.live and live.as_frame().boxes.shape == (0, 4) and closing is None
    assert all(line in (ROOT / "docs" / "mqtt.md").read_bytes() for line in SAMPLE)


def test_other_detectors_may_send_whole_numbers_and_further_keys():
    assert decode(message(time=3, boxes=[[1, 2, 3, 4]], model="mine")).time == 3


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"\xff\x00", "JSON"),
        (b"[" * 100_000, "JSON"),
        (b" " * 300_000, "limit"),
        (message(version=2), "version"),
        (message(frame=0), "frame"),
        (message(time=float("nan")), "time"),
        (message(size=[9000, 100]), "size"),
        (message(boxes=[[1, 2, -3, 4]]), "boxes"),
        (message(boxes=[[1e300, 2, 3, 4]]), "boxes"),
        (message(boxes=[[1, 2, 3]]), "boxes"),
        (message(boxes=[[1, 2, 3, 4]] * 1001), "1000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_refused_with_its_cause(payload, cause):
    with pytest.raises(InputError, match=cause):
        decode(payload)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=6
)
CHANGES = st.dictionaries(st.sampled_from([*json.loads(SAMPLE[0]), "closed"]), VALUES, max_size=2)
TIMES = st.fixed_dictionaries({"time": st.floats(0, 30), "frame": st.integers(3, 9), "live": st.booleans()})


@given(st.lists(st.binary() | (CHANGES | TIMES).map(lambda changes: message(**changes)), max_size=20))
def test_any_messages_give_sound_frames_in_order(payloads):
    ordering = Ordering()
    updates = [update for at, payload in enumerate(payloads) for update in ordering.updates(payload, at / 2)]
    frames = [update for update in updates if isinstance(update, Frame)]
    assert all(a.time < b.time for a, b in pairwise(frames))
    assert all(np.isfinite(frame.boxes).all() and frame.boxes.shape[1] == 4 for frame in frames)


def numbers_kept(numbers):
    ordering = Ordering()
    updates = [u for n in numbers for u in ordering.updates(message(frame=n, time=(n - 1) / 10), UNIX_TIME)]
    return [update.number for update in updates if isinstance(update, Frame)]


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ([1, 1, 2, 4, 3, 4, 5], [1, 2, 4, 5]),
        ([1, 2, 9999, 9999, 3, 4], [1, 2, 3, 4]),
        ([1, 2, 500, 501, 502], [1, 2, 500, 501, 502]),
        ([9999, 1, 2], [1, 2]),
    ],
    ids=["late and repeated", "one wild time", "a real leap", "wild from the start"],
)
def test_a_recording_is_put_in_order(sent, kept):
    assert numbers_kept(sent) == kept


def live_updates(times_and_arrivals):
    ordering = Ordering()
    return [
        update
        for time, arrival in times_and_arrivals
        for update in ordering.updates(message(live=True, time=UNIX_TIME + time), UNIX_TIME + arrival)
    ]


def test_live_frames_keep_the_senders_time_unless_stale_or_from_the_future():
    frames = live_updates([(0, 0.5), (-60, 0.6), (999, 0.7), (0.25, 2)])
    assert [frame.captured - UNIX_TIME for frame in frames] == [0, 0.25]


def test_a_wrong_clock_is_reported_and_replaced_by_arrival_until_it_is_set():
    wrong, mended = [(t - 3600, t) for t in range(3)], [(t, t + 0.5) for t in range(3, 6)]
    notice, *frames = live_updates(wrong + mended)
    assert "-3600.0 s" in notice.text
    assert [frame.captured - UNIX_TIME for frame in frames] == [0, 1, 2, 4, 5]


def test_bad_messages_are_reported_once_a_minute_and_do_not_hide_the_closing():
    ordering = Ordering()
    updates = [update for second in range(90) for update in ordering.updates(b"{", second)]
    updates += ordering.updates(encode_closing(), 90)
    assert [type(update) for update in updates] == [Notice, Notice, Closed]
    assert "61 so far" in updates[1].text


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("http://u:secret@127.0.0.1/a", "mqtt://"),
        ("mqtt://u:secret@127.0.0.1", "topic"),
        ("mqtt://u:secret@127.0.0.1/a/#", "topic"),
        ("mqtt://u:secret@127.0.0.1:99999/a", "port"),
        ("mqtt://u:secret@127.0.0.1/a?ca=x", "mqtts"),
        ("mqtts://u:secret@127.0.0.1/a?ca=gone.pem", "gone.pem"),
    ],
)
def test_a_bad_address_is_refused_with_its_cause(address, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_address(address)
    assert "secret" not in str(refusal.value)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "paho", None)
    with pytest.raises(InputError, match=r"pip install .*\[mqtt\]"):
        parse_address("mqtt://127.0.0.1/a")
