"""Keeps the values of nodes current by reading them."""

import asyncio
from collections.abc import Collection, Sequence

from asyncua import Client, ua

from hrsg_monitor import times
from hrsg_monitor.sources.opcua.batches import BatchReader, is_timeout

# Each node's latest value, and when it was last known to be current, on the steady clock.
Values = dict[ua.NodeId, tuple[ua.DataValue, int]]
_SERVER_STATE = ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_State))
_SLOW_NODES_WAIT = 20  # seconds before they are tried again
_BUSY_WAIT = 0.1  # seconds; a server may report a timeout at once


class Polling:
    """Polls nodes. After a timeout, a background task bisects the nodes to find the slow ones."""

    def __init__(self, client: Client, reader: BatchReader, nodes: Sequence[ua.NodeId]) -> None:
        self.values: Values = {}
        self._client, self._reader = client, reader
        self._nodes, self._fast_nodes = nodes, list(nodes)
        self._suspects: list[list[ua.NodeId]] = []
        self._search: asyncio.Task[None] | None = None
        self._is_probing = False

    @property
    def slow(self) -> Collection[ua.NodeId]:
        return set(self._nodes) - set(self._fast_nodes) if self._search else ()

    async def refresh(self) -> None:
        if self._search and self._search.done():
            self._search.result()
            self._search = None
        # A server that answers one request at a time delays this read while a slow node is probed.
        # A timeout during a probe therefore proves nothing.
        was_probing, nodes = self._is_probing, list(self._fast_nodes)
        if not (await self._read(nodes) or was_probing or self._is_probing):
            del self._fast_nodes[: len(nodes)]
            self._suspects += _halves(nodes)
            self._search = self._search or asyncio.create_task(self._find_slow_nodes())

    def close(self) -> None:
        if self._search and not self._search.cancel():
            self._search.exception()

    async def _find_slow_nodes(self) -> None:
        slow: list[list[ua.NodeId]] = []
        while self._suspects or slow:
            if not self._suspects:
                await asyncio.sleep(_SLOW_NODES_WAIT)
                self._suspects, slow = [*slow, *self._suspects], []
            nodes, self._is_probing = self._suspects.pop(), True
            await self._until_server_is_free()
            if await self._read(nodes):
                self._fast_nodes += nodes
            elif len(nodes) > 1:
                self._suspects += _halves(nodes)
            else:
                slow.append(nodes)
            await self._until_server_is_free()
            self._is_probing = False

    async def _until_server_is_free(self) -> None:
        while not await self._read([_SERVER_STATE]):
            await asyncio.sleep(_BUSY_WAIT)

    async def _read(self, nodes: list[ua.NodeId]) -> bool:
        try:
            answers = await self._reader.read(self._client, nodes)
        except Exception as error:
            if is_timeout(error):
                return False
            raise
        clock = times.steady_now()
        self.values.update(zip(nodes, ((answer, clock) for answer in answers), strict=True))
        return True


def _halves(nodes: list[ua.NodeId]) -> list[list[ua.NodeId]]:
    return [half for half in (nodes[::2], nodes[1::2]) if half]
