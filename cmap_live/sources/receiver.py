"""Takes a stream's packets off the network at once, so that delay cannot pile up unseen in a socket."""

import queue
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cmap_live.sources.readers import Reader
from cmap_live.sources.timestamps import now

import av  # isort: skip

# Seconds of packets that may wait for the decoder. Past the first, it jumps to a key frame if one is waiting;
# past the second, it gives up until the next one comes.
SOME_BACKLOG, HOPELESS_BACKLOG = 0.3, 2.0
MOST_PACKETS = 1000
# A longer step between the timestamps of a metered stream is a jump, and is not waited out.
LONGEST_METERED_STEP = 2.0


class Arrival(NamedTuple):
    packet: av.Packet
    time: float
    number: int  # from 1, so that packets that were skipped can be counted


class Receiver:
    """Reads an open container in a thread of its own, and closes it at the end.

    A `metered` stream comes in chunks of several seconds, as HLS does, and is let through at its own rate.
    """

    def __init__(
        self, container: av.container.InputContainer, stream: av.VideoStream, *, metered: bool
    ) -> None:
        self._container = container
        self._stream = stream
        self._metered = metered
        self._arrivals: queue.SimpleQueue[Arrival | None] = queue.SimpleQueue()
        self._newest_key = 0
        self._closed = False

    def arrivals(self) -> Iterator[Arrival]:
        """Yield the packets to decode until the stream ends, less those that must be skipped to keep up."""
        Reader(self._receive, "receive stream").start()
        skipping, last_number = False, 0
        try:
            while arrival := self._arrivals.get():
                backlog = now() - arrival.time
                can_jump = backlog > SOME_BACKLOG and self._newest_key > arrival.number
                broken = (skipping or arrival.number > last_number + 1) and not arrival.packet.is_keyframe
                skipping, last_number = broken or can_jump or backlog > HOPELESS_BACKLOG, arrival.number
                if not skipping:
                    yield arrival
        finally:
            self._closed = True

    def _receive(self) -> None:
        try:
            packets = (packet for packet in self._container.demux(self._stream) if packet.size)
            with suppress(av.FFmpegError):
                for number, packet in enumerate(_meter(packets) if self._metered else packets, start=1):
                    if self._closed:
                        break
                    if self._arrivals.qsize() < MOST_PACKETS:
                        self._newest_key = number if packet.is_keyframe else self._newest_key
                        self._arrivals.put(Arrival(packet, now(), number))
        finally:
            # Closed first: many cameras allow few connections, and the next attempt follows at once.
            self._container.close()
            self._arrivals.put(None)


def _meter(packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
    shift: float | None = None
    for packet in packets:
        if packet.dts is not None and packet.time_base:
            stamp = float(packet.dts * packet.time_base)
            if shift is None or not -SOME_BACKLOG < stamp + shift - now() < LONGEST_METERED_STEP:
                shift = now() - stamp
            time.sleep(max(stamp + shift - now(), 0.0))
        yield packet
