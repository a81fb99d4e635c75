"""What the kinds of network camera share: an open connection, and the server that it goes to."""

import socket
from collections.abc import Generator
from itertools import cycle
from typing import Literal, NamedTuple

from cmap_live.sources import certificates, pyav  # noqa: F401 (loads av)
from cmap_live.sources.addresses import redact, split_url
from cmap_live.sources.source import Outage

import av  # isort: skip

USUAL_PORTS = {"rtsp": 554, "rtsps": 322, "http": 80, "https": 443}
# Seconds of silence after which an attempt to connect is given up. The next attempt takes the next value, so
# that a silent port is reported soon, and a very slow camera still gets its time.
REPLY_TIMEOUTS = (6.0, 12.0, 24.0)
# Seconds for a look at a server, to find out why a connection failed.
PROBE_TIMEOUT = 1.5

# None stands for a wait that has brought nothing yet. Closing the generator closes the connection.
Packets = Generator[av.Packet | None, None, None]


class Connection(NamedTuple):
    packets: Packets
    decoder: av.VideoCodecContext
    tick: float | None = None  # seconds for each step of the timestamps, where it has any
    first_packet: str = "the first picture"  # in the words of "waiting for ..."
    notice: str = ""


class Server:
    """A camera's address, and what the attempts so far have shown about it."""

    def __init__(self, address: str, *, check_certificate: bool) -> None:
        self.url = split_url(address)
        self.name = redact(address)
        self.host, port = self.url.host_and_port()
        self.port = port or USUAL_PORTS[self.url.scheme]
        self.uses_tls = self.url.scheme in ("rtsps", "https")
        self.check_certificate = check_certificate
        self.passwords = self.url.passwords()  # only the right one, once it is known
        self.has_worked = False
        self._timeouts = cycle(REPLY_TIMEOUTS)
        self.timeout = next(self._timeouts)

    def connect(self, timeout: float) -> socket.socket:
        connection = socket.create_connection((self.host, self.port), timeout)
        if not self.uses_tls:
            return connection
        context = certificates.python_context(check=self.check_certificate)
        return context.wrap_socket(connection, server_hostname=self.host)

    def refusal(self, status: int, reason: str) -> Outage:
        """Explain an HTTP or RTSP status."""
        if status == 401 and not (self.url.user or self.url.password):
            advice = f"write {self.url.scheme}://USER:PASSWORD@HOST/PATH"
            return Outage(f"{self.name} asks for a user name and password; {advice}", cause="login")
        if status in (401, 403):
            return Outage(f"wrong user name or password for {self.name} ({reason})", cause="login")
        if status in (400, 404):
            return Outage(f"wrong path, or no stream, at {self.name} ({reason})", cause=self._setup_or_down())
        return Outage(f"cannot connect to {self.name} ({reason})")

    def not_video(self) -> Outage:
        return Outage(f"{self.name} answers with something that is not video", cause=self._setup_or_down())

    def untrusted(self, flaw: str) -> Outage:
        advice = "if the camera signs its own, add --no-check-certificate"
        return Outage(f"the certificate of {self.name} is not trusted ({flaw}); {advice}", cause="setup")

    def silence(self) -> Outage:
        """Tell a port that accepts and then says nothing from a host that is out of reach."""
        try:
            socket.create_connection((self.host, self.port), PROBE_TIMEOUT).close()
        except OSError:
            return Outage(f"no answer from {self.name}; check its address, and that it is switched on")
        waited, self.timeout = self.timeout, next(self._timeouts)
        return Outage(
            f"{self.name} accepts the connection but stays silent (no answer in {waited:g} s); "
            "check the port, or restart the camera"
        )

    def _setup_or_down(self) -> Literal["setup", "down"]:
        """An address that has worked is right: relays answer so while the camera behind them is down."""
        return "down" if self.has_worked else "setup"
