"""Addresses that hold passwords: taking them apart, and showing them without the secrets.

People type passwords into URLs both raw and percent-encoded, and raw ones hold the very characters that
delimit a URL, so `urllib.parse` alone would split them in the wrong place.
"""

import re
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from cmap_live.errors import InputError

HIDDEN = "***"

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]{1,15})://", re.IGNORECASE)
# Only at the start of a word, since a password may hold :// too.
_START_OF_URL = re.compile(rf"(?<![^\s'\"(]){_SCHEME.pattern}", re.IGNORECASE)
_PLAINLY_A_HOST = re.compile(r"(localhost|[\w-]+(\.[\w-]+)+|\[[\w:.%]+\])(:\d+)?([/?]|$)")
_PERCENT_ENCODED = re.compile(r"([^%#@/? ]|%[0-9a-fA-F]{2})*")
# Any other query parameter may be a secret, whatever it is called.
_HARMLESS = r"(?:channel|subtype|stream|camera|action)=\w{1,12}|ca=FILE"
_HARMLESS_PARAMETERS = rf"(?:(?:{_HARMLESS})(?:&|(?=[\s:,'\"]|$)))*+"
_QUERY = re.compile(rf"(\?{_HARMLESS_PARAMETERS})(?![:,'\"]?(?:\s|$))\S+?(?=[:,'\"]?(?:\s|$))")
_SECRET_IN_PATH = re.compile(r"((?:pass|password|passwd|pwd|token|secret|key|auth)=)\S+", re.IGNORECASE)
_IN_A_QUERY = re.compile(r"[/?&]\w{1,32}=")
# Where the @ and the host were forgotten, the password stands in the place of the port.
_NOT_A_PORT = re.compile(r"^(?!HOST:PORT/)([\w.-]+:)(?!\d{1,5}\b)[^/\s]+")
# user:password@host after a mistyped or forgotten scheme. One letter before a colon is a Windows drive.
_BARE_LOGIN = re.compile(r"(?<![\w.-])([\w.-]{2,64}:)\S{1,256}@")


class Url(NamedTuple):
    """`user` and `password` are as typed; `location` is the host, port, path and query."""

    scheme: str
    user: str
    password: str | None
    location: str

    def passwords(self) -> list[str]:
        """Return what the password may mean, likeliest first: "a%40b" is "a@b", or else just what it says."""
        typed = self.password or ""
        decoded = unquote(typed)
        if decoded == typed:
            return [typed]
        return [decoded, typed] if _PERCENT_ENCODED.fullmatch(typed) else [typed, decoded]

    def host_and_port(self) -> tuple[str, int | None]:
        """Return them, or raise InputError."""
        with suppress(ValueError):
            parts = urlsplit(f"//{self.location}")
            if parts.hostname and parts.hostname.encode("idna") and self.location.isprintable():
                return parts.hostname, parts.port
        # The address is not shown: where its @ was forgotten, the password would pass for the port.
        raise InputError(
            f"an {self.scheme}:// address has no valid host and port; write USER:PASSWORD@HOST:PORT/PATH"
        )

    def encoded(self, password: str) -> str:
        """Return a well-formed URL that logs in with exactly this password."""
        if not self.user and not password:
            return f"{self.scheme}://{self.location}"
        return f"{self.scheme}://{_escape(unquote(self.user))}:{_escape(password)}@{self.location}"


def scheme_of(address: str) -> str | None:
    """Return the scheme in lower case, or None if the address is not a URL."""
    match = _SCHEME.match(address)
    return match[1].lower() if match else None


def split_url(url: str) -> Url:
    """Take a URL apart, whatever its password holds."""
    scheme = scheme_of(url)
    if scheme is None:
        raise InputError(f"{redact(url)} is not a URL such as rtsp://user@host/path")
    rest = url[len(scheme) + 3 :]
    # A path may hold an @ too, so the login ends where something that is plainly a host begins.
    starts = [0, *(at.end() for at in re.finditer("@", rest))]
    start = next((start for start in starts if _PLAINLY_A_HOST.match(rest, start)), starts[-1])
    user, colon, password = rest[: max(start - 1, 0)].partition(":")
    return Url(scheme, user, password if colon else None, rest[start:])


def redact(text: str) -> str:
    """Hide the passwords and query strings of all addresses in `text`. In doubt it hides too much."""
    plain, *urls = _START_OF_URL.split(text)
    pieces = [_BARE_LOGIN.sub(rf"\1{HIDDEN}@", plain)]
    for scheme, rest in zip(urls[::2], urls[1::2], strict=True):
        pieces.append(f"{scheme}://{_redact_after_scheme(rest)}")
    return "".join(pieces)


def _redact_after_scheme(rest: str) -> str:
    line, newline, later_lines = rest.partition("\n")
    login, at, location = line.rpartition("@")
    user, colon, _ = login.partition(":")
    if _IN_A_QUERY.search(login):
        location = HIDDEN  # that @ may have been inside a secret in the query
    shown = f"{user}:{HIDDEN}@{location}" if colon else f"{login}{at}{location}"
    shown = shown if at else _NOT_A_PORT.sub(rf"\1{HIDDEN}", shown)
    shown = _SECRET_IN_PATH.sub(rf"\1{HIDDEN}", _QUERY.sub(rf"\1{HIDDEN}", shown))
    return shown + newline + later_lines


def _escape(text: str) -> str:
    return quote(text, safe="!$&()*,;=", errors="surrogateescape")
