"""Notes on a unit's history."""

from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from hrsg_monitor import times
from hrsg_monitor.journal import notes
from hrsg_monitor.web.access import Operator
from hrsg_monitor.web.backend import AnySite, NamedUnit
from hrsg_monitor.web.history_routes import Span
from hrsg_monitor.web.views import Json

router = APIRouter(prefix="/api/hrsg/{name}/notes")


class NewNote(BaseModel):
    model_config = ConfigDict(extra="forbid")
    time: Annotated[str | None, Field(max_length=50, description="By default it is now")] = None
    kind: str = Field("other", max_length=50)
    signal: Annotated[str | None, Field(max_length=200)] = None
    text: str = ""


def _view(note: notes.Note) -> Json:
    return note._asdict() | {"time": times.iso(note.time)}


@router.get("")
async def list_notes(unit: NamedUnit, site: AnySite, span: Span) -> list[Json]:
    """The notes of the period, oldest first: `id`, `time`, `kind`, `signal`, `text` and `user`."""
    period = span.within(times.EARLIEST, times.LATEST)
    return [_view(note) for note in await site.store.run(notes.between, unit.name, *period)]


@router.post("")
async def add_note(who: Operator, unit: NamedUnit, site: AnySite, body: NewNote) -> Json:
    """Adds a note with a `time`, a `text` of up to 2,000 characters, and a `kind`: `wash`, `other`,
    or `instrument` with its `signal`.
    """
    time = times.parse_time(body.time, site.config.service.zone) if body.time else times.now()
    note = notes.new(unit, time, body.kind, body.signal, body.text, who.name)
    return _view(await site.store.run(notes.add, unit.name, note))


@router.delete("/{id}", status_code=204)
async def withdraw_note(who: Operator, unit: NamedUnit, site: AnySite, id: str) -> None:
    """Withdraws the note. The record of changes keeps its words."""
    if not await site.store.run(notes.withdraw, unit.name, id, who.name):
        raise HTTPException(404, f'"{unit.name}" has no such note.')
