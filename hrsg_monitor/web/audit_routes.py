"""The record of changes and logins."""

from typing import Annotated

from fastapi import APIRouter, Query

from hrsg_monitor import times
from hrsg_monitor.journal import audit
from hrsg_monitor.web.backend import AnySite
from hrsg_monitor.web.history_routes import Span
from hrsg_monitor.web.views import Json

router = APIRouter(prefix="/api")


@router.get("/audit")
async def audit_entries(
    plant: AnySite,
    span: Span,
    kind: audit.Kind | None = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> list[Json]:
    """The newest `limit` changes and logins of the period, oldest first: `time`, `kind`, `user`,
    `text` and `changes`.
    """
    found = await plant.store.run(
        audit.between, *span.within(times.EARLIEST, times.LATEST), kind, limit
    )
    return [entry._asdict() | {"time": times.iso(entry.time)} for entry in found]
