"""A file of named arrays that is replaced whole or not at all, and is checked before it is believed.

It is a NumPy `.npz` without pickle. Its zip comment, the file's last bytes, is a checksum of all before.
"""

import contextlib
import glob
import io
import math
import os
import shutil
import threading
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmap_live.config.limits import MAX_LEARNER_BYTES, MIB
from cmap_live.errors import CmapLiveError, InputError
from cmap_live.mapping.pair import Arrays

SEAL_START = b"cmap-live crc32 "
SEAL = SEAL_START + b"%08x"
SEAL_BYTES = len(SEAL % 0)
MAX_ARRAYS = 20_000  # over a hundred for each pair of 16 cameras
NUMBER_KINDS = "biuf"

_writing = threading.Lock()


def write_arrays(arrays: Arrays, path: Path) -> None:
    """Replace `path`. Whatever goes wrong, and whenever, it holds either the old content or the new."""
    content = pack(arrays)
    try:
        with _draft(path) as (draft, target):
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):  # there may be no old file, or no modes on this disk
                shutil.copymode(target, draft)
            draft.replace(target)
            _sync_folder(target.parent)
    except OSError as error:
        raise CmapLiveError(
            f"{path}: cannot save the state: {error.strerror}; any earlier state there is unchanged"
        ) from None


def check_writable(path: Path) -> None:
    """Refuse a path where a state could not be saved. An existing state is not touched."""
    try:
        with _draft(path) as (draft, target):
            if target.exists() and not os.access(target, os.W_OK):
                raise PermissionError(0, "the file is read-only")
            draft.write_bytes(SEAL)  # an empty file would fit on a full disk
    except OSError as error:
        raise InputError(f"{path}: cannot save the state there: {error.strerror}") from None


def read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """Return the arrays, or raise InputError, which names the file."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file")
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            _check_size(size)
            file.seek(max(size - SEAL_BYTES, 0))
            if not file.read().startswith(SEAL_START):  # before a video named by mistake is read whole
                raise InputError("this is not a cmap-live state, or it is damaged or cut off")
            file.seek(0)
            return _unpack(file.read())
    except OSError as error:
        raise InputError(f"{path}: cannot read the state: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def pack(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = SEAL % 0
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(array), version=(1, 0), allow_pickle=False)
    return seal(buffer.getvalue()[:-SEAL_BYTES])


def seal(body: bytes) -> bytes:
    return body + SEAL % zlib.crc32(body)


def _unpack(content: bytes) -> dict[str, NDArray[Any]]:
    if content[-SEAL_BYTES:] != SEAL % zlib.crc32(memoryview(content)[:-SEAL_BYTES]):
        raise InputError("the state is damaged: its checksum is wrong")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if len(members) > MAX_ARRAYS:
                raise ValueError("too many arrays")
            _check_size(sum(member.file_size for member in members))
            return {member.filename.removesuffix(".npy"): _read(archive, member) for member in members}
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy's header parser raise a dozen kinds between them
        raise InputError(f"the state is damaged ({type(error).__name__})") from None


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(member) as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        # NumPy would allocate whatever the header claims.
        if (
            dtype.kind not in NUMBER_KINDS
            or math.prod(shape) * dtype.itemsize != member.file_size - file.tell()
        ):
            raise ValueError("not the numbers that the header declares")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def _check_size(size: int) -> None:
    if size > MAX_LEARNER_BYTES:
        raise InputError(
            f"a state of {size // MIB:,} MiB is over the limit of {MAX_LEARNER_BYTES // MIB:,} MiB"
        )


@contextlib.contextmanager
def _draft(path: Path) -> Iterator[tuple[Path, Path]]:
    """Give a free name beside the file that `path` leads to, and that file. Older drafts are removed."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(0, "it is not a file")
    draft = target.with_name(f".{target.name}.{os.getpid():08x}.saving")
    with _writing:
        for left_by_a_kill in target.parent.glob(f".{glob.escape(target.name)}.{'?' * 8}.saving"):
            left_by_a_kill.unlink(missing_ok=True)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """Make the rename survive a power cut, on systems that can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
