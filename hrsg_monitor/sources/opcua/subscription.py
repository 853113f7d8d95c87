"""Keeps the values of nodes current by a subscription, and by a slow read that verifies it.

A server sends a constant value only once. Its keep-alives prove that the subscription lives, but
not that each item does: a node that is deleted and made again falls silent. So a value counts as
current only while keep-alives come, and while a notification or a read has lately confirmed it.
"""

import asyncio
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from asyncua import Client, ua

from hrsg_monitor import times
from hrsg_monitor.sources.opcua.batches import BatchReader
from hrsg_monitor.sources.opcua.polling import Polling, Values
from hrsg_monitor.sources.opcua.values import plain, value_of

VERIFY_EVERY = 10 * times.SECOND
_MIN_PUBLISHING = 100
_MAX_PUBLISHING = times.SECOND
_MIN_TIMEOUT = 3 * times.SECOND


class Subscription:
    def __init__(
        self, client: Client, reader: BatchReader, nodes: Sequence[ua.NodeId], interval: int
    ) -> None:
        self.values: Values = {}
        self._client, self._batches, self._nodes = client, reader.monitored_items, nodes
        self._reads = Polling(client, reader, nodes)
        self._publishing = min(max(interval // 2, _MIN_PUBLISHING), _MAX_PUBLISHING)
        self._trusted_for = 2 * VERIFY_EVERY + interval
        self._latest: Values = {}  # with when each was last confirmed
        self._complete = asyncio.Event()
        self._heard_at: int | None = None
        self._timeout, self._ended = _MIN_TIMEOUT, ""
        self._id: Any = None
        self._item_ids: dict[int, int] = {}  # by handle, of the items that the server has accepted
        self._verified_at = 0
        self._next_number, self._has_lost_messages = 1, False

    @property
    def slow(self) -> Collection[ua.NodeId]:
        return self._reads.slow

    async def refresh(self) -> None:
        if self._heard_at is None:
            await self._subscribe()
        assert self._heard_at is not None
        if self._ended or times.steady_now() - self._heard_at > self._timeout:
            raise ua.UaError(f"the subscription {self._ended or 'has fallen silent'}")
        is_due = self._has_lost_messages or times.steady_now() - self._verified_at >= VERIFY_EVERY
        if is_due or len(self._item_ids) < len(self._nodes):  # a refused item is polled instead
            await self._verify(is_due)
        heard_at, trusted_for = self._heard_at, self._trusted_for
        self.values = {
            node: (answer, heard_at if heard_at - confirmed < trusted_for else confirmed)
            for node, (answer, confirmed) in self._latest.items()
        }

    def close(self) -> None:
        self._reads.close()

    async def _subscribe(self) -> None:
        asked: Any = ua.CreateSubscriptionParameters(PublishingEnabled=True)
        asked.RequestedPublishingInterval = self._publishing
        asked.RequestedMaxKeepAliveCount = 1
        asked.RequestedLifetimeCount = times.MINUTE // self._publishing
        self._heard_at = self._verified_at = times.steady_now()
        granted = await self._client.uaclient.create_subscription(asked, self._on_publish)
        keep_alive = granted.RevisedPublishingInterval * (granted.RevisedMaxKeepAliveCount + 1)
        self._timeout = max(int(3 * keep_alive), _MIN_TIMEOUT)
        self._id = granted.SubscriptionId
        await self._monitor(range(len(self._nodes)))
        # Wait for the first values, because the command `check` polls only once.
        with suppress(TimeoutError):
            if self._item_ids:
                await asyncio.wait_for(self._complete.wait(), self._timeout / 2000)

    async def _verify(self, may_renew: bool) -> None:
        """Reads the nodes. An item that has missed a change, or was refused, is made again."""
        began, self._has_lost_messages, missed = times.steady_now(), False, []
        await self._reads.refresh()
        for handle, node in enumerate(self._nodes):
            read, read_at = self._reads.values.get(node, (None, 0))
            known, confirmed = self._latest.get(node, (None, 0))
            if read is None or read_at < began or confirmed > began:
                continue
            self._latest[node] = read, began
            is_quiet = known is None or confirmed <= self._verified_at
            if handle not in self._item_ids or (is_quiet and _content(read) != _content(known)):
                missed.append(handle)
        if may_renew:
            self._verified_at = began
            await self._monitor([h for h in missed if self._exists(self._nodes[h])])

    def _exists(self, node: ua.NodeId) -> bool:
        return plain(self._latest[node][0].StatusCode).value != ua.StatusCodes.BadNodeIdUnknown

    async def _monitor(self, handles: Sequence[int]) -> None:
        session = self._client.uaclient

        async def delete(ids: list[Any]) -> Any:
            return await session.delete_monitored_items(
                ua.DeleteMonitoredItemsParameters(self._id, ids)
            )

        async def create(some: list[int]) -> Any:
            items: Any = ua.CreateMonitoredItemsParameters(self._id)
            items.ItemsToCreate = [self._item(handle) for handle in some]
            return await session.create_monitored_items(items)

        old = [self._item_ids.pop(handle) for handle in handles if handle in self._item_ids]
        with suppress(ua.UaStatusCodeError):  # the server may have dropped them itself
            await self._batches.ask(old, delete, lambda status: status)
        try:
            results = await self._batches.ask(handles, create, ua.MonitoredItemCreateResult)
        except ua.UaStatusCodeError as error:
            if error.code != ua.StatusCodes.BadTooManyMonitoredItems:
                raise
            return
        for handle, result in zip(handles, results, strict=True):
            if result.StatusCode.is_good():
                self._item_ids[handle] = result.MonitoredItemId
        self._note_if_complete()

    def _item(self, handle: Any) -> ua.MonitoredItemCreateRequest:
        how: Any = ua.MonitoringParameters(handle, DiscardOldest=True)
        how.SamplingInterval, how.QueueSize = self._publishing, 1
        what = ua.ReadValueId(self._nodes[handle], ua.AttributeIds.Value)
        return ua.MonitoredItemCreateRequest(what, ua.MonitoringMode.Reporting, how)

    def _on_publish(self, result: ua.PublishResult) -> None:
        self._heard_at = clock = times.steady_now()
        message = result.NotificationMessage
        self._has_lost_messages |= message.SequenceNumber > self._next_number
        # A keep-alive has the number that the next message will have.
        self._next_number = message.SequenceNumber + bool(message.NotificationData)
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self._ended = f"was ended by the server ({notification.Status.name})"
            for item in getattr(notification, "MonitoredItems", ()):
                if item.ClientHandle < len(self._nodes):
                    self._latest[self._nodes[item.ClientHandle]] = item.Value, clock
        self._note_if_complete()

    def _note_if_complete(self) -> None:
        if not self._complete.is_set() and 0 < len(self._item_ids) <= len(self._latest):
            codes = {plain(answer.StatusCode).value for answer, _ in self._latest.values()}
            if ua.StatusCodes.BadWaitingForInitialData not in codes:
                self._complete.set()


def _content(answer: ua.DataValue | None) -> str:
    """As text, so that a NaN equals itself."""
    return repr(answer and (value_of(answer), plain(answer.StatusCode).value))
