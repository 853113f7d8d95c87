"""What each tag reads and what is wrong with it: for `check`, the console and alarm messages."""

import math
from collections.abc import Sequence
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
    problem: str  # why it is not good
    suspicion: str  # what looks wrong although it is used


def findings(unit: Unit, index: int, evaluation: Evaluation, live: LiveSources) -> list[Finding]:
    """One for each input of the unit, which is at this index in the evaluation."""
    clock, found = times.steady_now(), []
    for row, channel in enumerate(unit.model.channels):
        tag, point = unit.tags[channel.name], live.points[unit.name].get(channel.name)
        status, value = Status(evaluation.status[row, index, -1]), evaluation.values[row, index, -1]
        raw = point.raw if point else channel.constant or 0.0
        source = live.sources.get(tag.source or "")
        problem = suspicion = ""
        if status >= Status.OUT_OF_RANGE:
            problem = diagnosis.implausible(
                evaluation, channel, (index, -1), raw * tag.scale + tag.offset
            )
            if point and (orders := _orders_that_fit(point, channel)):
                problem = f"{problem.partition('. ')[0].rstrip('.')}. {orders}"
        elif status == Status.STALE and point and source:
            problem = (
                f"source {source.name} is down: {source.error}" if source.error else point.silence
            )
            problem = problem or f"no reading for over {times.format_duration(point.max_age)}."
        elif status != Status.GOOD and point:
            problem = point.detail
            if "illegal data address" in problem and 30_000 < (tag.address or 0) < 50_000:
                problem += f" If that is the manual's number, write register = {tag.address}."
        elif math.isfinite(value):
            suspicion = diagnosis.suspicion(channel, value)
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
                problem,
                suspicion,
            )
        )
    return found


def summarise_faults(found: Sequence[Finding]) -> str:
    """Each cause once, with the signals that it takes out."""
    by_cause: dict[str, list[str]] = {}
    for finding in found:
        if finding.status >= Status.BAD:
            by_cause.setdefault(finding.problem, []).append(finding.name)
    return " ".join(f"{', '.join(names)}: {cause}" for cause, names in by_cause.items())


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
    unit = channel.signal.unit
    return " ".join(f'With byte_order = "{o}" it reads {v:.6g} {unit}.' for v, o in fits.items())
