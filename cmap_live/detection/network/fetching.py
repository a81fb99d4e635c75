"""Fetches the default model on first use, and keeps it in the user's cache."""

import errno
import hashlib
import logging
import os
import sys
import time
from http.client import HTTPException
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote, urlsplit
from urllib.request import HTTPBasicAuthHandler, HTTPPasswordMgrWithPriorAuth, build_opener

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress

from cmap_live.config.limits import MIB
from cmap_live.errors import CmapLiveError, InputError

log = logging.getLogger(__name__)

NAME = "yolox_nano.onnx"
MAKERS = "https://github.com/Megvii-BaseDetection/YOLOX/releases/download/0.1.1rc0"
CREDIT = "YOLOX-nano by Megvii, Apache-2.0 licence, 3.7 MB"
SHA256 = (
    "c789161ed43c8269fcd4e67c67eeeb4e80c622da2eb296a20bc6007bd18a0b7d",  # the makers' file
    "695e750a5d5754bb5a8d5325643b59282191a7e7a564e435a415fd3c578eab14",  # Kazuhito00's export of it
)
MAX_BYTES = 8 * MIB
SILENCE = 20  # seconds after which a server is given up

_USER_CACHES = {
    "win32": ("LOCALAPPDATA", "~/AppData/Local"),
    "darwin": ("XDG_CACHE_HOME", "~/Library/Caches"),
}


def default_model() -> Path:
    """Return the path of the model, whose content has been checked."""
    path = cache_folder() / NAME
    try:
        if not _is_intact(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.with_suffix(".lock").open("ab") as lock:
                _wait_for(lock)
                if not _is_intact(path):
                    _fetch(path)
    except OSError as error:
        raise CmapLiveError(
            f"cannot keep the model in {path.parent} ({error.strerror or error}). "
            "Set CMAP_LIVE_CACHE to a folder that can be written, or pass --model FILE"
        ) from error
    return path


def cache_folder() -> Path:
    if chosen := os.environ.get("CMAP_LIVE_CACHE"):
        return Path(chosen).expanduser().absolute()
    variable, usual = _USER_CACHES.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    return Path(os.environ.get(variable) or usual).expanduser() / "cmap-live"


def _is_intact(path: Path) -> bool:
    return path.is_file() and path.stat().st_size <= MAX_BYTES and _is_known(path.read_bytes())


def _is_known(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() in SHA256


def _wait_for(lock: BinaryIO) -> None:
    """The system frees the lock when the file is closed, also if its holder is killed."""
    if not _take(lock):
        log.info("Waiting for another run, which is fetching %s.", NAME)
        while not _take(lock):
            time.sleep(0.1)


def _take(lock: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # on a network drive without locks, each run fetches for itself
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _fetch(path: Path) -> None:
    if path.exists():
        log.warning("%s is damaged or was changed, so it is fetched again", path)
    url, login = _address()
    log.info("Fetching the model (%s) from %s to %s", CREDIT, url, path.parent)
    by_hand = f"Download {MAKERS}/{NAME} on any computer and put it at {path}, or pass --model FILE"
    try:
        content = _download(url, login)
    except (OSError, HTTPException, ValueError) as error:
        raise CmapLiveError(f"cannot fetch {url} ({getattr(error, 'reason', error)}). {by_hand}") from error
    if not _is_known(content):
        raise CmapLiveError(
            f"{url} gave a broken or changed file, with the wrong SHA-256; it was not kept. {by_hand}"
        )
    partial = path.with_suffix(f".{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _address() -> tuple[str, tuple[str, str] | None]:
    """Return the file's address, and apart from it any user and password."""
    base = os.environ.get("CMAP_LIVE_MODEL_MIRROR", "").strip() or MAKERS
    scheme = base.partition("://")[0].lower()
    try:
        parts = urlsplit(base)
        usable = scheme == "file" or (scheme in ("http", "https") and parts.hostname and parts.port != 0)
    except ValueError:
        usable = False
    if not usable:
        raise InputError(
            f"CMAP_LIVE_MODEL_MIRROR should be the http://, https:// or file:// folder of {NAME}"
        )
    folder = parts.path.removesuffix(f"/{NAME}").rstrip("/")
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2], path=f"{folder}/{NAME}").geturl()
    return url, (unquote(parts.username), unquote(parts.password or "")) if parts.username else None


def _download(url: str, login: tuple[str, str] | None) -> bytes:
    passwords = HTTPPasswordMgrWithPriorAuth()
    if login:
        passwords.add_password(None, url, *login)
    console = Console(file=sys.stderr)
    progress = Progress(NAME, BarColumn(), DownloadColumn(), console=console, redirect_stdout=False)
    content = bytearray()
    with build_opener(HTTPBasicAuthHandler(passwords)).open(url, timeout=SILENCE) as answer, progress:
        task = progress.add_task(NAME, total=int(answer.headers.get("Content-Length") or 0) or None)
        while len(content) <= MAX_BYTES and (piece := answer.read(1 << 16)):
            content += piece
            progress.update(task, completed=len(content))
    return bytes(content)
