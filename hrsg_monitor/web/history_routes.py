"""A unit's past: trends, totals by period, and the fouling verdict."""

import re
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import JSONResponse

from hrsg_monitor import times
from hrsg_monitor.analysis import earlier_model, money, trends
from hrsg_monitor.analysis.comparison import is_last_year_stored
from hrsg_monitor.analysis.fouling import detection
from hrsg_monitor.analysis.fouling.verdict import Fouling
from hrsg_monitor.analysis.totals import Totals, totals, totals_csv
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import instrument_hours, rollups
from hrsg_monitor.journal.aggregates.summary import GREATEST, LEAST
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.explain.health import RECENT, Health
from hrsg_monitor.sentences import joined
from hrsg_monitor.thermo.results import HEADLINES
from hrsg_monitor.web.archive import Records
from hrsg_monitor.web.backend import AnySite, NamedUnit, Wording
from hrsg_monitor.web.views import Json, numbers

router = APIRouter(prefix="/api/hrsg/{name}")

_MIN_PERIOD_LENGTH = {"hour": times.HOUR, "day": times.DAY, "month": 28 * times.DAY}


@dataclass(frozen=True)
class Period:
    start: int | None
    stop: int | None

    def within(self, start: int, stop: int) -> tuple[int, int]:
        """The period, with these defaults for a start or a stop that the request left out."""
        start, stop = (
            start if self.start is None else self.start,
            stop if self.stop is None else self.stop,
        )
        trends.check_request(start, stop)
        return start, stop

    def of_unit(self, journal: Journal, hrsg: str) -> tuple[int, int]:
        now = times.now()
        first, last = cycles.span(journal, hrsg) or (now - times.DAY, now)
        return self.within(
            min(first, (self.stop or last) - 1), max(last, (self.start or first) + 1)
        )


async def _period(
    plant: AnySite,
    start: Annotated[str | None, Query(alias="from", description="ISO 8601")] = None,
    stop: Annotated[str | None, Query(alias="to", description="ISO 8601, not included")] = None,
) -> Period:
    zone = plant.config.service.zone
    return Period(*(times.parse_time(text, zone) if text else None for text in (start, stop)))


Span = Annotated[Period, Depends(_period)]


def download(text: str, name: str) -> Response:
    # The byte-order mark makes Excel read it as UTF-8.
    plain_name = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII)  # a unit's name may hold anything
    headers = {"Content-Disposition": f'attachment; filename="{plain_name}"'}
    return Response(text.encode("utf-8-sig"), headers=headers, media_type="text/csv")


@router.get("/history", response_model=Json)
async def history(
    unit: NamedUnit,
    records: Records,
    span: Span,
    fields: Annotated[str, Query(description="Signals and results, with commas between")] = "",
    points: Annotated[int, Query(description="The most buckets")] = 500,
) -> Response:
    """`time` has the start of each bucket, and `fields` has each field's `mean`, `min`, `max` and
    `coverage`, null where there is no data. By default it is the last day. Over two days, buckets
    are an hour or longer.
    """
    stop = times.now() if span.stop is None else span.stop
    start, stop = span.within(max(stop - times.DAY, 0), stop)
    asked = [name.strip() for name in fields.split(",") if name.strip()]
    names = list(dict.fromkeys(asked or HEADLINES))
    trends.check_request(start, stop, names)

    def read(journal: Journal) -> Response:
        edges = trends.bucket_edges(journal.calendar, start, stop, points)
        rollups.refresh(journal, unit.name)
        found = trends.trend(journal, unit.name, edges, names)
        series = {
            name: {
                "mean": numbers(found.summary.mean(name)),
                "min": numbers(found.summary.statistic(LEAST, name)),
                "max": numbers(found.summary.statistic(GREATEST, name)),
                "coverage": numbers(found.coverage(name).round(4)),
            }
            for name in names
        }
        return JSONResponse(_heading(unit.name, edges) | {"fields": series})

    return await records.read(read)


