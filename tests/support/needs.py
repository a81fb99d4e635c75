"""Tests that need a server, a browser or data skip without it, but fail in CI."""

import os
import shutil

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, named pipes or symbolic links")


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name):
    """Return the path of a system program."""
    path = shutil.which(name, path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")
    return path or missing(f"{name} is not installed")
