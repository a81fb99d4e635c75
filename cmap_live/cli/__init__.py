"""The command line: flags, signals, pacing, process-wide settings and the exit status."""

from cmap_live.cli.app import main

__all__ = ["main"]
