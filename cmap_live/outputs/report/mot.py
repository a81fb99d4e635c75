"""MOTChallenge files, one for each camera, as TrackEval reads a tracker's output."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from cmap_live.data import Result, View
from cmap_live.errors import InputError
from cmap_live.outputs.files import replacing

_OWN_ROW = re.compile(rb"\d+,\d+(,-?\d+\.\d\d){4},1,-1,-1,-1\r?\n")


def mot_path(folder: Path, view: int) -> Path:
    return folder / f"cam{view + 1}.txt"


class MotFiles:
    """The frames and ids of a later run go on from those of the run before."""

    def __init__(self, folder: Path, opened: ExitStack) -> None:
        self._folder = folder
        self._opened = opened
        self._cameras: list[_CameraFile] = []
        self._id_offset = self._highest_id = 0

    def add(self, result: Result) -> None:
        for view in range(len(self._cameras), len(result.views)):
            path = mot_path(self._folder, view)
            _check_replaceable(path)
            self._cameras.append(_CameraFile(self._opened.enter_context(replacing(path))))
        for camera, seen in zip(self._cameras, result.views, strict=False):
            camera.write(seen, self._id_offset)
        self._highest_id = max([self._highest_id, *(person.id + self._id_offset for person in result.people)])

    def end_run(self, last: Result) -> None:
        self._id_offset = self._highest_id
        for camera in self._cameras:
            camera.restart()


class _CameraFile:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._frame = self._offset = 0

    def write(self, view: View, id_offset: int) -> None:
        """TrackEval refuses an id twice in one frame, and a slow camera's frame serves several lines."""
        if view.frame is None or view.frame.number == self._frame:
            return
        if view.frame.number < self._frame:
            self.restart()
        self._frame = view.frame.number
        for person, box in dict(zip(view.ids, view.detections.boxes.tolist(), strict=True)).items():
            if person is not None:
                sides = ",".join(f"{side:.2f}" for side in box)
                self._file.write(f"{self._frame + self._offset},{person + id_offset},{sides},1,-1,-1,-1\n")

    def restart(self) -> None:
        self._offset += self._frame
        self._frame = 0


def _check_replaceable(path: Path) -> None:
    """Detection files often have these very names, and an export does not say which it was made from."""
    if path.is_file():
        with path.open("rb") as file:
            first = file.readline(200)
        if first and not _OWN_ROW.fullmatch(first):
            raise InputError(f"--mot would overwrite {path}, which no report wrote; name another folder")
