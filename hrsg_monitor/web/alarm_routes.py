"""Alarms: their states, what operators do to them, and their history."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from hrsg_monitor import times
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.analysis.alarm_log import events_csv
from hrsg_monitor.journal import events
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.web.access import Operator
from hrsg_monitor.web.backend import Backend, Plant, Records
from hrsg_monitor.web.history_routes import Span, download
from hrsg_monitor.web.views import Json, alarm_view, event_view

router = APIRouter(prefix="/api/alarms")

MAX_EVENTS = 100_000


class Remark(BaseModel):
    model_config = ConfigDict(extra="forbid")
    comment: str = Field("", max_length=2000)


class Shelving(Remark):
    duration: str = Field(max_length=50, examples=["2h"])


async def _alarm(hrsg: str, name: str, plant: Plant) -> Alarm:
    for alarm in plant.alarms():
        if (alarm.hrsg, alarm.rule.name) == (hrsg, name):
            return alarm
    raise HTTPException(404, f'"{hrsg}" has no alarm "{name}".')


NamedAlarm = Annotated[Alarm, Depends(_alarm)]


async def _change(plant: Backend, alarm: Alarm, action: Callable[[int], Event]) -> Json:
    await plant.act(action)
    return alarm_view(alarm)


@router.get("")
async def list_alarms(plant: Plant) -> list[Json]:
    """Every configured alarm, in whatever state."""
    return [alarm_view(alarm) for alarm in plant.alarms()]


@router.get("/history", response_model=list[Json])
async def alarm_history(
    plant: Plant,
    records: Records,
    span: Span,
    hrsg: str | None = None,
    limit: Annotated[int, Query(ge=1, le=MAX_EVENTS)] = 1000,
    format: Literal["json", "csv"] = "json",
) -> Response:
    """The newest `limit` events of the period, oldest first."""

    def read(journal: Journal) -> Response:
        found = events.between(journal, *span.within(times.EARLIEST, times.LATEST), hrsg, limit)
        if format == "csv":
            return download(events_csv(found, plant.config.service.zone), "alarms.csv")
        return JSONResponse([event_view(event) for event in found])

    # While the disk fails, only the service's own journal has the newest events.
    return await (plant.store.run(read) if plant.store.trouble else records.read(read))


@router.post("/{hrsg}/{name}/acknowledge")
async def acknowledge(
    who: Operator, alarm: NamedAlarm, plant: Plant, body: Remark | None = None
) -> Json:
    """Acknowledging twice does no harm, and records nothing."""
    if alarm.acknowledged:
        return alarm_view(alarm)
    comment = body.comment if body else ""
    return await _change(plant, alarm, lambda time: alarm.acknowledge(time, who.name, comment))


@router.post("/{hrsg}/{name}/shelve")
async def shelve(who: Operator, alarm: NamedAlarm, plant: Plant, body: Shelving) -> Json:
    duration = times.parse_duration(body.duration)
    return await _change(
        plant, alarm, lambda time: alarm.shelve(time, who.name, body.comment, duration)
    )


@router.post("/{hrsg}/{name}/unshelve")
async def unshelve(
    who: Operator, alarm: NamedAlarm, plant: Plant, body: Remark | None = None
) -> Json:
    comment = body.comment if body else ""
    return await _change(plant, alarm, lambda time: alarm.unshelve(time, who.name, comment))
