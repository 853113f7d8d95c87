"""Reads the history of nodes from a server that stores it."""

from array import array
from bisect import bisect
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from asyncua import Client, ua

from hrsg_monitor import times
from hrsg_monitor.errors import OperationError
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.raw import Times
from hrsg_monitor.sources.collector import PastReadings, Point
from hrsg_monitor.sources.opcua import session
from hrsg_monitor.sources.opcua.batches import TOO_MUCH, BatchReader
from hrsg_monitor.sources.opcua.section import OpcUaSection
from hrsg_monitor.sources.opcua.values import node_id, plain, reading_of

Span = tuple[int, int]
_PAGE = 5000
_MOMENT = timedelta(milliseconds=1)
_MAX_IDLE_PAGES = 100  # in a row with no newer reading; a slow server may send some
_NO_READING = (ua.StatusCodes.BadBoundNotFound, ua.StatusCodes.BadBoundNotSupported)


async def read_history(
    settings: OpcUaSection, data_dir: Path, points: Sequence[Point], start: int, stop: int
) -> AsyncIterator[PastReadings]:
    """A page at a time. Of a redundant set, each server is asked for what the better ones lack."""
    lacking, failure = {point: [(start, stop)] for point in points}, None
    for url in await _best_first(settings, data_dir):
        try:
            async for page in _of_server(url, settings, data_dir, lacking):
                yield page
        except OperationError as error:
            failure = failure or error
        if not any(lacking.values()):
            return
    # The server that has failed may be the one that has the history.
    if failure and (len(settings.url) == 1 or [(start, stop)] in lacking.values()):
        raise failure


async def _best_first(settings: OpcUaSection, data_dir: Path) -> list[str]:
    levels = dict.fromkeys(settings.url, -1)
    for url in settings.url if len(levels) > 1 else ():
        with suppress(OperationError):
            async with session.for_one_job(url, settings, data_dir) as client:
                levels[url] = (await session.health(client, BatchReader())).level
    return sorted(levels, key=lambda url: -levels[url])


async def _of_server(
    url: str, settings: OpcUaSection, data_dir: Path, lacking: dict[Point, list[Span]]
) -> AsyncIterator[PastReadings]:
    """Yields the readings in the spans that are `lacking`, and shortens those spans."""
    async with session.for_one_job(url, settings, data_dir) as client:
        if any(point.address.member for point in lacking):
            await client.load_data_type_definitions()
        namespaces = await client.get_namespace_array()
        for point, spans in ((point, spans) for point, spans in lacking.items() if spans):
            edges, found = [edge for span in spans for edge in span], array("q")
            async for page in _pages(client, point, namespaces, edges[0], edges[-1]):
                rows = [row for row in page.rows if bisect(edges, row[0]) % 2]
                found.extend(row[0] for row in rows)
                yield page._replace(rows=rows)
            lacking[point] = list(_gaps(spans, np.sort(found), point.max_age))


def _gaps(spans: Sequence[Span], moments: Times, max_age: int) -> Iterator[Span]:
    """The parts of the spans in which none of the readings at these times is valid."""
    for start, stop in spans:
        inside = moments[slice(*moments.searchsorted([start, stop]))]
        begins, ends = np.append(start, inside + max_age), np.append(inside, stop)
        yield from zip(begins[begins < ends].tolist(), ends[begins < ends].tolist(), strict=True)


async def _pages(
    client: Client, point: Point, namespaces: list[str], start: int, stop: int
) -> AsyncIterator[PastReadings]:
    if (node := node_id(point.address.node, namespaces)) is None:
        yield PastReadings(point, [], "the server has no such namespace")
        return
    # The reading that is valid at the start may be older than the start. Not every server returns
    # bounds, so the request begins `max_age` earlier.
    in_force = None
    async for answers in _raw_pages(client, node, start - point.max_age, stop):
        if isinstance(answers, ua.StatusCode):
            yield PastReadings(point, [], f"the server says {answers.name}")
            return
        rows = [row for answer in answers if (row := _row(answer, point))]
        in_force = max((row for row in rows if row[0] <= start), default=in_force)
        yield PastReadings(point, [row for row in rows if start < row[0] < stop])
    if in_force:
        yield PastReadings(point, [(start, *in_force[1:])])


async def _raw_pages(
    client: Client, node: ua.NodeId, start: int, stop: int
) -> AsyncIterator[list[ua.DataValue] | ua.StatusCode]:
    """Yields pages of values, or the status with which the server refuses the request."""
    details: Any = ua.ReadRawModifiedDetails(IsReadModified=False, ReturnBounds=False)
    details.StartTime, details.EndTime = times.to_datetime(start), times.to_datetime(stop)
    details.NumValuesPerNode = _PAGE
    asked: Any = ua.HistoryReadValueId(node)
    newest, idle_pages = None, 0
    while True:
        request = ua.HistoryReadParameters(details, ua.TimestampsToReturn.Source, False, [asked])
        try:
            (result,) = await client.uaclient.history_read(request)
        except ua.UaStatusCodeError as error:
            result = ua.HistoryReadResult(ua.StatusCode(ua.UInt32(error.code)))
        code = plain(result.StatusCode)
        if code.value in TOO_MUCH and details.NumValuesPerNode > 1:
            details.NumValuesPerNode //= 2
        elif code.is_bad() and code.value != ua.StatusCodes.BadNoData:
            # Raise the error, because going on would leave a gap that nobody is told about.
            if newest or asked.ContinuationPoint:
                code.check()
            yield code
            return
        else:
            yield (answers := getattr(result.HistoryData, "DataValues", None) or [])
            stamps = filter(None, (answer.SourceTimestamp for answer in answers))
            last = max((stamp for stamp in stamps if stamp < details.EndTime), default=None)
            is_new = last is not None and (newest is None or last > newest)
            newest, idle_pages = (last, 0) if is_new else (newest, idle_pages + 1)
            if result.ContinuationPoint and idle_pages < _MAX_IDLE_PAGES:
                asked.ContinuationPoint = result.ContinuationPoint
                continue
            # Some servers cut their answer short and do not say so. Others go on with nothing.
            if newest is None or not details.StartTime <= newest < details.EndTime - _MOMENT:
                return
        asked.ContinuationPoint, idle_pages = None, 0
        details.StartTime = newest + _MOMENT if newest else details.StartTime


def _row(answer: ua.DataValue, point: Point) -> tuple[int, float, Status] | None:
    moment = answer.SourceTimestamp or answer.ServerTimestamp
    reading = reading_of(answer, point.address, point.takes_boolean)
    if moment is None or reading.is_old or plain(answer.StatusCode).value in _NO_READING:
        return None
    return round(moment.timestamp() * 1000), reading.number, reading.status
