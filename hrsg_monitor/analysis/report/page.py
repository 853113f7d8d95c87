"""Fills the report's template."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.analysis.comparison import CAUSES
from hrsg_monitor.analysis.money import is_too_cold
from hrsg_monitor.analysis.output import charts
from hrsg_monitor.analysis.report import advice, cold_end_words, first_page, plots, tables
from hrsg_monitor.analysis.report.assumptions import assumptions
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording, about, rounded_alike
from hrsg_monitor.analysis.totals import totals
from hrsg_monitor.config import Config
from hrsg_monitor.journal.database import Journal


def render(journal: Journal, config: Config, reports: Sequence[UnitReport]) -> str:
    wording = Wording(config.display, config.prices, config.service.zone)

    def local(time: int, spelling: str = "%Y-%m-%d %H:%M") -> str:
        return times.to_datetime(time, config.service.zone).strftime(spelling)

    return charts.render_page(
        "report.html",
        service=config.service,
        units=[_content(journal, config, r, wording.of_unit(r.unit)) for r in reports],
        exchangers=[report for report in reports if report.has_exchanger],
        wording=wording,
        display=config.display,
        causes=CAUSES,
        about=about,
        percent=tables.percent,
        subject=cold_end_words.subject,
        local=local,
        now=times.now(),
        version=version("hrsg-monitor"),
    )


def _content(
    journal: Journal, config: Config, report: UnitReport, wording: Wording
) -> dict[str, Any]:
    period = report.start, report.stop
    months = journal.calendar.edges_within("month", *period)
    content = {
        "report": report,
        "wording": wording,
        "warnings": cold_end_words.warnings(report),
        "is_too_cold": is_too_cold(
            report.totals.first("heat_temperature_c"), wording.heat_pump_cop
        ),
        "water": cold_end_words.water(report, wording),
        "acid": cold_end_words.acid(report, wording),
        "feedwater": cold_end_words.feedwater(report, wording),
        "trust": first_page.trust(report, wording),
        "steps": advice.next_steps(report, wording),
        "months": totals(journal, report.unit, months, config.prices),
        "table": tables.PeriodTable(report, wording),
        "details": tables.details(report, wording),
        "charts": plots.period_charts(journal, report, config.display),
        "assumptions": assumptions(journal, report.unit, *period),
    }
    if not report.has_exchanger:
        return content | {
            "headline": cold_end_words.headline(report, wording),
            "operation": first_page.operation(report, wording),
        }
    return content | {
        "headline": first_page.headline(report, wording),
        "earnings": first_page.earnings(report, wording),
        "heat": first_page.the_heat(report, wording),
        "losses": first_page.losses(report, wording),
        "causes": rounded_alike(report.comparison.causes if report.comparison else {}),
        "fouling_charts": plots.fouling_charts(journal, report),
    }
