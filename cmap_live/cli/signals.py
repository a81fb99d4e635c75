"""Ctrl-C, SIGTERM and a closed terminal all mean: finish up and leave."""

import signal
from collections.abc import Callable


def on_stop_signal(*actions: Callable[[], None]) -> None:
    """From now on, call these in place of being interrupted. They must take no lock."""

    def handle(*_: object) -> None:
        for action in actions:
            action()

    signal.signal(signal.SIGINT, handle)
    signal.signal(signal.SIGTERM, handle)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not under nohup
        signal.signal(signal.SIGHUP, handle)
