"""Binds the port and serves the viewer from a thread of its own."""

import asyncio
import errno
import ipaddress
import logging
import os
import socket
import threading

from aiohttp import web
from aiohttp.typedefs import Handler

from cmap_live.errors import InputError
from cmap_live.outputs.settings import OutputSettings
from cmap_live.outputs.web.ending import LAST_CALL_SECONDS
from cmap_live.outputs.web.guard import Guard, add_headers
from cmap_live.outputs.web.responses import Outcome
from cmap_live.outputs.web.routes import Viewer

DEFAULT_PORT = 8765

_GOODBYE_SECONDS = 0.2  # for requests under way at the end
_CLOSE_SECONDS = 1.0

# aiohttp logs a malformed request in full, token and all, so it gets a logger that leads nowhere.
_SILENT = logging.Logger("aiohttp", logging.CRITICAL + 1)


class Server:
    """Answers from the moment it is made. Raises InputError if it cannot, or may not, listen."""

    def __init__(self, settings: OutputSettings, viewer: Viewer) -> None:
        family, address = _resolve(settings.host)
        guard = Guard(settings.host, address.is_loopback, settings.token)
        _check_token(guard)
        listener = _listen(family, str(address), settings.port)
        self.address = _url(address, listener.getsockname()[1])
        self._viewer = viewer
        self._outcome: Outcome = "finished"
        self._loop = asyncio.new_event_loop()
        self._runner = web.AppRunner(
            _application(viewer, guard), access_log=None, logger=_SILENT, shutdown_timeout=_GOODBYE_SECONDS
        )
        # Connections made before the thread is up wait in the socket's backlog.
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=(listener,), name="web", daemon=True)
        self._thread.start()

    def announce(self) -> None:
        """Wake those who wait for a new picture."""
        if self._viewer.pictures.awaited:
            self._loop.call_soon_threadsafe(self._viewer.pictures.wake)

    def close(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(LAST_CALL_SECONDS + _CLOSE_SECONDS)

    def _run(self, listener: socket.socket) -> None:
        with listener, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()
        await self._closing.wait()
        await self._viewer.finish(self._outcome)
        await self._runner.cleanup()


def _application(viewer: Viewer, guard: Guard) -> web.Application:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        return await guard.check(request, handler)

    application = web.Application(middlewares=[guarded])
    application.on_response_prepare.append(add_headers)
    application.add_routes(viewer.routes())
    return application


def _resolve(host: str) -> tuple[socket.AddressFamily, ipaddress.IPv4Address | ipaddress.IPv6Address]:
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        raise InputError(f"--host {host}: not an address or a known name") from None
    family, *_, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, ipaddress.ip_address(place[0])


def _check_token(guard: Guard) -> None:
    if not guard.token and not guard.loopback:
        raise InputError(
            f"--host {guard.host} lets other machines see the cameras, so it needs a token: "
            "set CMAP_LIVE_TOKEN or give --token"
        )
    if guard.token and not all("!" <= letter <= "~" for letter in guard.token):
        raise InputError("the token may hold only ASCII letters, digits and punctuation")


def _listen(family: socket.AddressFamily, address: str, port: int | None) -> socket.socket:
    try:
        return socket.create_server((address, DEFAULT_PORT if port is None else port), family=family)
    except OverflowError:
        raise InputError(f"--port {port}: ports go from 0 to 65535") from None
    except OSError as error:
        if port is None:
            return _listen(family, address, 0)
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use: choose another with --port, or leave it out") from None
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on {address}, port {port}: {reason}") from None


def _url(address: ipaddress.IPv4Address | ipaddress.IPv6Address, port: int) -> str:
    if address.is_unspecified:
        return f"http://{'127.0.0.1' if address.version == 4 else '[::1]'}:{port}/"
    return f"http://{address if address.version == 4 else f'[{address}]'}:{port}/"
