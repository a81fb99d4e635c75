"""Fetch a video that cannot be played from its web server."""

import shutil
import tempfile
import urllib.request
import weakref
from http.client import HTTPException
from pathlib import Path

from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact, split_url
from cmap_live.sources.certificates import python_context

TIMEOUT = 30.0


def download(url: str, *, owner: object, check_certificate: bool) -> Path:
    """Return a temporary copy, which is removed with `owner` or at exit."""
    parts = split_url(url)
    without_login = f"{parts.scheme}://{parts.location}"
    logins = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    logins.add_password(None, without_login, parts.user, parts.passwords()[0])
    opener = urllib.request.build_opener(
        urllib.request.HTTPSHandler(context=python_context(check=check_certificate)),
        urllib.request.HTTPDigestAuthHandler(logins),
        urllib.request.HTTPBasicAuthHandler(logins),
    )
    folder = tempfile.mkdtemp(prefix="cmap-live-")
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder) / "video"
    try:
        with opener.open(without_login, timeout=TIMEOUT) as response, path.open("wb") as file:
            shutil.copyfileobj(response, file)
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"{redact(url)}: it cannot be downloaded ({redact(str(error))})") from None
    return path
