"""The limits that a broker states in its CONNACK. Mosquitto forgives a client that passes them."""

import socket
import threading
from contextlib import contextmanager, suppress

import pytest

from cmap_live.outputs.mqtt import outbox

CONNACK, PUBLISH, PUBACK = 0x20, 0x30, 0x40
RECEIVE_MAXIMUM, MAXIMUM_QOS, MAXIMUM_PACKET_SIZE = b"\x21", b"\x24", b"\x27"
MESSAGES = [b"%d" % number for number in range(12)]


def read_packet(connection):
    (kind,), length, shift = connection.recv(1), 0, 0
    while True:
        (digit,) = connection.recv(1)
        length, shift = length | (digit & 127) << shift, shift + 7
        if digit < 128:
            return kind, connection.recv(length, socket.MSG_WAITALL)


def serve(connection, limits, batches, *, acknowledge):
    """Note each run of messages that is sent without waiting, and only then acknowledge them."""
    read_packet(connection)
    connection.sendall(bytes([CONNACK, 3 + len(limits), 0, 0, len(limits)]) + limits)
    connection.settimeout(0.05)
    while True:
        batch = []
        with suppress(TimeoutError, ValueError):
            while (packet := read_packet(connection))[0] & 0xF0 == PUBLISH:
                body = packet[1][2 + len("topic") :]
                batch.append((body[:2], body[3:]) if packet[0] & 2 else (None, body[1:]))
        batches += [[payload for _, payload in batch]] if batch else []
        if batch and not acknowledge:
            return
        connection.sendall(b"".join(bytes([PUBACK, 2]) + number for number, _ in batch if number))
        with suppress(TimeoutError):
            if not connection.recv(1, socket.MSG_PEEK):
                return


@contextmanager
def sent_to_broker(*limits):
    """Yield an outbox, and the batches of the last of its connections. The earlier ones are cut."""
    batches = []

    def accept():
        for stated in limits:
            batches.clear()
            with suppress(OSError), listener.accept()[0] as connection:
                serve(connection, stated, batches, acknowledge=stated is limits[-1])

    with socket.create_server(("127.0.0.1", 0)) as listener:
        broker = threading.Thread(target=accept, daemon=True)
        broker.start()
        box = outbox.Outbox(f"mqtt://127.0.0.1:{listener.getsockname()[1]}/topic")
        yield box, batches
        box.close(60)
        broker.join(60)


@pytest.mark.parametrize("maxima", [[1], [3], [10, 2]])
def test_the_receive_maximum_is_kept_and_nothing_is_lost(maxima, monkeypatch):
    monkeypatch.setattr(outbox, "HOLD_BACK", 0)
    with sent_to_broker(*(RECEIVE_MAXIMUM + most.to_bytes(2) for most in maxima)) as (box, batches):
        for message in MESSAGES:
            box.put(message)
    assert max(map(len, batches)) == maxima[-1]
    assert [message for batch in batches for message in batch] == MESSAGES


def test_a_message_that_is_too_large_does_not_block_the_rest_at_any_quality_of_service(caplog):
    with sent_to_broker(MAXIMUM_PACKET_SIZE + (100).to_bytes(4) + MAXIMUM_QOS + b"\0") as (box, batches):
        for message in [b"x" * 100, *MESSAGES]:
            box.put(message)
    assert [message for batch in batches for message in batch] == MESSAGES
    assert "too large" in caplog.text
