"""RTSP cameras, over TCP or UDP."""

from contextlib import suppress
from http.client import HTTPException, parse_headers

from cmap_live.sources.network import ffmpeg
from cmap_live.sources.network.connection import Connection, Server
from cmap_live.sources.network.login import challenges_in, quoted_location
from cmap_live.sources.source import Outage

import av  # isort: skip

# By default FFmpeg studies a stream for 5 s before it gives the first frame.
_OPTIONS = {"analyzeduration": "100000", "allowed_media_types": "video"}
# How cameras refuse a transport, besides with RTSP's own status 461.
_VAGUE_REFUSALS = (av.error.InvalidDataError, av.error.HTTPBadRequestError, av.error.HTTPOtherClientError)
_FFMPEG_HAS_SHA256 = av.library_versions["libavformat"] >= (63, 16)


class RtspCamera:
    """Connects over `transport`, or over the other one if the camera refuses that."""

    def __init__(self, server: Server, transport: str) -> None:
        self._server = server
        self._transport = transport

    def connect(self) -> Connection:
        try:
            return self._connect_over(self._transport)
        except ffmpeg.Failure as error:
            failure = error
        vague = failure.kind in _VAGUE_REFUSALS and not failure.timed_out
        # Status 461 is known by its text, as its errno differs between systems.
        # Over UDP, the video of rtsps:// would not be encrypted.
        if (vague or "not supported" in str(failure)) and not self._server.uses_tls:
            other = "udp" if self._transport == "tcp" else "tcp"
            with suppress(ffmpeg.Failure):
                notice = f"does not offer {self._transport.upper()}, so it is read with `transport: {other}`"
                return self._connect_over(other)._replace(notice=notice)
        raise self._explain(failure)

    def _connect_over(self, transport: str) -> Connection:
        options = _OPTIONS if self._server.uses_tls else _OPTIONS | {"rtsp_transport": transport}
        connection = ffmpeg.connection_to(ffmpeg.open_container(self._server, options), self._server.name)
        if options.get("rtsp_transport") == "udp":
            return connection._replace(first_packet="video over UDP, which a firewall may be blocking")
        return connection

    def _explain(self, failure: ffmpeg.Failure) -> Outage:
        if failure.status == 401 and self._server.url.user and not _FFMPEG_HAS_SHA256:
            algorithm = self._digest_algorithm()
            if not algorithm.startswith("MD5"):
                return ffmpeg.unsupported_digest(self._server, algorithm)
        return ffmpeg.explain(failure, self._server)

    def _digest_algorithm(self) -> str:
        """Ask, without logging in, for the digest that FFmpeg was given: the last one that is offered."""
        url = f"{self._server.url.scheme}://{quoted_location(self._server.url)}"
        request = f"DESCRIBE {url} RTSP/1.0\r\nCSeq: 1\r\nAccept: application/sdp\r\n\r\n"
        with (
            suppress(OSError, HTTPException),
            self._server.connect(self._server.timeout) as connection,
            connection.makefile("rb") as reply,
        ):
            connection.sendall(request.encode())
            reply.readline(1000)
            digests = [each for each in challenges_in(parse_headers(reply)) if each.scheme == "digest"]
            return digests[-1].algorithm if digests else "MD5"
        return "MD5"
