"""Decides which requests are answered. The page shows surveillance video, so no other site may reach it."""

import hmac
import ipaddress
import logging
import socket
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

logger = logging.getLogger(__name__)

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


@dataclass(frozen=True)
class Guard:
    host: str  # as the user gave it
    loopback: bool
    token: str | None = field(repr=False)

    def knows_host(self, header: str) -> bool:
        """Whether a Host header names this machine. A foreign name is a site that points its DNS at us."""
        try:
            parts = urlsplit(f"//{header}")
        except ValueError:
            return False
        name = parts.hostname
        if not name or parts.netloc != header or "@" in header:
            return False
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            return name in self._names()
        return address.is_loopback or not self.loopback

    def _names(self) -> set[str]:
        machine = socket.gethostname().lower()
        return {"localhost", self.host.lower()} | (set() if self.loopback else {machine, f"{machine}.local"})

    def _has_token(self, request: web.Request) -> bool:
        if not self.token:
            return True
        given = request.headers.get("Authorization", "").removeprefix("Bearer ")
        given = given or request.query.get("token", "")
        return hmac.compare_digest(given.encode(errors="replace"), self.token.encode())

    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if not self.knows_host(host):
            return refusal(403, "This Host is not served")
        if request.headers.get("Origin") not in (None, f"http://{host}", f"https://{host}"):
            return refusal(403, "Requests from other sites are refused")
        if request.path.startswith("/static/") or self._has_token(request):
            return await _answer(request, handler)
        # The page holds no data, and is what asks for the token.
        response = (
            await _answer(request, handler) if request.path == "/" else refusal(401, "A token is needed")
        )
        response.set_status(401)
        response.headers.update(_CHALLENGE)
        return response


async def _answer(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPException:
        raise
    except Exception:
        logger.exception("the page's request for %r failed", request.path)  # the query may hold the token
        return refusal(500, "The request failed; see the terminal")


def refusal(status: int, message: str) -> web.Response:
    return web.json_response({"message": message}, status=status)


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
