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


@dataclass(eq=False, kw_only=True)
class _Asked:
    """A device or a request, and how long it is left alone after it has been silent."""

    silences: int = 0
    retry_at: int = 0

    def was_silent(self, since: int, free_tries: int) -> None:
        """One lost frame is ordinary, so the first retries come at once."""
        now = times.steady_now()
        wait = _SILENCE_BACKOFF * (now - since) if self.silences >= free_tries else 0
        self.silences, self.retry_at = self.silences + 1, now + min(wait, _LONGEST_WAIT)

    def start_afresh(self) -> None:
        self.silences = self.retry_at = 0


@dataclass(eq=False)
class _Request(_Asked):
    places: list[_Place]

    @property
    def span(self) -> tuple[Table, int, int]:
        return self.places[0].table, self.places[0].start, max(p.stop for p in self.places)

    def explain_silence(self, why: str) -> None:
        for place in self.places:
            place.point.silence = why


@dataclass(eq=False)
class _Device(_Asked):
    source: Source
    id: int
    requests: list[_Request]
    pacer: Pacer
    error: str = ""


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
                groups = merge(points, settings.max_gap, settings.max_registers)
                requests = [_Request(places) for places in groups]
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
            for device in answering:
                await self._poll_device(device, clock)
            for device in silent:
                await self._poll_device(device, clock)
                if device.silences:
                    break  # one timeout a poll is enough
        except LinkDown as error:
            for device in self._devices:
                device.error = str(error)
                device.start_afresh()
                device.pacer.hurry()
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
        """Stops at the first silence, so that a device costs the link one timeout a poll."""
        requests, index = device.requests, 0
        requests.sort(key=lambda request: request.retry_at)  # those that answer come first
        try:
            while index < len(requests) and requests[index].retry_at <= clock:
                started = times.steady_now()
                if await self._request(device, index):
                    requests[index].start_afresh()
                    index += 1
        except NoAnswer as error:
            if index == 0:
                device.was_silent(started, free_tries=len(requests))
                device.error = f"device {device.id}: {error}."
                for request in requests:
                    request.explain_silence(device.error)
                requests.append(requests.pop(0))  # in case it ignores only this one
                return
            ignored = requests[index]
            table, start, stop = ignored.span
            ignored.was_silent(started, free_tries=1)
            ignored.explain_silence(
                f"device {device.id}, {table} addresses {start} to {stop - 1}: {error}."
            )
        device.error = ""
        device.start_afresh()
        if not any(request.silences == 1 for request in requests):
            device.pacer.done(clock)

    async def _request(self, device: _Device, index: int) -> bool:
        """False if the request has been split in two, which are still to be read."""
        places = device.requests[index].places
        table, start, stop = device.requests[index].span
        try:
            values = await self._link.read(device.id, table, start, stop - start)
        except Refused as error:
            if error.depends_on_span and len(places) > 1:
                middle = len(places) // 2
                device.requests[index : index + 1] = map(
                    _Request, (places[:middle], places[middle:])
                )
                return False
            for place in places:
                detail = f"device {device.id}, {table} address {place.start}: {error}."
                if error.depends_on_span and 30_000 < (place.point.tag.address or 0) < 50_000:
                    detail += f" If that is the manual's number, write register = {place.start}."
                place.point.fail(detail)
            return True
        clock = times.steady_now()
        for _, first, beyond, point in places:
            point.registers = values[first - start : beyond - start]
            value = value_of(point.tag, point.registers, point.tag.byte_order)
            if not math.isfinite(value):
                point.record(value, Status.BAD, f"the registers hold {value}, not a number.", clock)
            else:
                point.record(value, Status.GOOD, "", clock)
        return True
