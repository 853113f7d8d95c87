"""Alarms: their states, what operators do to them, and their history."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Alarm
from hrsg_monitor.analysis.output.alarm_log import events_csv
from hrsg_monitor.journal import events
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.units.display import Display
from hrsg_monitor.web.access import Operator
from hrsg_monitor.web.archive import Records
from hrsg_monitor.web.backend import AnySite, Backend, Plant, Wording
from hrsg_monitor.web.history_routes import Span, download
from hrsg_monitor.web.views import Json, alarm_view, event_view

router = APIRouter(prefix="/api/alarms")

MAX_EVENTS = 100_000
_DOUBLE_CLICK = 3 * times.SECOND  # the same shelving again within this time is not a new one

Occurrence = Annotated[
    str | None,
    Field(max_length=50, description="The alarm's `occurrence` as it was seen, if that matters"),
]


class Remark(BaseModel):
    model_config = ConfigDict(extra="forbid")
    comment: str = Field("", max_length=2000)


class Acknowledgement(Remark):
    occurrence: Occurrence = None


class Shelving(Acknowledgement):
    duration: str = Field(max_length=50, examples=["2h"])


class SeenAlarm(BaseModel):
    hrsg: str
    name: str
    occurrence: Occurrence = None


class Several(Remark):
    alarms: list[SeenAlarm]


class RaisedAgainError(Exception):
    """An action was meant for an earlier occurrence of these alarms."""

    def __init__(self, alarms: Sequence[Alarm], display: Display) -> None:
        first = f"{alarms[0].hrsg} {alarms[0].rule.name}"
        which = f"{first} has" if len(alarms) == 1 else f"{first} and {len(alarms) - 1} more have"
        super().__init__(
            f"The alarm has changed, so nothing was done: {which} been raised again, or got worse."
        )
        self.alarms = [alarm_view(alarm, display) for alarm in alarms]


def _require_as_seen(seen: Iterable[tuple[Alarm, str | None]], display: Display) -> None:
    """Each alarm comes with the occurrence that the operator saw. A script need not name one."""
    changed = [
        alarm
        for alarm, occurrence in seen
        if occurrence is not None and times.parse_time(occurrence, UTC) != alarm.occurrence
    ]
    if changed:
        raise RaisedAgainError(changed, display)


def _not_found(hrsg: str, name: str) -> HTTPException:
    return HTTPException(404, f'"{hrsg}" has no alarm "{name}".')


async def _alarm(hrsg: str, name: str, plant: Plant) -> Alarm:
    for alarm in plant.alarms():
        if (alarm.hrsg, alarm.rule.name) == (hrsg, name):
            return alarm
    raise _not_found(hrsg, name)


NamedAlarm = Annotated[Alarm, Depends(_alarm)]


@router.get("")
async def list_alarms(plant: Plant, display: Wording) -> list[Json]:
    """Every configured alarm, in whatever state: `hrsg`, `name`, `active`, `acknowledged`,
    `state`, `priority`, `since`, `value`, `message` and more. `occurrence` changes when the alarm
    is raised or gets worse. `announced_at` changes then too, and with each reminder.
    """
    return [alarm_view(alarm, display) for alarm in plant.alarms()]


@router.get("/history", response_model=list[Json])
async def alarm_history(
    plant: AnySite,
    records: Records,
    span: Span,
    display: Wording,
    hrsg: str | None = None,
    name: str | None = None,
    limit: Annotated[int, Query(ge=1, le=MAX_EVENTS)] = 1000,
    format: Literal["json", "csv"] = "json",
) -> Response:
    """The newest `limit` events of the period, oldest first, as JSON or `csv`."""

    def read(journal: Journal) -> Response:
        stored = events.between(
            journal, *span.within(times.EARLIEST, times.LATEST), hrsg, limit, name
        )
        found = [replace(event, message=display.text(event.message)) for event in stored]
        if format == "csv":
            return download(events_csv(found, plant.config.service.zone), "alarms.csv")
        return JSONResponse([event_view(event) for event in found])

    await plant.store.flush()  # an alarm shows its new state a moment before its event is stored
    # While the disk fails, only the service's own journal has the newest events.
    return await (plant.store.run(read) if plant.store.is_in_memory else records.read(read))


async def _acknowledge(plant: Backend, alarms: Iterable[Alarm], user: str, comment: str) -> None:
    """An alarm that is already acknowledged gets another event only for a new comment."""
    await plant.act(
        partial(alarm.acknowledge, user=user, comment=comment)
        for alarm in alarms
        if not alarm.acknowledged or (comment.strip() and (user, comment) not in alarm.remarks)
    )


@router.post("/acknowledge")
async def acknowledge_several(
    who: Operator, plant: Plant, display: Wording, body: Several
) -> list[Json]:
    """Acknowledges `alarms`, a list of `{hrsg, name}`, each of which may have an `occurrence`. If
    one of them is unknown or has changed, none is acknowledged.
    """
    known = {(alarm.hrsg, alarm.rule.name): alarm for alarm in plant.alarms()}
    for one in body.alarms:
        if (one.hrsg, one.name) not in known:
            raise _not_found(one.hrsg, one.name)
    alarms = [known[one.hrsg, one.name] for one in body.alarms]
    _require_as_seen(zip(alarms, (one.occurrence for one in body.alarms), strict=True), display)
    await _acknowledge(plant, alarms, who.name, body.comment)
    return [alarm_view(alarm, display) for alarm in alarms]


@router.post("/{hrsg}/{name}/acknowledge")
async def acknowledge(
    who: Operator,
    alarm: NamedAlarm,
    plant: Plant,
    display: Wording,
    body: Acknowledgement | None = None,
) -> Json:
    """Acknowledges the alarm. A `comment` is kept even if someone else has acknowledged it first.
    With an `occurrence` that is no longer the alarm's, the answer is 409 and nothing is done.
    """
    body = body or Acknowledgement(comment="")
    _require_as_seen([(alarm, body.occurrence)], display)
    await _acknowledge(plant, [alarm], who.name, body.comment)
    return alarm_view(alarm, display)


@router.post("/{hrsg}/{name}/shelve")
async def shelve(
    who: Operator, alarm: NamedAlarm, plant: Plant, display: Wording, body: Shelving
) -> Json:
    """Shelves the alarm for a `duration`. The `comment` must give the reason. It takes an
    `occurrence` too.
    """
    duration = times.parse_duration(body.duration)
    _require_as_seen([(alarm, body.occurrence)], display)
    is_repeated = (
        alarm.shelved_until is not None
        and (alarm.shelved_by, alarm.shelving_reason) == (who.name, body.comment)
        and 0 <= times.now() + duration - alarm.shelved_until < _DOUBLE_CLICK
    )
    if not is_repeated:
        await plant.act([lambda time: alarm.shelve(time, who.name, body.comment, duration)])
    return alarm_view(alarm, display)


@router.post("/{hrsg}/{name}/unshelve")
async def unshelve(
    who: Operator, alarm: NamedAlarm, plant: Plant, display: Wording, body: Remark | None = None
) -> Json:
    """Ends the shelving. An alarm that is still active must then be acknowledged again."""
    await plant.act([lambda time: alarm.unshelve(time, who.name, body.comment if body else "")])
    return alarm_view(alarm, display)
