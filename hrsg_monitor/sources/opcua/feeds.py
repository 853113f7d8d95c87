"""The two ways to keep the values of nodes current: polling them, or a subscription."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from asyncua import Client, ua

from hrsg_monitor import times
from hrsg_monitor.sources.opcua.batches import BatchReader, is_timeout

# Each node's latest value, and when it was last known to be current, on the steady clock.
Values = dict[ua.NodeId, tuple[ua.DataValue, int]]
_PARTS = 8  # of a batch that was not answered in time
_LEAST_PUBLISHING, _MOST_PUBLISHING, _LEAST_SILENCE = 100, times.SECOND, 3 * times.SECOND
_ITEMS_AT_ONCE = 100


class Polling:
    """A batch that is too slow is cut up, until the slow nodes are read apart from the others."""

    def __init__(self, client: Client, reader: BatchReader, nodes: Sequence[ua.NodeId]) -> None:
        self.values: Values = {}
        self._client, self._reader = client, reader
        self._quick = list(nodes)
        self._doubtful: dict[asyncio.Task[bool], list[ua.NodeId]] = {}

    @property
    def slow(self) -> list[ua.NodeId]:
        return [node for nodes in self._doubtful.values() for node in nodes]

    async def refresh(self) -> None:
        for task in [task for task in self._doubtful if task.done()]:
            nodes = self._doubtful.pop(task)
            if task.result():
                self._quick += nodes
            else:
                self._try_in_parts(nodes)
        if not await self._read(self._quick):
            self._try_in_parts(self._quick)
            self._quick = []

    def close(self) -> None:
        for task in self._doubtful:
            if not task.cancel():
                task.exception()

    def _try_in_parts(self, nodes: list[ua.NodeId]) -> None:
        """Nothing waits for these."""
        for part in filter(None, (nodes[first::_PARTS] for first in range(_PARTS))):
            self._doubtful[asyncio.create_task(self._read(part))] = part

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


class Subscription:
    """A steady value is sent only once. So each counts as current while keep-alives come."""

    slow: Sequence[ua.NodeId] = ()

    def __init__(self, client: Client, nodes: Sequence[ua.NodeId], interval: int) -> None:
        self.values: Values = {}
        self._client, self._nodes = client, nodes
        self._publishing = min(max(interval // 2, _LEAST_PUBLISHING), _MOST_PUBLISHING)
        self._latest: dict[ua.NodeId, ua.DataValue] = {}
        self._complete = asyncio.Event()
        self._heard_at: int | None = None
        self._patience, self._ended = _LEAST_SILENCE, ""
        self._id: Any = None
        self._refused: list[int] = []
        self._asked_at = 0

    async def refresh(self) -> None:
        if self._heard_at is None:
            await self._subscribe()
        elif self._refused and times.steady_now() - self._asked_at > _LEAST_SILENCE:
            await self._monitor(self._refused)  # a node may appear late
        assert self._heard_at is not None
        if self._ended or times.steady_now() - self._heard_at > self._patience:
            raise ua.UaError(f"the subscription {self._ended or 'has fallen silent'}")
        self.values = {node: (answer, self._heard_at) for node, answer in self._latest.items()}

    def close(self) -> None:
        """It ends with its session."""

    async def _subscribe(self) -> None:
        asked: Any = ua.CreateSubscriptionParameters(PublishingEnabled=True)
        asked.RequestedPublishingInterval = self._publishing
        asked.RequestedMaxKeepAliveCount, asked.RequestedLifetimeCount = (
            1,
            60_000 // self._publishing,
        )
        self._heard_at = times.steady_now()
        granted = await self._client.uaclient.create_subscription(asked, self._hear)
        keep_alive = granted.RevisedPublishingInterval * (granted.RevisedMaxKeepAliveCount + 1)
        self._patience = max(int(3 * keep_alive), _LEAST_SILENCE)
        self._id = granted.SubscriptionId
        await self._monitor(range(len(self._nodes)))
        with suppress(TimeoutError):  # `check` has only this one poll
            await asyncio.wait_for(self._complete.wait(), self._patience / 2000)

    async def _monitor(self, handles: Sequence[int]) -> None:
        self._refused, self._asked_at = [], times.steady_now()
        for first in range(0, len(handles), _ITEMS_AT_ONCE):
            some = handles[first : first + _ITEMS_AT_ONCE]
            items: Any = ua.CreateMonitoredItemsParameters(self._id)
            items.ItemsToCreate = [self._item(handle) for handle in some]
            results = await self._client.uaclient.create_monitored_items(items)
            for handle, result in zip(some, results, strict=True):
                if not result.StatusCode.is_good():
                    self._refused.append(handle)
                    self._latest[self._nodes[handle]] = ua.DataValue(None, result.StatusCode)

    def _item(self, handle: Any) -> ua.MonitoredItemCreateRequest:
        how: Any = ua.MonitoringParameters(handle, DiscardOldest=True)
        how.SamplingInterval, how.QueueSize = self._publishing, 1
        what = ua.ReadValueId(self._nodes[handle], ua.AttributeIds.Value)
        return ua.MonitoredItemCreateRequest(what, ua.MonitoringMode.Reporting, how)

    def _hear(self, result: ua.PublishResult) -> None:
        self._heard_at = times.steady_now()
        for news in result.NotificationMessage.NotificationData or ():
            if isinstance(news, ua.StatusChangeNotification):
                self._ended = f"was ended by the server ({news.Status.name})"
            for item in getattr(news, "MonitoredItems", ()):
                self._latest[self._nodes[item.ClientHandle]] = item.Value
        if len(self._latest) == len(self._nodes):
            self._complete.set()
