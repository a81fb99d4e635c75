"""The errors that cmap-live raises on purpose. Their messages are written for users and hold no password."""


class CmapLiveError(Exception):
    """Something failed for a known cause, which the message names. The command exits with status 1."""


class InputError(CmapLiveError, ValueError):
    """A call, config or input is wrong. The command exits with status 2."""
