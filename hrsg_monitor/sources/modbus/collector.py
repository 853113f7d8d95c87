"""Polls the devices on one Modbus link, with as few requests as they allow."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from hrsg_monitor import times
from hrsg_monitor.config.sections import ModbusSection
from hrsg_monitor.config.tags import BIT_TABLES, Table
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.collector import Collector, Pacer, Point, Source
from hrsg_monitor.sources.modbus.decoding import value_of
from hrsg_monitor.sources.modbus.link import Link, LinkDown, NoAnswer, Refused

_MOST_BITS = 1968
# A silent device blocks the link while it is waited for, so it is tried this many times as rarely.
_SILENCE_BACKOFF = 20
_LONGEST_WAIT = 60 * times.SECOND


class _Place(NamedTuple):
    table: Table
    start: int
    stop: int
    point: Point


@dataclass(eq=False)
class _Device:
    source: Source
    id: int
    requests: list[list[_Place]]
    pacer: Pacer
    error: str = ""
    silences: int = 0
    retry_at: int = 0


def merge(points: Sequence[Point], max_gap: int, max_registers: int) -> list[list[_Place]]:
    """Groups neighbouring tags into requests."""
    places = [_Place(*p.tag.wire, p.tag.wire[1] + p.tag.width, p) for p in points]
    requests: list[list[_Place]] = []
    for table, in_table in groupby(sorted(places, key=lambda p: p[:3]), key=lambda p: p.table):
        most = _MOST_BITS if table in BIT_TABLES else max_registers
        request: list[_Place] = []
        for place in in_table:
            near = request and place.start - max(p.stop for p in request) <= max_gap
            if not near or place.stop - request[0].start > most:
                requests.append(request := [])
            request.append(place)
    return requests


class ModbusCollector(Collector):
    def __init__(self, sources: Mapping[Source, ModbusSection], tick: int) -> None:
        super().__init__(list(sources))
        self._link = Link(next(iter(sources.values())))
        self._devices: list[_Device] = []
        for source, settings in sources.items():
            by_device: dict[int, list[Point]] = {}
            for point in source.points:
                by_device.setdefault(point.tag.device_id or settings.device_id, []).append(point)
            for device_id, points in by_device.items():
                requests = merge(points, settings.max_gap, settings.max_registers)
                self._devices.append(
                    _Device(source, device_id, requests, Pacer(source.interval, tick))
                )

    async def poll(self) -> None:
        clock = times.steady_now()
        due = [device for device in self._devices if device.pacer.due(clock)]
        answering = [device for device in due if not device.silences]
        silent = sorted((d for d in due if d.silences), key=lambda device: device.retry_at)
        if any(not device.silences for device in self._devices):
            silent = [device for device in silent if device.retry_at <= clock]
        try:
            for device in (*answering, *silent[:1]):
                await self._poll_device(device, clock)
        except LinkDown as error:
            for device in self._devices:
                device.error, device.silences = str(error), 0
        if all(device.silences for device in self._devices):
            self._link.close()  # the connection itself may be dead
        for source in self.sources:
            errors = [device.error for device in self._devices if device.source is source]
            if all(errors):
                source.failed(errors[0])
            else:
                source.answered()

    async def close(self) -> None:
        self._link.close()

    async def _poll_device(self, device: _Device, clock: int) -> None:
        started, index = times.steady_now(), 0
        try:
            while index < len(device.requests):
                if await self._request(device, index):
                    index += 1
        except NoAnswer as error:
            finished = times.steady_now()
            # One lost frame is ordinary, so the first retry comes at once.
            wait = min(device.silences, 1) * _SILENCE_BACKOFF * (finished - started)
            device.retry_at = finished + min(wait, _LONGEST_WAIT)
            device.error, device.silences = f"device {device.id}: {error}.", device.silences + 1
            # Its other requests go first next time, in case it ignores only this one.
            device.requests = device.requests[index + 1 :] + device.requests[: index + 1]
            for place in (place for request in device.requests for place in request):
                place.point.silence = device.error
        else:
            device.error, device.silences = "", 0
            device.pacer.done(clock)

    async def _request(self, device: _Device, index: int) -> bool:
        """False if the request has been split in two, which are still to be read."""
        places = device.requests[index]
        table, start, stop = places[0].table, places[0].start, max(place.stop for place in places)
        try:
            values = await self._link.read(device.id, table, start, stop - start)
        except Refused as error:
            if error.depends_on_span and len(places) > 1:
                middle = len(places) // 2
                device.requests[index : index + 1] = [places[:middle], places[middle:]]
                return False
            for place in places:
                place.point.fail(f"device {device.id}, {table} address {place.start}: {error}.")
            return True
        clock = times.steady_now()
        for _, first, beyond, point in places:
            point.registers = values[first - start : beyond - start]
            value = value_of(point.tag, point.registers, point.tag.byte_order)
            if math.isfinite(value):
                point.record(value, Status.GOOD, "", clock)
            else:
                point.record(value, Status.BAD, f"the registers hold {value}, not a number.", clock)
        return True
