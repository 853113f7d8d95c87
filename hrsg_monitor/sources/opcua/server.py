"""One OPC UA server of a source: its session, its health, and its latest values."""

from collections.abc import Sequence

from asyncua import Client, ua

from hrsg_monitor import times
from hrsg_monitor.certificates import Identity
from hrsg_monitor.sources.collector import Point
from hrsg_monitor.sources.opcua import session
from hrsg_monitor.sources.opcua.address import parse_node
from hrsg_monitor.sources.opcua.batches import BatchReader, is_timeout
from hrsg_monitor.sources.opcua.polling import Polling
from hrsg_monitor.sources.opcua.section import OpcUaSection
from hrsg_monitor.sources.opcua.subscription import Subscription
from hrsg_monitor.sources.opcua.values import node_id, reading_of

_MAX_BACKOFF = 10 * times.SECOND  # between attempts to connect
# While slow nodes are being searched for, the server may be silent for this long.
_TIMEOUT = 20 * times.SECOND
_SLOW = "the server does not answer for this node in time. Check its device, or raise timeout."


class Server:
    def __init__(
        self,
        url: str,
        settings: OpcUaSection,
        identity: Identity | None,
        points: Sequence[Point],
        interval: int,
    ) -> None:
        self.url, self.error = url, ""
        self.has_new_values = False  # it has answered since its values were last taken
        self.state, self.level = ua.ServerState.Running, session.FULL_SERVICE
        self._settings, self._identity, self._interval = settings, identity, interval
        self._points, self._reader = points, BatchReader()
        self._client: Client | None = None
        self._feed: Polling | Subscription | None = None
        self._namespaces: list[str] | None = None
        self._nodes: list[ua.NodeId | None] = []  # of each point
        self._retry_at, self._wait, self._answered_at = 0, 0, 0

    @property
    def is_running(self) -> bool:
        return self.state == ua.ServerState.Running

    async def refresh(self) -> None:
        """Reads the server. A fault is stored in `error`, and is not raised."""
        if times.steady_now() < self._retry_at:
            return
        connecting = self._client is None
        try:
            await self._read(self._client or await self._connect())
        except Exception as error:  # asyncua raises all kinds, and each means a new session
            self.error = session.explain(error, self._settings, self._identity, connecting)
            self.has_new_values = False
            is_recent = times.steady_now() - self._answered_at < _TIMEOUT
            if self._feed and self._feed.slow and is_timeout(error) and is_recent:
                return  # it may be busy with a slow node
            await self.close()
            self._retry_at = times.steady_now() + self._wait
            self._wait = min(max(2 * self._wait, 250), _MAX_BACKOFF)
        else:
            self.error, self.has_new_values, self._wait = "", True, 0

    def record(self) -> None:
        """Copies this server's latest values to the points."""
        assert self._feed is not None
        for point, node in zip(self._points, self._nodes, strict=True):
            if not self.is_running:
                point.fail(f"the server's state is {self.state.name}, and not Running.")
            elif node is None:
                point.fail(f'the server has no namespace "{parse_node(point.address.node)[0]}".')
            elif found := self._feed.values.get(node):
                answer, clock = found
                reading = reading_of(answer, point.address, point.takes_boolean)
                if reading.is_old:
                    point.repeat(reading.number, reading.detail, clock)
                else:
                    point.record(reading.number, reading.status, reading.detail, clock)
        if slow := self._feed.slow:
            for point, node in zip(self._points, self._nodes, strict=True):
                point.silence = _SLOW if node in slow else ""

    async def close(self) -> None:
        client, feed, self._client, self._feed = self._client, self._feed, None, None
        if feed:
            feed.close()
        if client:
            await session.disconnect(client)

    async def _connect(self) -> Client:
        self._client = client = await session.connect(self.url, self._settings, self._identity)
        self._namespaces = None
        await self._reader.ask_limit(client)
        if any(point.address.member for point in self._points):
            await client.load_data_type_definitions(overwrite_existing=True)
        return client

    async def _read(self, client: Client) -> None:
        if not await self._read_in_known_namespaces(client):
            await self.close()
            if not await self._read_in_known_namespaces(await self._connect()):
                raise ua.UaError("the server keeps changing its namespaces")

    async def _read_in_known_namespaces(self, client: Client) -> bool:
        if self._feed is None:
            self._resolve(client, await self._read_health(client))
        assert self._feed is not None
        await self._feed.refresh()
        # The namespaces are checked after the values, since a server may change them while it runs.
        return await self._read_health(client) == self._namespaces

    async def _read_health(self, client: Client) -> list[str]:
        namespaces, self.state, self.level = await session.health(client, self._reader)
        self._answered_at = times.steady_now()
        return namespaces

    def _resolve(self, client: Client, namespaces: list[str]) -> None:
        self._namespaces = namespaces
        self._nodes = [node_id(point.address.node, namespaces) for point in self._points]
        nodes = [node for node in dict.fromkeys(self._nodes) if node is not None]
        if self._settings.subscribe:
            self._feed = Subscription(client, self._reader, nodes, self._interval)
        else:
            self._feed = Polling(client, self._reader, nodes)
