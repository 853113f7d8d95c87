"""Polls an OPC UA server with batched reads."""

import math
from datetime import datetime
from pathlib import Path
from typing import Any

from asyncua import Client, ua

from hrsg_monitor import times
from hrsg_monitor.config.sections import OpcUaSection
from hrsg_monitor.config.tags import parse_node
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.collector import Collector, Pacer, Point, Source
from hrsg_monitor.sources.opcua import session

_LONGEST_WAIT = 10 * times.SECOND  # between attempts to connect
_NAMESPACES = ua.NodeId(ua.Int32(ua.ObjectIds.Server_NamespaceArray))
_OLD_VALUES = (
    ua.StatusCodes.UncertainLastUsableValue,
    ua.StatusCodes.UncertainNoCommunicationLastUsableValue,
)
# A StatusCode has its code in the upper half. Below it, InfoType DataValue brings LimitBits.
_CODE_BITS, _LIMIT_BITS, _AT_LIMIT = 0xFFFF0000, 0x0F00, {0x0500: "low", 0x0600: "high"}


class OpcUaCollector(Collector):
    def __init__(self, source: Source, settings: OpcUaSection, data_dir: Path, tick: int) -> None:
        super().__init__([source])
        self._source, self._settings = source, settings
        self._identity = session.client_identity(settings, data_dir)
        self._pacer = Pacer(source.interval, tick)
        self._client: Client | None = None
        self._limit = 0
        self._namespaces: list[str] | None = None
        self._nodes: dict[ua.NodeId, list[Point]] = {}
        self._unresolved: list[tuple[Point, str]] = []
        self._retry_at, self._wait = 0, 0

    async def poll(self) -> None:
        clock = times.steady_now()
        if clock < self._retry_at or not self._pacer.due(clock):
            return
        connecting = self._client is None
        try:
            if self._client is None:
                self._client = await session.connect(self._settings, self._identity)
                self._limit, self._namespaces = await session.read_limit(self._client), None
            await self._read(self._client)
        except Exception as error:  # asyncua raises all kinds, and each means a new session
            self._source.failed(session.explain(error, self._identity, connecting))
            await self.close()
            self._retry_at = times.steady_now() + self._wait
            self._wait = min(max(2 * self._wait, 250), _LONGEST_WAIT)
        else:
            self._source.answered()
            self._pacer.done(clock)
            self._wait = 0

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            await session.disconnect(client)

    async def _read(self, client: Client) -> None:
        # The namespace table comes with every read, since a server may change it while it runs.
        while True:
            table, *answers = await self._read_all(client, [_NAMESPACES, *self._nodes])
            namespaces = list((table.Value and table.Value.Value) or [])
            if namespaces == self._namespaces:
                break
            self._resolve(namespaces)
        clock = times.steady_now()
        for points, answer in zip(self._nodes.values(), answers, strict=True):
            for point in points:
                _record(point, answer, clock)
        for point, namespace in self._unresolved:
            point.fail(f'the server has no namespace "{namespace}".')

    async def _read_all(self, client: Client, nodes: list[ua.NodeId]) -> list[ua.DataValue]:
        answers: list[ua.DataValue] = []
        while batch := nodes[len(answers) : len(answers) + self._limit]:
            try:
                answered = await client.uaclient.read_attributes(batch, ua.AttributeIds.Value)
            except ua.UaStatusCodeError as error:
                if error.code != ua.StatusCodes.BadTooManyOperations or len(batch) == 1:
                    raise
                self._limit = len(batch) // 2  # it has a limit that it does not state
                continue
            if len(answered) != len(batch):
                raise ua.UaError(f"the server answered {len(answered)} of {len(batch)} nodes")
            answers += answered
        return answers

    def _resolve(self, namespaces: list[str]) -> None:
        self._namespaces, self._nodes, self._unresolved = namespaces, {}, []
        for point in self._source.points:
            namespace, identifier = parse_node(point.tag.node or "")
            if isinstance(namespace, str) and namespace not in namespaces:
                self._unresolved.append((point, namespace))
                continue
            index: Any = namespaces.index(namespace) if isinstance(namespace, str) else namespace
            self._nodes.setdefault(ua.NodeId(identifier, index), []).append(point)  # type: ignore[arg-type]


def _record(point: Point, answer: ua.DataValue, clock: int) -> None:
    bits = (answer.StatusCode or ua.StatusCode()).value
    code = ua.StatusCode(ua.UInt32(bits & _CODE_BITS))
    value = answer.Value.Value if answer.Value else None
    if isinstance(value, datetime) and point.name.startswith("heartbeat:"):
        value = value.timestamp()
    number, says = (
        float(value) if isinstance(value, int | float) else math.nan,
        f"the server says {code.name}.",
    )
    if code.is_bad():
        point.record(number, Status.BAD, says, clock)
    elif not math.isfinite(number):
        point.record(number, Status.BAD, f"the value is {str(value)[:40]!r}, not a number.", clock)
    elif isinstance(value, bool) and not point.takes_boolean:
        point.record(number, Status.BAD, "the node holds true or false, not a measurement.", clock)
    elif code.value in _OLD_VALUES:
        point.repeat(number, says, clock)
    elif not code.is_good():
        point.record(number, Status.UNCERTAIN, says, clock)
    elif limit := _AT_LIMIT.get(bits & _LIMIT_BITS):
        detail = f"the server says that the value is at its {limit} limit."
        point.record(number, Status.UNCERTAIN, detail, clock)
    else:
        point.record(number, Status.GOOD, "", clock)
