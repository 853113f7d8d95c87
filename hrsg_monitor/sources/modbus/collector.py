"""Polls the devices on one Modbus link."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.config.sections import ServiceSection
from hrsg_monitor.readings.instruments import FUEL_INPUTS, input_of
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.collector import Collector, Point, PollTimer, Source
from hrsg_monitor.sources.modbus.chromatograph import wrong_order
from hrsg_monitor.sources.modbus.connection import LinkDown
from hrsg_monitor.sources.modbus.link import Link, NoAnswer, Refused
from hrsg_monitor.sources.modbus.requests import Asked, Place, RegisterRead, merge
from hrsg_monitor.sources.modbus.section import ModbusSection

_MISSES_BEFORE_SPLITTING = 2


def collectors(
    sources: Mapping[Source, ModbusSection], service: ServiceSection
) -> list["ModbusCollector"]:
    """One collector for each link. Sources with the same address or serial port share one."""
    links: dict[Any, dict[Source, ModbusSection]] = {}
    for source, settings in sources.items():
        links.setdefault(settings.line(), {})[source] = settings
    return [ModbusCollector(sharing, service.interval) for sharing in links.values()]


@dataclass(eq=False)
class _Device(Asked):
    source: Source
    id: int
    enron: bool
    requests: list[RegisterRead]
    poll_timer: PollTimer
    of_analysis: set[Point]  # the points of a gas analysis, which must all come from one poll
    waiting: dict[Point, tuple[Place, list[int]] | None] = field(default_factory=dict)
    error: str = ""


class ModbusCollector(Collector):
    def __init__(self, sources: Mapping[Source, ModbusSection], tick: int) -> None:
        super().__init__(list(sources))
        slowest = {
            key: max(getattr(settings, key) for settings in sources.values())
            for key in ("timeout", "pause", "connect_pause")
        }
        self._link = Link(next(iter(sources.values())).model_copy(update=slowest))
        self._devices: list[_Device] = []
        for source, settings in sources.items():
            by_device: dict[int, list[Point]] = {}
            for point in source.points:
                by_device.setdefault(point.address.device_id or settings.device_id, []).append(
                    point
                )
            for number, points in by_device.items():
                of_analysis = {p for p in points if input_of(p.name) in FUEL_INPUTS}
                requests, poll_timer = merge(points, settings), PollTimer(source.interval, tick)
                self._devices.append(
                    _Device(source, number, settings.enron, requests, poll_timer, of_analysis)
                )

    async def poll(self) -> None:
        clock = times.steady_now()
        due = [device for device in self._devices if device.poll_timer.due(clock)]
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
                    # Allow only one timeout per poll, so that the devices that answer are not
                    # delayed.
                    break
        except LinkDown as error:
            for device in self._devices:
                device.error = str(error)
                device.reset()
                device.poll_timer.poll_now()
        for source in self.sources:
            errors = [device.error for device in self._devices if device.source is source]
            if all(errors):
                source.failed(errors[0])
            else:
                source.answered()

    async def verify(self) -> dict[str, str]:
        return {
            device.source.name: text
            for device in self._devices
            if device.enron and not device.error
            if (text := await wrong_order(self._link, device.id, device.of_analysis))
        }

    async def close(self) -> None:
        self._link.close()

    async def _poll_device(self, device: _Device, clock: int) -> None:
        """Stops at the first timeout, so that one device blocks the link only once per poll."""
        requests, index, device.waiting = device.requests, 0, {}
        requests.sort(key=lambda request: request.retry_at)  # those that answer come first
        try:
            while index < len(requests) and requests[index].retry_at <= clock:
                started, request = times.steady_now(), requests[index]
                try:
                    await self._read(device, request)
                except Refused as error:
                    if len(request.places) > 1:
                        requests[index : index + 1] = request.halves()
                        continue
                    _refuse(device, request.places[0], error)
                request.reset()
                request.misses, index = 0, index + 1
        except NoAnswer as error:
            _note_timeout(device, index, started, error)
            if index == 0:
                return
        _record_analyses(device)
        device.error = ""
        device.reset()
        if not any(request.silences == 1 for request in requests):
            device.poll_timer.done(clock)
        await self._merge_again(device)

    async def _read(self, device: _Device, request: RegisterRead) -> None:
        table, start, stop = request.span
        values = await self._link.read(device.id, table, start, stop - start, device.enron)
        clock = times.steady_now()
        for place in request.places:
            size = place.words_per_register
            words = values[(place.start - start) * size : (place.stop - start) * size]
            if place.point in device.of_analysis:
                device.waiting[place.point] = place, words
            else:
                _record(place, words, clock)

    async def _merge_again(self, device: _Device) -> None:
        """Tries split requests as one again. Their parts are read first, so no reading is lost."""
        for whole in dict.fromkeys(part.whole for part in device.requests if part.whole):
            if whole.is_due_for_merging():
                try:
                    await self._read(device, whole)
                except (NoAnswer, Refused):
                    return
                whole.reset()
                whole.misses = 0
                device.requests[:] = [whole, *(r for r in device.requests if r.whole is not whole)]


def _note_timeout(device: _Device, index: int, started: int, error: NoAnswer) -> None:
    requests = device.requests
    request = requests.pop(index)
    if index == 0:
        device.record_timeout(started, free_tries=len(requests) + 1)
        device.error = f"device {device.id}: {error}."
        for unread in (request, *requests):
            unread.explain_silence(device.error)
    else:
        table, start, stop = request.span
        request.record_timeout(started, free_tries=1)
        request.explain_silence(
            f"device {device.id}, {table} addresses {start} to {stop - 1}: {error}."
        )
    request.misses += 1
    is_split = request.misses >= _MISSES_BEFORE_SPLITTING and len(request.places) > 1
    # The request goes to the end of the list, in case the device ignores only this request.
    requests += request.halves() if is_split else [request]


def _record_analyses(device: _Device) -> None:
    """Records each unit's gas analysis only if all its points were read in this poll."""
    unread = {point.hrsg for point in device.of_analysis - device.waiting.keys()}
    clock = times.steady_now()
    for point, read in device.waiting.items():
        if read and point.hrsg not in unread:
            _record(*read, clock)


def _record(place: Place, words: list[int], clock: int) -> None:
    point, value = place.point, place.address.value(words)
    point.words = words
    if math.isfinite(value):
        point.record(value, Status.GOOD, "", clock)
    else:
        shown = " ".join(f"{word:04X}" for word in words)
        detail = f"the registers hold {shown}, which is not a number. Check type and byte_order."
        point.record(value, Status.BAD, detail, clock)


def _refuse(device: _Device, place: Place, error: Refused) -> None:
    detail = f"device {device.id}, {place.table} address {place.start}: {error}."
    if error.is_about_addresses and 30_000 < place.start < 50_000:
        detail += f" If that is the manual's number, write register = {place.start}."
    place.point.fail(detail)
    device.waiting[place.point] = None
