"""From an address, as users give it, to a source. Each kind is imported only when it is asked for."""

import os
import re
from pathlib import Path

from cmap_live.data import Size
from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact, scheme_of
from cmap_live.sources.boxes import EVERYTHING, Selection
from cmap_live.sources.file_names import BOX_FILES, folder_kind
from cmap_live.sources.source import Source

STREAM_SCHEMES = ("rtsp", "rtsps", "http", "https")
MQTT_SCHEMES = ("mqtt", "mqtts")
_WEBCAM = re.compile(r"[0-9]{1,4}|/dev/(video[0-9]+|v4l/.+)")


def open_source(
    address: str,
    *,
    size: Size | None = None,
    rate: float | None = None,
    transport: str = "tcp",
    check_certificate: bool = True,
    selection: Selection = EVERYTHING,
) -> Source:
    """Return the source at `address`, or raise InputError. Cameras are not connected to until they are read.

    `size` is that of a detection file's frames, `rate` that of a recording without times; a webcam is asked
    for both. `transport` is RTSP's, "tcp" or "udp". `check_certificate` is for rtsps:// and https://.
    `selection` says what to take from a detection file.
    """
    scheme = scheme_of(address)
    if scheme in STREAM_SCHEMES:
        from cmap_live.sources.stream import open_stream

        return open_stream(address, rate=rate, transport=transport, check_certificate=check_certificate)
    if scheme in MQTT_SCHEMES:
        from cmap_live.sources.mqtt.source import MqttSource

        return MqttSource(address)
    if scheme:
        known = ", ".join(f"{scheme}://" for scheme in STREAM_SCHEMES + MQTT_SCHEMES)
        raise InputError(f"{redact(address)}: a source's URL must begin with one of {known}")
    if _WEBCAM.fullmatch(address):
        from cmap_live.sources.webcam import Webcam

        return Webcam(address, size=size, rate=rate)
    return _open_path(address, size, rate, selection)


def is_path(address: str) -> bool:
    """Whether it names something on disk: a file, a folder or a pattern."""
    return scheme_of(address) is None and not _WEBCAM.fullmatch(address)


def gives_boxes(address: str) -> bool:
    """Whether its frames bring boxes and no pictures."""
    if not is_path(address):
        return scheme_of(address) in MQTT_SCHEMES
    # Unlike Path.is_dir, this does not raise on a path that is out of reach. Opening it names the cause.
    if os.path.isdir(address):  # noqa: PTH112
        return folder_kind(Path(address)) == "labels"
    return address.lower().endswith(tuple(BOX_FILES))


def _open_path(address: str, size: Size | None, rate: float | None, selection: Selection) -> Source:
    if gives_boxes(address):
        from cmap_live.sources.boxes.source import BoxFileSource

        return BoxFileSource(Path(address), size=size, rate=rate, selection=selection)

    from cmap_live.sources.image_names import list_segments
    from cmap_live.sources.images import ImageSource, names_images

    if names_images(address):
        return ImageSource(address, rate=rate)
    if paths := list_segments(address):
        from cmap_live.sources.segments import Segments

        return Segments(address, paths, rate=rate)
    if not Path(address).is_file():
        raise InputError(f"{redact(address)}: there is no such file")

    from cmap_live.sources.video import VideoFile

    return VideoFile(Path(address), rate=rate)
