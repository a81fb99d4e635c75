"""From an address, as users give it, to a source. Each kind is imported only when it is asked for."""

import re
from pathlib import Path

from cmap_live.data import Size
from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact, scheme_of
from cmap_live.sources.source import Source

STREAM_SCHEMES = ("rtsp", "rtsps", "http", "https")
MQTT_SCHEMES = ("mqtt", "mqtts")
BOX_FILE_ENDINGS = (".txt", ".csv")
_WEBCAM = re.compile(r"[0-9]{1,4}|/dev/(video[0-9]+|v4l/.+)")


def open_source(
    address: str,
    *,
    size: Size | None = None,
    rate: float | None = None,
    transport: str = "tcp",
    check_certificate: bool = True,
) -> Source:
    """Return the source at `address`, or raise InputError. Cameras are not connected to until they are read.

    `size` is that of a detection file's frames, `rate` that of a recording without times; a webcam is asked
    for both. `transport` is RTSP's, "tcp" or "udp". `check_certificate` is for rtsps:// and https://.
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
    return _open_path(address, size, rate)


def is_path(address: str) -> bool:
    """Whether it names something on disk: a file, a folder or a pattern."""
    return scheme_of(address) is None and not _WEBCAM.fullmatch(address)


def gives_boxes(address: str) -> bool:
    """Whether its frames bring boxes and no pictures."""
    is_box_file = is_path(address) and address.lower().endswith(BOX_FILE_ENDINGS)
    return is_box_file or scheme_of(address) in MQTT_SCHEMES


def _open_path(address: str, size: Size | None, rate: float | None) -> Source:
    if gives_boxes(address):
        from cmap_live.sources.boxes.source import BoxFileSource

        return BoxFileSource(Path(address), size=size, rate=rate)

    from cmap_live.sources.images import ImageSource, names_images

    if names_images(address):
        return ImageSource(address, rate=rate)
    if not Path(address).is_file():
        raise InputError(f"{redact(address)}: there is no such file")

    from cmap_live.sources.video import VideoFile

    return VideoFile(Path(address), rate=rate)
