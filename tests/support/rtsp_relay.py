"""Stands before an RtspCamera, and gives it the habits of real cameras that GStreamer's server lacks."""

import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.client import parse_headers
from socketserver import StreamRequestHandler, ThreadingTCPServer

from tests.support.login import challenge, logs_in


def messages(stream):
    """Yield the bytes of each request, reply or packet, and its headers unless it is a packet."""
    while first := stream.read(1):
        if first == b"$":
            head = stream.read(3)
            yield first + head + stream.read(int.from_bytes(head[1:])), None
        else:
            line, headers = first + stream.readline(), parse_headers(stream)
            head = "".join(f"{key}: {value}\r\n" for key, value in headers.items()) + "\r\n"
            yield line + head.encode() + stream.read(int(headers["Content-Length"] or 0)), headers


class _Handler(StreamRequestHandler):
    def handle(self):
        relay = self.server
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.camera.port)) as camera:
            threading.Thread(target=self._pass_replies, args=(camera,), daemon=True).start()
            for message, headers in messages(self.rfile):
                if headers:
                    time.sleep(relay.delay)
                    relay.logins += "Authorization" in headers
                if headers and self._refuses(message.split()[0].decode(), headers):
                    asked = "".join(f"WWW-Authenticate: {challenge(each)}\r\n" for each in relay.digests)
                    reply = f"RTSP/1.0 401 Unauthorized\r\nCSeq: {headers['CSeq']}\r\n{asked}\r\n"
                    self.wfile.write(reply.encode())
                else:
                    camera.sendall(message)
            camera.shutdown(socket.SHUT_RDWR)

    def _refuses(self, method, headers):
        login, answer = self.server.login, headers["Authorization"]
        return login and not any(logs_in(answer, method, login, each) for each in self.server.digests)

    def _pass_replies(self, camera):
        first_packet_at = None
        with suppress(OSError, ValueError), camera.makefile("rb") as replies:
            for message, headers in messages(replies):
                first_packet_at = first_packet_at or (None if headers else time.monotonic())
                if headers or time.monotonic() - first_packet_at >= self.server.withhold:
                    self.wfile.write(message)


@contextmanager
def rtsp_relay(camera, *, delay=0.0, withhold=0.0, login=None, digests=()):
    """Yield the relay, which has a `url` and counts the requests with `logins`.

    Each reply takes `delay` seconds, and the first `withhold` seconds of video are not sent.
    """
    with ThreadingTCPServer(("127.0.0.1", 0), _Handler) as relay:
        relay.daemon_threads = True
        relay.camera, relay.delay, relay.withhold = camera, delay, withhold
        relay.login, relay.digests, relay.logins = login, digests, 0
        relay.url = f"rtsp://127.0.0.1:{relay.server_address[1]}/camera"
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
