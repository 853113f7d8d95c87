"""A unit's period in plain words: what it earned and lost, and how far that can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from hrsg_monitor.analysis import trends
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording, duration
from hrsg_monitor.journal.aggregates.summary import LEAST
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.explain.health import InstrumentHealth
from hrsg_monitor.readings.instruments import INPUTS, input_of
from hrsg_monitor.thermo.interpretation import heat_error_pct

_EARNINGS = {
    "value_heat": "Heat recovered",
    "value_water": "Water condensed",
    "value_co2_avoided": "CO₂ avoided, against making that heat in a boiler",
    "value_backpressure": "Back pressure: turbine power lost to the exchanger's resistance",
}
# A share of the running time. Anything shorter is not mentioned.
_MIN_MENTIONED_SHARE = 0.01
_FAULTY_BELOW = 99.0  # % of good readings


@dataclass(frozen=True)
class ClosestApproach:
    margin_k: float
    time: int  # the start of its day


def closest_approach(journal: Journal, report: UnitReport, margin: str) -> ClosestApproach | None:
    edges = journal.calendar.edges_within("day", report.start, report.stop)
    least = trends.trend(journal, report.name, edges, [margin]).summary.statistic(LEAST, margin)
    if np.isnan(least).all():
        return None
    return ClosestApproach(float(np.nanmin(least)), edges[int(np.nanargmin(least))])


def heat_error(report: UnitReport) -> float:
    """The heat's relative error: that from the instruments, but at least that of the method."""
    heat = report.totals.figures["recovered_heat_mwh"]
    of_method = heat_error_pct(report.weights) / 100
    if heat.low is None or heat.high is None or not heat.values[0] > 0:
        return of_method
    return float(np.fmax(of_method, (heat.high[0] - heat.low[0]) / 2 / heat.values[0]))


def headline(report: UnitReport, wording: Wording) -> str:
    heat, value = report.totals.first("recovered_heat_mwh"), report.totals.first("value")
    running = report.totals.first("running_h")
    if not running:
        return "The unit did not run."
    if math.isnan(heat):
        return "The recovered heat is not known. It needs the fuel flow and the gas temperatures."
    did = f"recovered about {wording.amount(heat, 'MWh')} of heat"
    if math.isfinite(value):
        did = (
            f"earned about {wording.money(value)}"
            if value >= 0
            else f"cost about {wording.money(-value)}"
        )
        did += ", at example prices" * wording.prices.are_examples
    time = f"{running:,.0f} hours" if running >= 2 else duration(running)
    return f"In {time} of running, the exchanger {did}."


def earnings(report: UnitReport, wording: Wording) -> list[tuple[str, str, str]]:
    """A row for each earning or cost: its label, its amount and its value."""
    rows = []
    for name, label in _EARNINGS.items():
        total = dict(
            zip(
                _EARNINGS,
                ("recovered_heat_mwh", "water_t", "co2_avoided_t", "backpressure_loss_mwh"),
                strict=True,
            )
        )[name]
        amount, value = report.totals.first(total), report.totals.first(name)
        if math.isfinite(amount) and report.totals.first("running_h"):
            shown = wording.amount(amount, report.totals.figures[total].unit, total)
            rows.append(
                (label, shown, wording.money(value) if math.isfinite(value) else "no price")
            )
    return rows


def losses(report: UnitReport, wording: Wording) -> list[str]:
    found, totals = [_fouling(report, wording)], report.totals
    dry = totals.hours_with("share_condensing") - totals.first("condensing_h")
    if dry > _MIN_MENTIONED_SHARE * totals.first("running_h"):
        found.append(
            f"For {duration(dry)} the exchanger condensed no water, because it did not cool the "
            "gas far enough. It then misses the heat that condensing gives."
        )
    stopped = float(totals.qualities["offline"][0]) * (report.stop - report.start) / 3.6e6
    if stopped >= 1:
        found.append(f"The unit stood still for {duration(stopped)}.")
    return found


