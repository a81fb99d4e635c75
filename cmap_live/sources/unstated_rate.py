"""The rate of sources that carry none."""

import logging

log = logging.getLogger(__name__)

DEFAULT_RATE = 25.0


def rate_or_default(rate: float | None, owner: str) -> float:
    """Return the rate that the user gave, or say aloud which one is assumed."""
    if rate is None:
        log.info("%s carries no frame rate; assuming %g fps (set it with --fps)", owner, DEFAULT_RATE)
    return rate or DEFAULT_RATE
