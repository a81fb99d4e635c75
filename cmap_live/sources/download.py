"""Fetch a video that cannot be played from its web server."""

import shutil
import tempfile
import weakref
from http.client import HTTPException
from pathlib import Path

from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact
from cmap_live.sources.network.connection import Server
from cmap_live.sources.network.web_client import WebClient
from cmap_live.sources.source import Outage

TIMEOUT = 30.0


def download(url: str, *, owner: object, check_certificate: bool) -> Path:
    """Return a temporary copy, which is removed with `owner` or at exit."""
    client = WebClient(Server(url, check_certificate=check_certificate))
    folder = tempfile.mkdtemp(prefix="cmap-live-")
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder) / "video"
    try:
        with client.get(TIMEOUT) as response, path.open("wb") as file:
            shutil.copyfileobj(response, file)
    except (Outage, OSError, HTTPException) as error:
        raise InputError(f"{redact(url)}: it cannot be downloaded ({redact(str(error))})") from None
    return path
