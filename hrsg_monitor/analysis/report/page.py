"""Fills the report's template."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.analysis.output import charts
from hrsg_monitor.analysis.report import advice, first_page, plots
from hrsg_monitor.analysis.report.assumptions import assumptions
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording, about, rounded_alike
from hrsg_monitor.analysis.totals import Totals, totals
from hrsg_monitor.config import Config
from hrsg_monitor.journal.database import Journal


def write(path: Path, journal: Journal, config: Config, reports: Sequence[UnitReport]) -> None:
    wording = Wording(config.display, config.prices, config.service.zone)

    def local(time: int, spelling: str = "%Y-%m-%d %H:%M") -> str:
        return times.to_datetime(time, config.service.zone).strftime(spelling)

    charts.write_page(
        path,
        "report.html",
        service=config.service,
        units=[_content(journal, config, report, wording) for report in reports],
        wording=wording,
        display=config.display,
        about=about,
        local=local,
        now=times.now(),
    )


def _content(
    journal: Journal, config: Config, report: UnitReport, wording: Wording
) -> dict[str, Any]:
    gas, tubes = (
        first_page.closest_approach(journal, report, margin)
        for margin in ("dew_point_margin_k", "tube_margin_k")
    )
    period = report.start, report.stop
    return {
        "report": report,
        "headline": first_page.headline(report, wording),
        "earnings": first_page.earnings(report, wording),
        "losses": first_page.losses(report, wording),
        "closest": gas,
        "dew_point": first_page.dew_point(gas, tubes, report, wording),
        "trust": first_page.trust(report, wording),
        "steps": advice.next_steps(report, [gas, tubes], wording),
        "causes": rounded_alike(report.comparison.causes if report.comparison else {}),
        "months": _months(journal, config, report),
        "fouling_charts": plots.fouling_charts(journal, report.state),
        "charts": plots.period_charts(journal, report.name, *period, config.display),
        "assumptions": assumptions(journal, report.unit, *period),
    }


def _months(journal: Journal, config: Config, report: UnitReport) -> Totals:
    edges = journal.calendar.edges_within("month", report.start, report.stop)
    return totals(journal, report.unit, edges, config.prices)
