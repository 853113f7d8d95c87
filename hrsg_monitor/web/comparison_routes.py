"""One period against another: the causes of the change, and the whole report."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from hrsg_monitor import times
from hrsg_monitor.analysis import comparison, trends
from hrsg_monitor.analysis.fouling import detection
from hrsg_monitor.analysis.report import gathering, page
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.web.archive import Records
from hrsg_monitor.web.backend import AnySite, NamedUnit
from hrsg_monitor.web.history_routes import Span
from hrsg_monitor.web.views import Json

router = APIRouter(prefix="/api/hrsg/{name}")

# The report holds its own scripts. The sandbox keeps them from the console and its login.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'"
)


@router.get("/report", response_class=HTMLResponse)
async def report(
    unit: NamedUnit,
    site: AnySite,
    records: Records,
    span: Span,
    compare_with: Annotated[str, Query(description="last-year, or a period's first day")] = "",
) -> HTMLResponse:
    """The report as a page. By default it is of all that is stored."""

    def read(journal: Journal) -> str:
        trends.check_request(*span.within(times.EARLIEST, times.LATEST))
        found = gathering.gather(journal, site.config, [unit], span.start, span.stop, compare_with)
        return page.render(journal, site.config, found)

    headers = {"Content-Security-Policy": _REPORT_POLICY}
    return HTMLResponse(await records.analyse(None, read), headers=headers)


@router.get("/comparison", include_in_schema=False)
async def causes(
    unit: NamedUnit, site: AnySite, records: Records, span: Span, other_from: str, other_to: str
) -> Json:
    """For the History page: why the period's heat differs from the other's, as in the report."""
    zone, prices = site.config.service.zone, site.config.prices
    other = times.parse_time(other_from, zone), times.parse_time(other_to, zone)
    trends.check_request(*other)

    def read(journal: Journal) -> Json:
        rollups.refresh(journal, unit.name)
        period = span.of_unit(journal, unit.name)
        if other[0] < period[1] and period[0] < other[1]:
            return {"note": "The periods overlap, so the change cannot be split into causes."}
        verdict = detection.assess(journal, unit, *period, prices)
        if not (found := comparison.compare(journal, unit, prices, period, verdict, other)):
            return {"note": "For the causes, both periods need results for half of their time."}
        listed = [(label, found.causes.get(cause)) for cause, label in comparison.CAUSES.items()]
        return {"change_mwh": found.change_mwh, "causes": listed}

    return await records.analyse(("causes", unit.name, span, other), read)
