"""What each tag reads and what is wrong with it: for `check`, the console and alarm messages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from hrsg_monitor import times
from hrsg_monitor.config import Unit
from hrsg_monitor.readings import diagnosis
from hrsg_monitor.readings.evaluation import Evaluation
from hrsg_monitor.readings.model import Channel
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sources.collector import Point
from hrsg_monitor.sources.live import LiveSources
from hrsg_monitor.sources.modbus.decoding import BYTE_ORDERS, value_of


@dataclass(frozen=True)
class Finding:
    name: str
    source: str
    location: str
    raw: float
    value: float  # as used, in the standard unit
    unit: str
    age: int | None
    status: Status
    excused: bool  # its unit is offline or its fuel idle, so its status does not count
    source_down: bool
    problem: str  # why it is not good, or soon will not be
    suspicion: str  # what looks wrong although it is used

    @property
    def is_fault(self) -> bool:
        return not self.excused and (self.status >= Status.BAD or self.source_down)

    @property
    def verdict(self) -> str:
        return "not in use" if self.excused and self.status != Status.GOOD else self.status.label


def findings(unit: Unit, index: int, evaluation: Evaluation, live: LiveSources) -> list[Finding]:
    """One for each input of the unit, which is at this index in the evaluation."""
    clock, found = times.steady_now(), []
    for channel in unit.model.channels:
        row = evaluation.model.names.index(channel.name)
        tag, point = unit.tags[channel.name], live.points[unit.name].get(channel.name)
        status = Status(evaluation.as_found[row, index, -1])
        value = evaluation.values[row, index, -1]
        raw = point.raw if point else channel.constant or 0.0
        source = live.sources.get(tag.source or "")
        problem = suspicion = ""
        if source and source.is_down:
            problem = f"source {source.name} is down: {source.error}"
        elif status >= Status.OUT_OF_RANGE:
            problem = _why_implausible(evaluation, index, channel, raw, point)
        elif status == Status.STALE and point:
            problem = (
                point.silence or f"no reading for over {times.format_duration(point.max_age)}."
            )
        elif status != Status.GOOD:
            doubt = diagnosis.implausible(evaluation, channel, (index, -1), raw)
            problem = (point and point.detail) or doubt
        elif math.isfinite(value):
            suspicion = diagnosis.suspicion(channel, evaluation.as_read[row, index, -1])
        if status >= Status.BAD and math.isfinite(value) and channel.fallback is not None:
            problem += " Its fallback is used."
        age = clock - point.read_at if point and point.read_at is not None else None
        found.append(
            Finding(
                channel.name,
                tag.source or "",
                tag.location,
                raw,
                float(value),
                channel.signal.unit,
                age,
                status,
                bool(evaluation.excused[row, index, -1]),
                bool(source and source.is_down),
                problem,
                suspicion,
            )
        )
    return found


def causes(found: Iterable[Finding]) -> list[str]:
    """Each problem once, after the signals that have it."""
    by_cause: dict[str, list[str]] = {}
    for finding in found:
        by_cause.setdefault(finding.problem, []).append(finding.name)
    return [f"{', '.join(names)}: {cause}" for cause, names in by_cause.items()]


def _why_implausible(
    evaluation: Evaluation, index: int, channel: Channel, raw: float, point: Point | None
) -> str:
    if point is None:
        return diagnosis.implausible(evaluation, channel, (index, -1), raw)
    problem = point.detail
    if point.status != Status.OUT_OF_RANGE:
        scaled = raw * point.tag.scale + point.tag.offset
        problem = diagnosis.implausible(evaluation, channel, (index, -1), scaled)
    if orders := _orders_that_fit(point, channel):
        return f"{problem.partition('. ')[0].rstrip('.')}. {orders}"
    return problem


def _orders_that_fit(point: Point, channel: Channel) -> str:
    tag = point.tag
    fits: dict[float, str] = {}  # by value, since a single register has only two orders
    for order in BYTE_ORDERS if point.registers and not channel.conversion.by_volume else ():
        read = value_of(tag, point.registers, order)
        value = channel.conversion(read * tag.scale + tag.offset)
        if abs(read) > 1e-4 and channel.low <= value <= channel.high:
            if order == tag.byte_order:
                return ""
            fits.setdefault(value, order)
    unit = diagnosis.unit_of(channel)
    return " ".join(f'With byte_order = "{o}" it reads {v:.6g}{unit}.' for v, o in fits.items())
