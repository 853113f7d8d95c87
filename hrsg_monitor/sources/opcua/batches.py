"""Asks about many nodes, in batches as large as the server accepts."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import cache
from typing import Any

from asyncua import Client, ua

from hrsg_monitor.sources.opcua.values import value_of

TOO_MUCH = (
    ua.StatusCodes.BadTooManyOperations,
    ua.StatusCodes.BadResponseTooLarge,
    ua.StatusCodes.BadRequestTooLarge,
    ua.StatusCodes.BadEncodingLimitsExceeded,
    ua.StatusCodes.BadTcpMessageTooLarge,
)
_LIMITS = [
    ua.NodeId(ua.Int32(number))
    for number in (
        ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
        ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
    )
]
_MAX_NODES = 1000
_MAX_ITEMS = 100


class Batches:
    """The limit of one kind of request. It is kept from one session to the next."""

    def __init__(self, limit: int) -> None:
        self.limit = limit

    async def ask(
        self,
        items: Sequence[Any],
        call: Callable[[list[Any]], Awaitable[list[Any]]],
        refusal: Callable[[ua.StatusCode], Any],
    ) -> list[Any]:
        """An answer for each item. `refusal` makes that of an item that is too much alone."""
        answers: list[Any] = []
        while batch := list(items[len(answers) : len(answers) + self.limit]):
            try:
                answered = await call(batch)
            except ua.UaStatusCodeError as error:
                if error.code not in TOO_MUCH:
                    raise
                if len(batch) > 1:
                    # The server has a limit that it does not state.
                    self.limit = len(batch) // 2
                    continue
                answered = [refusal(ua.StatusCode(ua.UInt32(error.code)))]
            if len(answered) != len(batch):
                raise ua.UaError(f"the server answered {len(answered)} of {len(batch)} nodes")
            answers += answered
        return answers


class BatchReader:
    def __init__(self) -> None:
        self.reads, self.monitored_items = Batches(_MAX_NODES), Batches(_MAX_ITEMS)
        self._value_of = cache(lambda node: ua.ReadValueId(node, ua.AttributeIds.Value))

    async def ask_limit(self, client: Client) -> None:
        stated = map(value_of, await self.read(client, _LIMITS))
        for batches, limit in zip((self.reads, self.monitored_items), stated, strict=True):
            if isinstance(limit, int) and limit > 0:
                batches.limit = min(limit, batches.limit)

    async def read(self, client: Client, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
        async def call(batch: list[ua.NodeId]) -> list[ua.DataValue]:
            # The service measures a reading's age itself, so the server need not send timestamps.
            request: Any = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Neither)
            request.NodesToRead = [self._value_of(node) for node in batch]
            return await client.uaclient.read(request)

        return await self.reads.ask(nodes, call, lambda status: ua.DataValue(None, status))


def is_timeout(error: BaseException) -> bool:
    is_status = isinstance(error, ua.UaStatusCodeError) and error.code == ua.StatusCodes.BadTimeout
    return is_status or isinstance(error, asyncio.TimeoutError)
