"""Cycles, events, notes and daily values as line protocol, with times in milliseconds."""

from pydantic_core import to_json

from hrsg_monitor.alarms.states import Event
from hrsg_monitor.config.sections import ServiceSection
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.journal.outbox import Batch, Key, Point
from hrsg_monitor.readings.quality import Quality

RESULTS, INPUTS, ALARMS = "hrsg_results", "hrsg_inputs", "hrsg_alarms"
_MEASUREMENT_OF = {"notes": "hrsg_notes", "health_days": "hrsg_health"}

# Names hold no backslash or line break: the configuration refuses them.
_TAG = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
# Servers disagree on line breaks inside a string, so those become spaces.
_STRING = str.maketrans({"\\": "\\\\", '"': r"\"", "\n": " ", "\r": " "})


def _tags(**tags: str) -> str:
    return "".join(f",{key}={value.translate(_TAG)}" for key, value in sorted(tags.items()))


def _strings(**fields: str) -> list[str]:
    return [f'{key}="{value.translate(_STRING)}"' for key, value in fields.items()]


def _numbers(fields: dict[str, float]) -> str:
    """Formats the fields with a JSON encoder, which is exact and ten times as fast as `repr`."""
    return to_json(fields).replace(b":", b"=").translate(None, b'{}"').decode()


def cycle_lines(service: ServiceSection, cycle: Cycle) -> tuple[str, str]:
    """The results' line and the inputs' line. Both hold the quality, so neither is ever empty."""
    texts = {"quality": Quality(cycle.quality).label, "faults": cycle.faults}
    texts["outdated"] = cycle.outdated or ""  # a query on InfluxDB 3 cannot test for no field
    common = [*_strings(**texts, config=cycle.setup.fingerprint), f"quality_code={cycle.quality}"]
    tags = _tags(site=service.site, hrsg=cycle.hrsg)

    def line(measurement: str, numbers: dict[str, float], *more: str) -> str:
        fields = filter(None, (_numbers(numbers), *more, *common))
        return f"{measurement}{tags} {','.join(fields)} {cycle.time}"

    results = cycle.results() | {"duration_s": cycle.duration / 1000}
    zone = _strings(timezone=service.timezone)
    return line(RESULTS, results, *zone), line(INPUTS, cycle.inputs())


def event_line(site: str, event: Event, withdrawn: bool) -> str:
    # The alarm and the event are tags too, or two events of one instant would merge.
    tags = _tags(site=site, hrsg=event.hrsg, name=event.name, event=event.event)
    fields = _strings(
        id=event.id,
        state=event.state,
        priority=event.priority,
        message=event.message,
        user=event.user,
        comment=event.comment,
    )
    fields += [f"historical={event.historical:d}", f"withdrawn={withdrawn:d}"]
    if event.value is not None:
        fields.append(f"value={event.value!r}")
    return f"{ALARMS}{tags} {','.join(fields)} {event.time}"


def point_line(site: str, table: str, point: Point) -> str:
    columns = {name: value for name, value in point.columns.items() if value is not None}
    # A note's id is a tag, or two notes of one instant would merge.
    own_tags = {name: columns.pop(name) for name in ("id", "kind") if name in columns}
    texts = {name: value for name, value in columns.items() if isinstance(value, str)}
    numbers = _numbers({name: value for name, value in columns.items() if name not in texts})
    tags, fields = _tags(site=site, hrsg=point.hrsg, **own_tags), [*_strings(**texts), numbers]
    return f"{_MEASUREMENT_OF[table]}{tags} {','.join(fields)} {point.time}"


def batch_lines(service: ServiceSection, batch: Batch) -> dict[str, Key]:
    """Each line with the key of its record, newest first."""
    timed: list[tuple[int, str, Key]] = [
        (cycle.time, line, key)
        for key, cycle in batch.cycles.items()
        for line in cycle_lines(service, cycle)
    ]
    for event, withdrawn in batch.events:
        timed.append((event.time, event_line(service.site, event, withdrawn), event.id))
    for point_key, point in batch.points.items():
        timed.append((point.time, point_line(service.site, point_key.table, point), point_key))
    timed.sort(key=lambda entry: -entry[0])
    return {line: key for _, line, key in timed}
