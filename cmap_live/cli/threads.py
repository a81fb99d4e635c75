"""Our matrices are small, and idle BLAS threads spin on the cores that the cameras need."""

import os


def use_one_blas_thread() -> None:
    """Call this before numpy is imported. A number that the user has set stays."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
