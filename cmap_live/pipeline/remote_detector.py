"""A detector in a process of its own. Only the small picture that it asks for is sent there."""

from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple

from cmap_live.data import Detections, Detector, Frame, Image, Size
from cmap_live.pipeline.processes import Child


class _Request(NamedTuple):
    size: Size


class RemoteDetector:
    def __init__(self, detect: Detector) -> None:
        self._child = Child(partial(_serve, detect))
        self._wanted: list[Size] = []

    def __call__(self, frame: Frame) -> Detections:
        # The sizes that it took of the last frame go along unasked.
        pictures = {size: frame.image(size) for size in self._wanted}
        self._child.send((frame.number, frame.time, frame.size, frame.pixel_aspect, pictures))
        while isinstance(answer := self._child.receive(), _Request):
            self._child.send(frame.image(answer.size))
        found, self._wanted = answer
        return found

    def close(self) -> None:
        self._child.close()


class _RemotePixels:
    def __init__(self, pipe: Connection, pictures: dict[Size, Image]) -> None:
        self.taken: list[Size] = []
        self._pipe = pipe
        self._pictures = pictures

    def __call__(self, size: Size, /) -> Image:
        self.taken.append(size)
        if size not in self._pictures:
            self._pipe.send(_Request(size))
            self._pictures[size] = self._pipe.recv()
        return self._pictures[size]


def _serve(detect: Detector, pipe: Connection) -> None:
    while True:
        number, time, size, aspect, pictures = pipe.recv()
        pixels = _RemotePixels(pipe, pictures)
        pipe.send((detect(Frame(number, time, size, pixels, pixel_aspect=aspect)), pixels.taken))
