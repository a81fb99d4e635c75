"""Video files, on disk or on a web server."""

from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path

from cmap_live.config.limits import MAX_FRAME_SIDE, check_frame_size
from cmap_live.data import Frame
from cmap_live.errors import CmapLiveError, InputError
from cmap_live.sources import certificates, decoding
from cmap_live.sources.addresses import redact
from cmap_live.sources.timestamps import Timeline
from cmap_live.sources.unstated_rate import DEFAULT_RATE

import av  # isort: skip

HIGHEST_RATE = 1000.0
# A longer step between timestamps is a jump of the clock, not a gap in the footage. Broadcast formats such
# as MPEG-TS may restart their clock at any time; in others a step is likelier to be real.
LONGEST_GAP = 60.0
LONGEST_BROADCAST_GAP = 10.0
# Reading goes on after damage, unless this many attempts in a row fail.
MOST_READ_ERRORS = 100
WEB_TIMEOUT = (10.0, 30.0)


class VideoFile:
    """A recording that FFmpeg can read. `rate` is used only if it carries no timestamps."""

    live = False

    def __init__(
        self, location: Path | str, *, rate: float | None = None, check_certificate: bool = True
    ) -> None:
        """Open a Path on disk, or a string that is a well-formed URL."""
        self._name = str(location) if isinstance(location, Path) else redact(location)
        self._location = location
        self._check_certificate = check_certificate
        if isinstance(location, str) and self._cannot_seek_back():
            from cmap_live.sources.download import download

            self._location = download(location, owner=self, check_certificate=check_certificate)
        with self._open() as container:
            stream = decoding.video_stream(container, self._name)
            own_rate = float(stream.guessed_rate or stream.average_rate or 0)
            own_rate = own_rate if 0 < own_rate < HIGHEST_RATE else DEFAULT_RATE
            self.rate: float = own_rate if decoding.has_timestamps(container) else rate or own_rate
            seconds = (container.duration or 0) / av.time_base if decoding.has_timestamps(container) else 0
            self.frame_count: int | None = stream.frames or round(seconds * self.rate) or None
            with closing(self._decoded(container, stream)) as frames:
                if next(frames, None) is None:
                    raise InputError(
                        f"{self._name}: it has no intact frame of up to {MAX_FRAME_SIDE} px a side"
                    )

    def frames(self) -> Iterator[Frame]:
        """Yield every frame that can be decoded, upright."""
        with self._open() as container:
            stream = decoding.video_stream(container, self._name)
            broadcast = av.format.Flags(container.format.flags) & av.format.Flags.ts_discont
            timeline = Timeline(1 / self.rate, LONGEST_BROADCAST_GAP if broadcast else LONGEST_GAP)
            tick = stream.time_base if decoding.has_timestamps(container) else None
            is_avi = container.format.name == "avi"  # which stores no times of display, only their order
            scaler = decoding.Scaler()
            for number, frame in enumerate(self._decoded(container, stream), start=1):
                turns = round(frame.rotation / 90) % 4
                pixels = decoding.VideoPixels(frame, scaler, turns)
                aspect = decoding.pixel_aspect(stream) ** (-1 if turns % 2 else 1)
                check_frame_size(pixels.size, self._name)
                stamp = decoding.seconds(frame.dts if is_avi else frame.pts, tick)
                yield Frame(number, timeline.place(stamp), pixels.size, pixels, pixel_aspect=aspect)

    def _cannot_seek_back(self) -> bool:
        """Whether it is an MP4 with its index at the end, on a server that sends only whole files."""
        with self._open() as container, suppress(av.FFmpegError):
            if any(packet.size for packet in container.demux()):
                return False
        return True

    def _open(self) -> av.container.InputContainer:
        try:
            if isinstance(self._location, str):
                options = certificates.ffmpeg_options(check=self._check_certificate)
                return decoding.open_container(self._location, options, WEB_TIMEOUT)
            # The prefix keeps FFmpeg from reading a colon in the name as a protocol.
            return decoding.open_container(f"file:{self._location}", {"pattern_type": "none"}, None)
        except av.FFmpegError as error:
            reason = error.strerror
            if isinstance(error, av.error.InvalidDataError) and self._name.lower().endswith((".mp4", ".mov")):
                reason = "it is no MP4, or was cut off before its index, which recorders write last"
        # Raised out here, so that FFmpeg's error, which holds the URL, is not chained to it.
        raise InputError(f"{self._name}: it cannot be read as a video ({reason})")

    def _decoded(
        self, container: av.container.InputContainer, stream: av.VideoStream
    ) -> Generator[av.VideoFrame, None, None]:
        on_disk = isinstance(self._location, Path)
        failures, reason = 0, None
        while failures < (MOST_READ_ERRORS if on_disk else 1):
            try:
                for packet in container.demux(stream):
                    if packet.size:
                        failures = 0
                        yield from decoding.decode(stream.codec_context, packet)
                break
            except av.FFmpegError as error:
                failures, reason = failures + 1, error.strerror
        yield from decoding.decode(stream.codec_context, None)
        if failures and not on_disk:
            raise CmapLiveError(f"{self._name}: the download broke off ({reason})")
