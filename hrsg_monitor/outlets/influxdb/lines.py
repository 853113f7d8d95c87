"""Cycles and events as line protocol, with times in milliseconds."""

from pydantic_core import to_json

from hrsg_monitor.alarms.states import Event
from hrsg_monitor.journal.cycles import Cycle
from hrsg_monitor.journal.outbox import Batch
from hrsg_monitor.readings.quality import Quality

RESULTS, INPUTS, ALARMS = "hrsg_results", "hrsg_inputs", "hrsg_alarms"

# Names hold no backslash or line break: the configuration refuses them.
_TAG = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
# Servers disagree on line breaks inside a string, so those become spaces.
_STRING = str.maketrans({"\\": "\\\\", '"': r"\"", "\n": " ", "\r": " "})


def _tags(**tags: str) -> str:
    return "".join(f",{key}={value.translate(_TAG)}" for key, value in sorted(tags.items()))


def _strings(**fields: str) -> list[str]:
    return [f'{key}="{value.translate(_STRING)}"' for key, value in fields.items()]


def _numbers(fields: dict[str, float]) -> str:
    """By way of JSON, whose encoder writes floats exactly and ten times as fast as `repr`."""
    return to_json(fields).replace(b":", b"=").translate(None, b'{}"').decode()


def cycle_lines(site: str, cycle: Cycle) -> tuple[str, str]:
    """Its results and its inputs. Both carry the quality, so neither line is ever empty."""
    texts = {"quality": Quality(cycle.quality).label, "faults": cycle.faults}
    if cycle.outdated is not None:
        texts["outdated"] = cycle.outdated
    common = [*_strings(**texts, config=cycle.setup.fingerprint), f"quality_code={cycle.quality}"]
    tags = _tags(site=site, hrsg=cycle.hrsg)

    def line(measurement: str, numbers: dict[str, float]) -> str:
        fields = filter(None, (_numbers(numbers), *common))
        return f"{measurement}{tags} {','.join(fields)} {cycle.time}"

    results = cycle.results() | {"duration_s": cycle.duration / 1000}
    return line(RESULTS, results), line(INPUTS, cycle.inputs())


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


def batch_lines(site: str, batch: Batch) -> list[str]:
    """Each measurement's lines together, so that halving a refused batch soon parts them."""
    pairs = [cycle_lines(site, cycle) for cycle in batch.cycles.values()]
    events = [event_line(site, *entry) for entry in batch.events]
    return [*(pair[0] for pair in pairs), *(pair[1] for pair in pairs), *events]
