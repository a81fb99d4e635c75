"""Network cameras: RTSP and HTTP streams, with or without TLS."""

import errno
from collections.abc import Iterator
from contextlib import suppress

from cmap_live.config.limits import MAX_FRAME_SIDE, check_frame_size
from cmap_live.data import Frame
from cmap_live.errors import InputError
from cmap_live.sources import certificates, decoding
from cmap_live.sources.addresses import redact, split_url
from cmap_live.sources.receiver import Receiver
from cmap_live.sources.source import LiveFrame, Outage, Source
from cmap_live.sources.timestamps import SteadyClock, now
from cmap_live.sources.video import VideoFile

import av  # isort: skip

# Seconds to connect, and to wait for a packet. Without them FFmpeg waits for ever on a frozen camera.
TIMEOUT = (4.0, 3.0)
# HLS waits for each chunk, which may be 10 s long.
HLS_READ_TIMEOUT = 15.0
# The first look at an HTTP address holds up the start, and with it Ctrl-C.
FIRST_LOOK_TIMEOUT = (1.5, 1.5)
# Seconds of age past which a frame is decoded, as the next ones build on it, but not shown.
TOO_OLD = 0.4
# Seconds of packets without a frame, after which it connects anew. Key frames may be 10 s apart.
LONGEST_UNDECODABLE = 15.0

_PASSWORD_ERRORS = (av.error.HTTPUnauthorizedError, av.error.HTTPForbiddenError)
_PATH_ERRORS = (av.error.HTTPNotFoundError, av.error.HTTPBadRequestError)
_TIMEOUT_ERRORS = (av.error.ExitError, av.error.TimeoutError)


def open_stream(address: str, *, rate: float | None, transport: str, check_certificate: bool) -> Source:
    """Return a recording if the address is that of a video file on a web server, or else a Stream."""
    stream = Stream(address, transport=transport, check_certificate=check_certificate)
    url = stream.file_url()
    return VideoFile(url, rate=rate, check_certificate=check_certificate) if url else stream


class Stream:
    """A camera on the network. Its frames are numbered on from one connection to the next."""

    live = True
    rate = None
    frame_count = None

    def __init__(self, address: str, *, transport: str, check_certificate: bool) -> None:
        parts = split_url(address)
        self._name = redact(address)
        self._urls = [parts.encoded(password) for password in parts.passwords()]
        self._is_rtsp = parts.scheme.startswith("rtsp")
        self._number = 0
        # By default FFmpeg studies a stream for 5 s before it gives the first frame.
        self._options = {"fpsprobesize": "0", "analyzeduration": "100000" if self._is_rtsp else "500000"}
        self._options |= certificates.ffmpeg_options(check=check_certificate)
        if self._is_rtsp:
            self._options |= {"allowed_media_types": "video"}
        if parts.scheme == "rtsp":
            self._options |= {"rtsp_transport": transport}
        self._timeout = (TIMEOUT[0], HLS_READ_TIMEOUT) if ".m3u8" in parts.location.lower() else TIMEOUT
        host, port = parts.host_and_port()
        tls_port = certificates.USUAL_PORTS.get(parts.scheme)
        self._checked_server = (host, port or tls_port) if tls_port and check_certificate else None

    def file_url(self) -> str | None:
        """Return a well-formed URL if a web server answers with a video of fixed length."""
        if not self._is_rtsp:
            with suppress(Outage), self._connect(FIRST_LOOK_TIMEOUT) as container:
                return self._urls[0] if _has_an_end(container) else None
        return None

    def frames(self) -> Iterator[Frame]:
        """Connect, and yield frames until the camera fails, which raises Outage."""
        container = self._connect(self._timeout)
        try:
            yield from self._decode(container)
        except InputError as error:
            raise Outage(str(error).removeprefix(f"{self._name}: "), cause="setup") from None
        raise Outage("the stream has stopped")

    def _connect(self, timeout: tuple[float, float]) -> av.container.InputContainer:
        for url in self._urls:
            try:
                container = decoding.open_container(url, self._options, timeout)
            except av.FFmpegError as error:
                outage = self._explain(error)
            else:
                self._urls = [url]
                return container
            if outage.cause != "login":
                break
        # Raised out here, so that FFmpeg's error, which holds the password, is not chained to it.
        raise outage

    def _explain(self, error: av.FFmpegError) -> Outage:
        if isinstance(error, _PASSWORD_ERRORS):
            return Outage(f"wrong user name or password for {self._name} ({error.strerror})", cause="login")
        if isinstance(error, _PATH_ERRORS):
            # A path that has worked is right: relays answer so while the camera behind them is down.
            reason = f"wrong path, or no stream, at {self._name} ({error.strerror})"
            return Outage(reason, cause="down" if self._number else "setup")
        if isinstance(error, _TIMEOUT_ERRORS):
            return Outage(f"no answer from {self._name}")
        if isinstance(error, av.error.InvalidDataError) and not self._is_rtsp and not self._number:
            return Outage(f"{self._name} answers with something that is not video", cause="setup")
        if error.errno != errno.EIO:
            return Outage(f"cannot connect to {self._name} ({error.strerror})")
        # FFmpeg gives this general error for a bad certificate, and for a name that cannot be resolved.
        if self._checked_server and (flaw := certificates.why_untrusted(*self._checked_server)):
            advice = "if the camera signs its own, add --no-check-certificate"
            return Outage(f"the certificate of {self._name} is not trusted ({flaw}); {advice}", cause="setup")
        return Outage(f"cannot connect to {self._name} (check the host's name)")

    def _decode(self, container: av.container.InputContainer) -> Iterator[Frame]:
        try:
            stream = decoding.video_stream(container, self._name)
        except InputError:
            container.close()
            raise
        decoder, timed = stream.codec_context, decoding.has_timestamps(container)
        tick = stream.time_base if timed else None
        metered = not self._is_rtsp and (container.format.name == "hls" or _has_an_end(container))
        clock, scaler, decoded = SteadyClock(), decoding.Scaler(), 0
        captured = now()
        for arrival in Receiver(container, stream, metered=metered).arrivals():
            if arrival.time - captured > LONGEST_UNDECODABLE:
                raise Outage(f"it sends no frames that can be decoded, of up to {MAX_FRAME_SIDE} px a side")
            self._number += arrival.number - decoded - 1
            decoded = arrival.number
            for frame in decoding.decode(decoder, arrival.packet):
                self._number += 1
                captured = clock.place(decoding.seconds(frame.pts, tick), arrival.time)
                pixels = decoding.VideoPixels(frame, scaler)
                check_frame_size(pixels.size, self._name)
                if now() - captured < TOO_OLD:
                    yield LiveFrame(self._number, captured, pixels.size, pixels, captured=captured)


def _has_an_end(container: av.container.InputContainer) -> bool:
    name = container.format.name
    if name in ("mpjpeg", "image2") or name.endswith("_pipe"):
        return False  # a camera's stream or snapshot, whatever length it claims
    return bool(container.duration or (container.size and name != "hls"))
