"""Polls an OPC UA server with batched reads."""

import math
from pathlib import Path
from typing import Any

from asyncua import Client, ua

from hrsg_monitor import times
from hrsg_monitor.config.sections import OpcUaSection
from hrsg_monitor.config.tags import parse_node
from hrsg_monitor.readings.model import INPUTS
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.collector import Collector, Pacer, Point, Source
from hrsg_monitor.sources.opcua import session

_LONGEST_WAIT = 10 * times.SECOND  # between attempts to connect
_NAMESPACES = ua.NodeId(ua.Int32(ua.ObjectIds.Server_NamespaceArray))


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
                point.record(*_reading(answer, point.name), clock)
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


def _reading(answer: ua.DataValue, name: str) -> tuple[float, Status, str]:
    code = answer.StatusCode or ua.StatusCode()
    value = answer.Value.Value if answer.Value else None
    number = float(value) if isinstance(value, int | float) else math.nan
    if code.is_bad():
        return number, Status.BAD, f"the server says {code.name}."
    if not math.isfinite(number):
        return number, Status.BAD, f"the value is {str(value)[:40]!r}, not a number."
    if isinstance(value, bool) and not INPUTS[name].is_flag:
        return number, Status.BAD, "the node holds true or false, not a measurement."
    if code.is_good():
        return number, Status.GOOD, ""
    return number, Status.UNCERTAIN, f"the server says {code.name}."
