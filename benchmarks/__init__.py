"""Measurements. Run each from the project root, as `python -m benchmarks.NAME`."""

from cmap_live.cli.threads import use_one_blas_thread

use_one_blas_thread()