def _fouling(report: UnitReport, wording: Wording) -> str:
    state, term = report.state, "Fouling, a deposit on the tubes,"
    if (
        state.verdict == "cannot tell"
        or not report.totals.hours_with("recovered_heat_kw")
        or not report.hours
    ):
        return f"{term} cannot be judged from these data. The details say why."
    if state.verdict == "clean" and not state.steps:
        return f"{term} has taken no heat that can be measured."
    lost = max(report.lost_to_fouling_mwh, 0)
    text = f"{term} took about {wording.heat_and_worth(lost)}."
    if state.verdict == "clean" or not (
        state.loss_kw and state.expected_heat_kw and state.loss_kw > 0
    ):
        return f"{text} At the end of the period the exchanger was clean."
    share = 100 * state.loss_kw / state.expected_heat_kw
    return f"{text} At the end of the period it took {share:.1f} % of what a clean exchanger gives."


def dew_point(
    gas: ClosestApproach | None, tubes: ClosestApproach | None, report: UnitReport, wording: Wording
) -> list[str]:
    def kelvins(margin: float) -> str:
        decimals = 0 if abs(margin) >= 10 else 1
        return f"{wording.degree(abs(margin)):.{decimals}f} {wording.degree.symbol}"

    if gas is None:
        return [
            "How close the gas came is not known. That needs usable readings of a running unit."
        ]
    if gas.margin_k < 0:
        found = [
            f"The gas was below its dew point before the exchanger for "
            f"{duration(report.totals.first('below_dew_point_h'))}, by up to "
            f"{kelvins(gas.margin_k)} on {wording.day(gas.time)}."
        ]
    else:
        found = [
            f"The gas stayed at least {kelvins(gas.margin_k)} above its dew point before the "
            f"exchanger. It came closest on {wording.day(gas.time)}."
        ]
    if tubes and tubes.margin_k < 0:
        found.append(
            f"The coldest tubes of the boiler were wet at times: up to {kelvins(tubes.margin_k)} "
            f"below it, on {wording.day(tubes.time)}."
        )
    elif tubes and gas.margin_k >= 0:
        found.append(f"The coldest tubes of the boiler stayed {kelvins(tubes.margin_k)} above it.")
    return found


def faulty_instruments(report: UnitReport) -> list[InstrumentHealth]:
    """The worst first."""
    faulty = [
        one
        for one in report.instruments
        if one.good_pct is not None and one.good_pct < _FAULTY_BELOW
    ]
    return sorted(faulty, key=lambda one: one.good_pct or 0)


def instrument_name(report: UnitReport, name: str) -> str:
    signal, tag = INPUTS.get(input_of(name)), report.unit.tags.get(name)
    label = f"“{signal.label.partition(', ')[0]}”" if signal else name
    return f"{label} ({tag.label})" if tag else label


def trust(report: UnitReport, wording: Wording) -> list[str]:
    heat, found = report.totals.figures["recovered_heat_mwh"], []
    if heat.values[0] > 0:
        found.append(_accuracy(report))
        if (unknown := 1 - float(heat.coverage[0])) >= 0.005:
            found.append(
                f"For {100 * unknown:.0f} % of the period there were no usable readings. That time "
                "is left out, so the totals are too low if the unit ran."
            )
    if (estimated := float(report.totals.qualities["estimated"][0])) >= 0.05:
        found.append(
            f"For {100 * estimated:.0f} % of the period a reading was doubtful or replaced."
        )
    if faulty := faulty_instruments(report):
        names = ", ".join(instrument_name(report, one.name) for one in faulty[:2])
        more = f" and {len(faulty) - 2} more" if len(faulty) > 2 else ""
        found.append(f"Instruments that had faults: {names}{more}.")
    elif report.instruments:
        found.append("No instrument had a lasting fault.")
    if report.state.warnings or report.suspicions:
        found.append("The meters and the temperatures did not always agree: see the details.")
    return [*found, report.notice] if report.notice else found


def _accuracy(report: UnitReport) -> str:
    is_contact = report.unit.model.settings.exchanger == "contact"
    if sum(report.weights.values()) < 50 and not is_contact:
        return (
            "The heat and the water may be much too low. They are computed from the gas "
            "temperatures alone, and so miss the water that condenses on cold tubes."
        )
    is_metered = not is_contact and report.weights["film_model_weight_pct"] < 50
    source = "the plant's meters" if is_metered else "temperatures, with no meter to confirm them"
    return (
        f"The heat is good to about ±{100 * heat_error(report):.0f} %. It rests on "
        f"{source}. The method is checked in a laboratory, and not yet on a plant."
    )
