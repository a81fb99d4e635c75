"""Tells open pages that the run is over, before the server goes."""

import asyncio
import contextlib

from aiohttp import web

LAST_CALL_SECONDS = 3.0  # the longest that pages may take to fetch the last status and picture
_HEARTBEAT_SECONDS = 60.0  # finds pages that went without a word


class Ending:
    """Each page holds a WebSocket, because one in a hidden tab asks for nothing and would miss the end."""

    def __init__(self) -> None:
        self._pages: set[web.WebSocketResponse] = set()
        self._all_left = asyncio.Event()

    async def listen(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(heartbeat=_HEARTBEAT_SECONDS, max_msg_size=128)
        await page.prepare(request)
        self._pages.add(page)
        self._all_left.clear()
        try:
            await page.receive()  # a page says nothing, and closes once it has all it needs
        finally:
            self._pages.discard(page)
            if not self._pages:
                self._all_left.set()
        return page

    async def announce(self) -> None:
        """Return once every page has what it needs, or the time is up."""
        if not self._pages:
            return
        for page in list(self._pages):
            with contextlib.suppress(ConnectionError):
                await page.send_str("over")
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._all_left.wait(), LAST_CALL_SECONDS)
