"""Basic and digest authentication (RFC 7617 and 7616).

urllib's handlers know SHA-256 only from Python 3.14, and try a wrong password five times.
"""

import base64
import hashlib
import re
import secrets
from email.message import Message
from typing import NamedTuple
from urllib.parse import quote

from cmap_live.sources.addresses import Url

# From the weakest to the strongest.
_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_WORD = re.compile(r'([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?')


class Challenge(NamedTuple):
    scheme: str  # in lower case, as are the keys of the fields
    fields: dict[str, str]

    @property
    def algorithm(self) -> str:
        return self.fields.get("algorithm", "MD5").upper().replace("SHA256", "SHA-256")


def challenges_in(headers: Message) -> list[Challenge]:
    """Return those of all WWW-Authenticate headers, each of which may hold several."""
    challenges: list[Challenge] = []
    for word in _WORD.finditer(", ".join(map(str, headers.get_all("WWW-Authenticate", [])))):
        name, quoted, bare = word.groups()
        if quoted is None and bare is None:
            challenges.append(Challenge(name.lower(), {}))
        elif challenges:
            challenges[-1].fields[name.lower()] = bare if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
    return challenges


def strongest(challenges: list[Challenge]) -> Challenge | None:
    """Return the best of those that we can answer."""
    for algorithm in reversed(_HASHES):
        for challenge in challenges:
            if challenge.scheme == "digest" and challenge.algorithm.removesuffix("-SESS") == algorithm:
                return challenge
    return next((challenge for challenge in challenges if challenge.scheme == "basic"), None)


def authorization(
    challenge: Challenge, user: str, password: str, *, method: str, uri: str, count: int
) -> str:
    """Return the header's value for request number `count`, from 1, under this challenge."""
    user, password = (text.encode(errors="surrogateescape").decode("latin-1") for text in (user, password))
    if challenge.scheme == "basic":
        return f"Basic {base64.b64encode(f'{user}:{password}'.encode('latin-1')).decode()}"

    def digest(*parts: str) -> str:
        name = _HASHES[challenge.algorithm.removesuffix("-SESS")]
        return hashlib.new(name, ":".join(parts).encode("latin-1", "replace")).hexdigest()

    realm, nonce = challenge.fields.get("realm", ""), challenge.fields.get("nonce", "")
    own_nonce = secrets.token_hex(8)
    secret = digest(user, realm, password)
    if challenge.algorithm.endswith("-SESS"):
        secret = digest(secret, nonce, own_nonce)
    quoted = {"username": user, "realm": realm, "nonce": nonce, "uri": uri}
    bare = {key: challenge.fields[key] for key in ("algorithm",) if key in challenge.fields}
    if "qop" in challenge.fields:
        bare |= {"qop": "auth", "nc": f"{count:08x}"}
        quoted["cnonce"] = own_nonce
        quoted["response"] = digest(secret, nonce, bare["nc"], own_nonce, "auth", digest(method, uri))
    else:
        quoted["response"] = digest(secret, nonce, digest(method, uri))
    if "opaque" in challenge.fields:
        quoted["opaque"] = challenge.fields["opaque"]
    fields = {key: _in_quotes(value) for key, value in quoted.items()} | bare
    return "Digest " + ", ".join(f"{key}={value}" for key, value in fields.items())


def quoted_location(url: Url) -> str:
    """Return the host, path and query, with what may not stand in a request line escaped."""
    return quote(url.location, safe="!#$%&'()*+,/:;=?@[]~", errors="surrogateescape")


def _in_quotes(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", re.sub(r"[\r\n]", " ", text)) + '"'
