"""A camera's side of basic authentication, or of digest with the algorithm that is named."""

import base64
import hashlib
from urllib.request import parse_http_list, parse_keqv_list

REALM, NONCE = "IP Camera, door", "0123abcd"


def challenge(algorithm):
    if not algorithm:
        return f'Basic realm="{REALM}"'
    return f'Digest realm="{REALM}", nonce="{NONCE}", qop="auth", algorithm={algorithm}'


def logs_in(answer, method, login, algorithm):
    """Whether the Authorization header `answer` proves `login`, which is USER:PASSWORD."""
    if not (algorithm and answer):
        return answer == f"Basic {base64.b64encode(login.encode()).decode()}"

    def digest(*parts):
        return hashlib.new(algorithm.replace("-", ""), ":".join(parts).encode()).hexdigest()

    said = parse_keqv_list(parse_http_list(answer.removeprefix("Digest ")))
    user, _, password = login.partition(":")
    secret, request = digest(user, REALM, password), digest(method, said["uri"])
    return said["response"] == digest(secret, NONCE, said["nc"], said["cnonce"], "auth", request)
