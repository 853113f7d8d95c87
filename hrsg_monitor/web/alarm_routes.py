"""Alarms: their states, what operators do to them, and their history."""

from collections.abc import Iterable
from dataclasses import replace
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
from hrsg_monitor.web.access import Operator
from hrsg_monitor.web.backend import Backend, Plant, Records, Wording
from hrsg_monitor.web.history_routes import Span, download
from hrsg_monitor.web.views import Json, alarm_view, event_view

router = APIRouter(prefix="/api/alarms")

MAX_EVENTS = 100_000


class Remark(BaseModel):
    model_config = ConfigDict(extra="forbid")
    comment: str = Field("", max_length=2000)


class Shelving(Remark):
    duration: str = Field(max_length=50, examples=["2h"])


class AlarmName(BaseModel):
    hrsg: str
    name: str


class Several(Remark):
    alarms: list[AlarmName]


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
    """Every configured alarm, in whatever state."""
    return [alarm_view(alarm, display) for alarm in plant.alarms()]


@router.get("/history", response_model=list[Json])
async def alarm_history(
    plant: Plant,
    records: Records,
    span: Span,
    display: Wording,
    hrsg: str | None = None,
    name: str | None = None,
    limit: Annotated[int, Query(ge=1, le=MAX_EVENTS)] = 1000,
    format: Literal["json", "csv"] = "json",
) -> Response:
    """The newest `limit` events of the period, oldest first."""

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
    return await (plant.store.run(read) if plant.store.trouble else records.read(read))


async def _acknowledge(plant: Backend, alarms: Iterable[Alarm], user: str, comment: str) -> None:
    """Acknowledging twice does no harm, and records nothing."""
    await plant.act(
        partial(alarm.acknowledge, user=user, comment=comment)
        for alarm in alarms
        if not alarm.acknowledged
    )


@router.post("/acknowledge")
async def acknowledge_several(
    who: Operator, plant: Plant, display: Wording, body: Several
) -> list[Json]:
    """If one of them is not known, none is acknowledged."""
    known = {(alarm.hrsg, alarm.rule.name): alarm for alarm in plant.alarms()}
    for one in (one for one in body.alarms if (one.hrsg, one.name) not in known):
        raise _not_found(one.hrsg, one.name)
    alarms = [known[one.hrsg, one.name] for one in body.alarms]
    await _acknowledge(plant, alarms, who.name, body.comment)
    return [alarm_view(alarm, display) for alarm in alarms]


@router.post("/{hrsg}/{name}/acknowledge")
async def acknowledge(
    who: Operator, alarm: NamedAlarm, plant: Plant, display: Wording, body: Remark | None = None
) -> Json:
    await _acknowledge(plant, [alarm], who.name, body.comment if body else "")
    return alarm_view(alarm, display)


@router.post("/{hrsg}/{name}/shelve")
async def shelve(
    who: Operator, alarm: NamedAlarm, plant: Plant, display: Wording, body: Shelving
) -> Json:
    duration = times.parse_duration(body.duration)
    await plant.act([lambda time: alarm.shelve(time, who.name, body.comment, duration)])
    return alarm_view(alarm, display)


@router.post("/{hrsg}/{name}/unshelve")
async def unshelve(
    who: Operator, alarm: NamedAlarm, plant: Plant, display: Wording, body: Remark | None = None
) -> Json:
    await plant.act([lambda time: alarm.unshelve(time, who.name, body.comment if body else "")])
    return alarm_view(alarm, display)