@router.get("/totals", response_model=Json)
async def period_totals(
    unit: NamedUnit,
    plant: AnySite,
    records: Records,
    span: Span,
    display: Wording,
    by: Literal["hour", "day", "month"] | None = None,
    format: Literal["json", "csv"] = "json",
) -> Response:
    """Totals and means with their coverage, whole or `by` hour, day or month, as JSON or `csv`.
    By default the period is all that is stored.
    """

    def read(journal: Journal) -> Response:
        start, stop = span.of_unit(journal, unit.name)
        edges = [start, stop]
        if by:
            if (stop - start) / _MIN_PERIOD_LENGTH[by] > trends.MAX_POINTS:
                raise InputError(
                    f"That is more than {trends.MAX_POINTS:,} periods. Choose longer ones."
                )
            edges = [start, *journal.calendar.edges(by, start, stop)[1:-1], stop]
        rollups.refresh(journal, unit.name)
        found = totals(journal, unit, edges, plant.config.prices)
        if format == "csv":
            zone = journal.calendar.zone
            first, last = (times.to_datetime(time, zone).date() for time in (start, stop - 1))
            name = f"{unit.name}-totals-{first}-to-{last}.csv"
            return download(totals_csv(unit.name, found, zone), name)
        figures = {
            name: {
                key: numbers(v) if isinstance(v, np.ndarray) else v
                for key, v in vars(figure).items()
            }
            for name, figure in found.figures.items()
        }
        qualities = {name: numbers(share) for name, share in found.qualities.items()}
        notice = earlier_model.notice_for(journal, unit, start, stop)
        body: Json = {"figures": figures, "qualities": qualities, "notice": notice}
        if not by and "value" in figures and figures["value"]["applies"]:
            body["value_note"] = display.text(_value_note(found, unit, plant.config.prices))
        if not by:
            body["has_last_year"] = is_last_year_stored(journal, unit.name, (start, stop))
        return JSONResponse(_heading(unit.name, edges) | body)

    return await records.read(read)


def _value_note(found: Totals, unit: Unit, prices: PricesSection) -> str:
    """What a reader must know before quoting the net value."""
    cop = unit.model.settings.heat_pump_cop
    notes: list[str] = [money.heat_delivery(found.first("heat_temperature_c"), cop)]
    if (cop or found.first("auxiliary_power_mwh") > 0) and prices.power_per_mwh is None:
        notes.append("The cost of power is not subtracted, since power_per_mwh is not set.")
    if prices.are_examples:
        notes.append("The prices are examples.")
    return joined(notes)


@router.get("/instruments")
async def instruments(unit: NamedUnit, records: Records, span: Span) -> list[Json]:
    """Each instrument's `state`, `since`, `why`, `good_pct` and `hours` by state. The period
    counts in whole hours, and is the last 7 days by default.
    """
    stop = times.now() if span.stop is None else span.stop
    start, stop = span.within(stop - RECENT, stop)

    def read(journal: Journal) -> Health:
        rollups.refresh(journal, unit.name)
        return instrument_hours.health(journal, unit.name, start, stop)

    return [found.as_json() for found in (await records.read(read)).of_instruments()]


@router.get("/fouling")
async def fouling_verdict(
    unit: NamedUnit, plant: AnySite, records: Records, span: Span, display: Wording
) -> Json:
    """The exchanger against its clean baseline, over the period (all that is stored by default).
    `summary` is the evidence for the `verdict`, and `action` is what to do. They hold `as_of` the
    last day with evidence.
    """

    def read(journal: Journal) -> tuple[Fouling, int]:
        rollups.refresh(journal, unit.name)
        start, stop = span.of_unit(journal, unit.name)
        _, last_stored = cycles.span(journal, unit.name) or (start, stop)
        found = detection.assess(journal, unit, start, stop, plant.config.prices)
        return found, min([stop - 1, last_stored - 1, *found.days[-1:]])

    found, as_of = await records.analyse(("fouling", unit.name, span), read)
    return asdict(found) | {
        "as_of": times.iso(as_of),
        "summary": display.text(found.summary),
        "action": display.text(found.action),
        "text": display.text(found.text),
        "warnings": [display.text(warning) for warning in found.warnings],
        "baseline": found.baseline and [times.iso(time) for time in found.baseline],
        "days": [times.iso(time) for time in found.days],
        "pressure_drop_days": [times.iso(time) for time in found.pressure_drop_days],
        "steps": [asdict(step) | {"time": times.iso(step.time)} for step in found.steps],
    }


def _heading(hrsg: str, edges: list[int]) -> dict[str, Any]:
    stamps = [times.iso(edge) for edge in edges]
    return {"hrsg": hrsg, "from": stamps[0], "to": stamps[-1], "time": stamps[:-1]}
