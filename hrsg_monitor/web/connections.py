"""Accepts the console's connections, and closes idle ones.

uvicorn keeps a connection that never sends a request, and accepts any number of them. They would
use up the open files that the sources and the notifications need.
"""

import asyncio
import socket
from contextlib import suppress
from typing import Any

import uvicorn

from hrsg_monitor import times

IDLE_TIMEOUT = 10 * times.SECOND
_LOOK_EVERY = 0.25  # seconds
_BEYOND_LIMIT = 50  # so many more are accepted, only to be told that the server is full


class Connections:
    def __init__(self, server: uvicorn.Server, limit: int) -> None:
        self._server, self._limit = server, limit
        # Each connection's task, and the protocol that answers its requests. The oldest is first.
        self._open: dict[asyncio.Task[None], Any] = {}

    async def accept(self, listener: socket.socket) -> None:
        try:
            while True:
                try:
                    client, _ = await asyncio.get_running_loop().sock_accept(listener)
                except OSError:  # the client has gone, or there is no file left for it
                    await asyncio.sleep(_LOOK_EVERY)
                    continue
                self._admit(client)
                await asyncio.sleep(0)  # a flood of connections must not keep the cycles waiting
        finally:
            for task in self._open:
                task.cancel()

    def _admit(self, client: socket.socket) -> None:
        if len(self._open) >= self._limit - 1:
            idle = (task for task, protocol in self._open.items() if not _is_answering(protocol))
            if oldest := next(idle, None):
                del self._open[oldest]
                oldest.cancel()
        if self._server.should_exit or len(self._open) >= self._limit + _BEYOND_LIMIT:
            client.close()
            return
        config: Any = self._server.config
        protocol = config.http_protocol_class(config, self._server.server_state, app_state={})
        task = asyncio.create_task(self._serve(client, protocol))
        self._open[task] = protocol
        task.add_done_callback(lambda _: self._open.pop(task, None))
        task.add_done_callback(lambda _: client.close())  # also if it never began

    async def _serve(self, client: socket.socket, protocol: Any) -> None:
        with suppress(OSError):
            async with asyncio.timeout(IDLE_TIMEOUT / times.SECOND):
                transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: protocol, client, ssl=self._server.config.ssl
                )
            try:
                await self._wait_until_idle(protocol, transport)
            finally:
                transport.abort()

    async def _wait_until_idle(self, protocol: Any, transport: asyncio.Transport) -> None:
        """A client that sends half a request, or reads no answer, is idle too."""
        progress, active_at = None, times.steady_now()
        while protocol in self._server.server_state.connections:
            unsent = transport.get_write_buffer_size()
            if (_is_answering(protocol) and not unsent) or progress != (protocol.cycle, unsent):
                progress, active_at = (protocol.cycle, unsent), times.steady_now()
            elif times.steady_now() - active_at > IDLE_TIMEOUT:
                return
            await asyncio.sleep(_LOOK_EVERY)


def _is_answering(protocol: Any) -> bool:
    """Whether a whole request has come, and its answer has not ended."""
    request = protocol.cycle
    return request is not None and not request.more_body and not request.response_complete
