"""All outputs of a run behind one `write`."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from cmap_live.data import Maps, Result
from cmap_live.outputs.background import Background
from cmap_live.outputs.controls import Controls
from cmap_live.outputs.export import Exporter, encode_line
from cmap_live.outputs.files import check_writable

_QUEUED_LINES = 1000


@dataclass(frozen=True)
class OutputSettings:
    """`show` is auto, window, web or none. `live`: the sources do not wait. `rate`: camera 1's frames a second."""

    show: str = "none"
    host: str = "127.0.0.1"
    port: int | None = None
    token: str | None = None
    record: Path | None = None
    segment: float | None = None
    export: Path | None = None
    live: bool = False
    rate: float = 25.0


class Outputs:
    """Entering checks the paths and binds the port. No existing file is touched before the first frame."""

    def __init__(
        self, settings: OutputSettings, controls: Controls, maps: Maps, names: Sequence[str]
    ) -> None:
        self.address: str | None = None
        self.shown = False
        self._settings = settings
        self._controls = controls
        self._export: Background[bytes] | None = None
        self._stack = ExitStack()

    @property
    def written(self) -> list[Path]:
        return list(self._export.writer.written) if self._export else []

    def __enter__(self) -> Self:
        if path := self._settings.export:
            check_writable(path)
            self._export = Background(
                Exporter(path), path, capacity=_QUEUED_LINES, lossy=self._settings.live,
                stopped=lambda: self._controls.stopped,
            )  # fmt: skip
            self._stack.callback(self._export.close)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def write(self, result: Result) -> None:
        if self._export and not result.idle:
            self._export.put(encode_line(result))

    def wait(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))
