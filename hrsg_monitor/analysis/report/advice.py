"""What to do next, and what each step is worth."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hrsg_monitor.analysis.fouling import expected
from hrsg_monitor.analysis.fouling.baseline import CannotTellError
from hrsg_monitor.analysis.fouling.steady_hours import Hours
from hrsg_monitor.analysis.report import first_page
from hrsg_monitor.analysis.report.first_page import ClosestApproach
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW
from hrsg_monitor.times import HOUR, YEAR

_MAX_STEPS = 4
_HOURS_TRIED = 12


class Step(NamedTuple):
    action: str
    worth: str


def next_steps(
    report: UnitReport, margins: list[ClosestApproach | None], wording: Wording
) -> list[Step]:
    """The recommended actions, the most urgent first."""
    steps = [
        _protect_tubes(margins, wording),
        _check_meters(report),
        _wash(report, wording),
        _repair(report, wording),
        _cool_further(report, wording),
        _measure_more(report),
    ]
    return [step for step in steps if step][:_MAX_STEPS]


def _yearly_value(report: UnitReport, kilowatts: float, wording: Wording) -> str:
    hours = report.running_share * YEAR / HOUR
    return f"About {wording.worth_of_heat(kilowatts / KW_PER_MW * hours)} a year"


def _protect_tubes(margins: list[ClosestApproach | None], wording: Wording) -> Step | None:
    if not (wet := [margin for margin in margins if margin and margin.margin_k < 0]):
        return None
    action = (
        f"Find out why the dew point was crossed on {wording.day(wet[0].time)}. At the next stop, "
        "inspect the boiler's cold end and its duct for corrosion."
    )
    return Step(action, "Protects the boiler")


def _check_meters(report: UnitReport) -> Step | None:
    if not report.state.warnings:
        return None
    action = "Check the meters that disagree, and look for a tube leak. The details name them."
    return Step(action, "Figures that can be trusted")


def _wash(report: UnitReport, wording: Wording) -> Step | None:
    state, cost = report.state, report.unit.wash_cost
    if state.verdict != "fouling" or not state.loss_kw or state.loss_kw <= 0:
        return None
    if cost is None or state.wash_payback_days is None:
        action = "Plan a wash of the exchanger, if it costs less than it brings back."
    elif state.wash_due_in_days is None:
        action = (
            f"Do not wash yet. At {wording.money(cost)}, a wash would not pay back within a year."
        )
    else:
        days = math.ceil(state.wash_due_in_days)
        when = f"in about {days} days" if days else "at the next stop"
        action = (
            f"Wash the exchanger {when}. At {wording.money(cost)}, a wash now pays back in "
            f"{math.ceil(state.wash_payback_days)} days of running."
        )
    return Step(action, f"{_yearly_value(report, state.loss_kw, wording)}, at today's loss")


def _repair(report: UnitReport, wording: Wording) -> Step | None:
    if not (faulty := first_page.faulty_instruments(report)):
        return None
    worst, totals = faulty[0], report.totals
    is_repaired = worst.status in (Status.GOOD, Status.NOT_IN_USE)
    name = first_page.instrument_name(report, worst.name)
    action = f"Find out why {name} failed. It works again." if is_repaired else f"Repair {name}."
    known = totals.hours_with("recovered_heat_kw")
    if not known or (unknown := totals.first("running_h") - known) < 1:
        return Step(action, "Figures that can be trusted")
    unseen = totals.first("recovered_heat_mwh") * unknown / known
    return Step(action, f"About {wording.worth_of_heat(unseen)} went uncounted")


def _cool_further(report: UnitReport, wording: Wording) -> Step | None:
    """What cooling by one more degree is worth, in the site's own unit of temperature."""
    degree = wording.degree
    by_coolant = expected.can_be_rated(report.unit.model)
    gains = []
    hours = report.hours.at_most(_HOURS_TRIED)
    for index in range(len(hours)):
        with suppress(CannotTellError):
            gains.append(
                _gain_kw(hours.where(slice(index, index + 1)), 1 / degree.scale, by_coolant)
            )
    if not (known := [gain for gain in gains if gain > 0]):
        return None
    way = "colder coolant can be had" if by_coolant else "the gas can be cooled further"
    worth = _yearly_value(report, float(np.mean(known)), wording)
    return Step(f"See whether {way}.", f"{worth} for each {degree.symbol}")


def _gain_kw(hour: Hours, kelvins: float, by_coolant: bool) -> float:
    name = "coolant_inlet_temperature" if by_coolant else "che_outlet_temperature"
    if name not in hour.inputs or not hour.inputs[name].item() > kelvins:
        return math.nan

    temperature = hour.inputs[name].item()
    if by_coolant:
        now, colder = hour, expected.with_other_coolant(hour, temperature - kelvins, None)
    else:
        now, colder = (expected.with_other_outlet(hour, temperature - k) for k in (0, kelvins))
    return float((colder.results().recovered_heat_kw - now.results().recovered_heat_kw).item())


def _measure_more(report: UnitReport) -> Step | None:
    signals = set(report.unit.model.names)
    if "fuel_flow" not in signals and "exhaust_flow" not in signals:
        return Step("Add the fuel flow to the signals.", "Heat, water and money in this report")
    if "coolant_inlet_temperature" not in signals:
        return Step("Add both coolant temperatures to the signals.", "A verdict on fouling")
    if not signals & {"coolant_flow", "condensate_flow"}:
        return Step("Add a meter for the coolant or the condensate.", "Heat to within about 4 %")
    return None
