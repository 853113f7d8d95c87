"""The service's objects as JSON."""

import math
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import STORED_RESULTS
from hrsg_monitor.units.display import Display

Json = dict[str, Any]


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def numbers(values: Array) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def cycle_heading(cycle: Cycle) -> Json:
    return {
        "time": times.iso(cycle.time),
        "hrsg": cycle.hrsg,
        "quality": Quality(cycle.quality).label,
        "faults": cycle.faults.split(",") if cycle.faults else [],
        "config": cycle.setup.fingerprint,
    }


def cycle_view(cycle: Cycle) -> Json:
    return cycle_heading(cycle) | dict.fromkeys(STORED_RESULTS) | cycle.results()


def alarm_view(alarm: Alarm, display: Display) -> Json:
    rule, message = alarm.leading, display.text(alarm.message)
    facts = message.removeprefix(f"{alarm.headline}.").removesuffix(rule.advice).strip()
    return {
        "hrsg": alarm.hrsg,
        "name": alarm.rule.name,
        "active": alarm.active,
        "acknowledged": alarm.acknowledged,
        "state": alarm.state,
        "priority": alarm.rule.priority,
        "since": alarm.since and times.iso(alarm.since),
        "value": alarm.reading,
        "watch": rule.watch if rule.process else None,
        "limit": rule.limit if rule.process else None,
        "headline": alarm.headline,
        "message": message,
        "facts": facts,
        "advice": rule.advice,
        "occurrence": times.iso(alarm.occurrence),
        "announced_at": times.iso(alarm.announced_at) if alarm.announced_at else None,
        "suppression": alarm.suppression or None,
        "shelved_until": alarm.shelved_until and times.iso(alarm.shelved_until),
        "shelved_by": alarm.shelved_by or None,
        "shelving_reason": alarm.shelving_reason or None,
    }


def event_view(event: Event) -> Json:
    view = vars(event) | {"time": times.iso(event.time)}
    del view["notify"]
    return view
