"""What to do next, on what evidence, and what each step is worth.

The steps that cost money take their words from the table in `fouling.rules`.
"""

import math
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hrsg_monitor.analysis import money
from hrsg_monitor.analysis.fouling import expected
from hrsg_monitor.analysis.fouling.baseline import CannotTellError
from hrsg_monitor.analysis.fouling.rules import Conclusion, conclusion
from hrsg_monitor.analysis.fouling.steady_hours import METERS, Hours
from hrsg_monitor.analysis.report import cold_end_words, first_page
from hrsg_monitor.analysis.report.cold_end import Surface
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording
from hrsg_monitor.readings.explain.health import InstrumentHealth
from hrsg_monitor.readings.instruments import input_of
from hrsg_monitor.readings.quality import IS_FAULT, Status
from hrsg_monitor.sentences import Figure, Sentence, joined
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW
from hrsg_monitor.times import HOUR, YEAR

_MAX_STEPS = 4
_HOURS_TRIED = 12  # for the worth of colder coolant
_LONG_WETNESS = 24  # hours; a shorter time does too little harm for an inspection
_MIN_FAULT_SHARE = 0.5  # of an instrument's time that was not good; the rest is calibration, say
_SILENT = (Status.BAD, Status.STALE, Status.NO_HEARTBEAT, Status.FROZEN)
_DISAGREEING = (
    Status.INCONSISTENT,
    Status.DRIFTING,
    Status.DISPUTED,
    Status.DOUBTED,
    Status.JUMPED,
)
_PROTECTS = "Protects the boiler"
_TRUST = "Figures that can be trusted"


class Step(NamedTuple):
    action: str
    worth: str
    evidence: str  # one sentence

    @classmethod
    def of(cls, found: Conclusion, worth: str) -> "Step":
        return cls(found.action, worth, found.evidence)


def next_steps(report: UnitReport, wording: Wording) -> list[Step]:
    """The recommended actions, the most urgent first."""
    steps = [_keep_acid_off(report, wording), _keep_water_off(report, wording)]
    if report.has_exchanger:
        steps += [
            _check_meters(report),
            _mend_exchanger(report, wording),
            _mend_instrument(report, wording),
            _cool_further(report, wording),
            _measure_exchanger(report),
            _measure_tubes(report),
        ]
    else:
        steps += [_measure_tubes(report), _mend_instrument(report, wording), _study(report)]
    return [step for step in steps if step][:_MAX_STEPS]


def _exposure(surface: Surface, wording: Wording) -> dict[str, str]:
    """The fields that the cold end's rules share."""
    is_known = math.isfinite(surface.hours)
    return {
        "hours": wording.hours(surface.hours) if is_known else "a time that is not known",
        "depth": wording.kelvins(surface.least_k),
        "day": wording.day(surface.time),
    }


def _keep_acid_off(report: UnitReport, wording: Wording) -> Step | None:
    """The trace of sulphur in pipeline gas is not among the surfaces here."""
    if not (below := [surface for surface in report.cold_end.acid if surface.least_k < 0]):
        return None
    surface = cold_end_words.subject(below[0]).lower()
    return Step.of(conclusion("acid", surface=surface, **_exposure(below[0], wording)), _PROTECTS)


def _keep_water_off(report: UnitReport, wording: Wording) -> Step | None:
    """One step, since cold feedwater is what makes the gas wet too."""
    cold_end = report.cold_end
    tubes, gas = (cold_end.surface(name) for name in ("tube_margin_k", "dew_point_margin_k"))
    wet_gas = gas if gas and gas.least_k < 0 else None
    if not (tubes and tubes.least_k < 0):
        rule, surface = "wet_gas", wet_gas
    elif 2 * sum(spell.hours for spell in cold_end.spells if spell.at_start) > tubes.hours:
        rule, surface = "wet_starts", tubes
    elif tubes.hours >= _LONG_WETNESS:
        rule, surface = "wet_tubes", tubes
    else:
        rule, surface = ("wet_gas", wet_gas) if wet_gas else ("wet_spell", tubes)
    if surface is None:
        return None
    is_known = math.isfinite(cold_end.highest_safe_c)
    safe = wording.temperature(cold_end.highest_safe_c) if is_known else "the dew point"
    return Step.of(conclusion(rule, safe=safe, **_exposure(surface, wording)), _PROTECTS)


def _check_meters(report: UnitReport) -> Step | None:
    """The details list any further suspects."""
    if not report.fouling.meter_faults or _has_other_cause(report):
        return None
    return Step.of(report.fouling.meter_faults[0], _TRUST)


def _has_other_cause(report: UnitReport) -> bool:
    """Whether a bypass or another coolant is suspected, which makes sound meters disagree too."""
    found = report.fouling
    return found.verdict == "cannot tell" and bool(found.action)


def _mend_exchanger(report: UnitReport, wording: Wording) -> Step | None:
    found = report.fouling
    if _has_other_cause(report):
        return Step(found.action, "A verdict on fouling", found.summary)
    if found.verdict != "fouling" or not found.loss_kw or found.loss_kw <= 0:
        return None
    worth = _yearly_value(report, found.loss_kw, wording)
    return Step(found.action, f"About {worth}, at today's loss", found.summary)


def _yearly_value(report: UnitReport, kilowatts: float, wording: Wording) -> str:
    hours = report.running_share * YEAR / HOUR
    return f"{wording.worth_of_heat(kilowatts / KW_PER_MW * hours)} a year"


def _mend_instrument(report: UnitReport, wording: Wording) -> Step | None:
    for health in first_page.faulty_instruments(report):
        faults = {status: hours for status, hours in health.hours.items() if IS_FAULT[status]}
        if sum(faults.values()) < _MIN_FAULT_SHARE * sum(health.hours.values()):
            continue
        status, hours = next(iter(faults.items()))
        if status in _DISAGREEING and (_has_other_cause(report) or report.fouling.meter_faults):
            continue  # an earlier step has the cause
        found = conclusion(
            _rule_for_instrument(report, health, status),
            name=first_page.instrument_name(report, health.name),
            fault=f"For {wording.hours(hours)}, {status.explanation}",
        )
        return Step.of(found, _worth_of_readings(report, wording))
    return None


def _rule_for_instrument(report: UnitReport, health: InstrumentHealth, status: Status) -> str:
    counts = Counter(instrument.input for instrument in report.unit.model.instruments)
    if counts["fuel_flow"] > 1 and counts[input_of(health.name)] > 1 and status not in _SILENT:
        return "instrument_of_two_hrsgs"
    if status in _DISAGREEING:
        return "instrument_disagrees"
    if health.status in (Status.GOOD, Status.NOT_IN_USE):
        return "instrument_recovered"
    return "instrument_silent" if status in _SILENT else "instrument_failed"


def _worth_of_readings(report: UnitReport, wording: Wording) -> str:
    totals = report.totals
    known = totals.hours_with("recovered_heat_kw")
    if not known or (unknown := totals.first("running_h") - known) < 1:
        return _TRUST
    unseen = totals.first("recovered_heat_mwh") * unknown / known
    return f"About {wording.worth_of_heat(unseen)} went uncounted"


def _cool_further(report: UnitReport, wording: Wording) -> Step | None:
    """What cooling by one more degree is worth, in the site's own unit of temperature."""
    price = money.net_heat_price(wording.prices, wording.heat_pump_cop)
    if _has_other_cause(report) or report.fouling.meter_faults or (price or 0) < 0:
        return None
    degree, by_coolant = wording.degree, expected.can_be_rated(report.unit.model)
    hours, gains = report.hours.at_most(_HOURS_TRIED), []
    for index in range(len(hours)):
        hour = hours.where(slice(index, index + 1))
        with suppress(CannotTellError):
            gains.append(_gain_kw(hour, 1 / degree.scale, by_coolant))
    if not (known := [gain for gain in gains if gain > 0]):
        return None
    gain = float(np.mean(known))
    way = "colder coolant can be had" if by_coolant else "the gas can be cooled further"
    caution = "A heat pump's COP falls with its source." if wording.heat_pump_cop else ""
    return Step(
        joined([f"See whether {way}, and the heat still has a use.", caution]),
        f"{'Up to' if caution else 'About'} {_yearly_value(report, gain, wording)} for each "
        f"{degree.symbol}",
        f"The model gives about {wording.amount(gain, 'kW')} more for each {degree.symbol}.",
    )


def _gain_kw(hour: Hours, kelvins: float, by_coolant: bool) -> float:
    name = "coolant_inlet_temperature" if by_coolant else "che_outlet_temperature"
    temperature = hour.input(name).item()
    if not temperature > kelvins:
        return math.nan
    if by_coolant:
        now, colder = hour, expected.with_other_coolant(hour, temperature - kelvins, None)
    else:
        now, colder = (expected.with_other_outlet(hour, temperature - k) for k in (0, kelvins))
    return float((colder.results().recovered_heat_kw - now.results().recovered_heat_kw).item())


def _measure_exchanger(report: UnitReport) -> Step | None:
    signals = set(report.unit.model.names)
    if signals.isdisjoint({"fuel_flow", "exhaust_flow"}):
        return Step(
            "Add the fuel flow to the signals.",
            "Heat, water and money in this report",
            "No signal says how much gas there is.",
        )
    if not signals >= {"coolant_inlet_temperature", "coolant_outlet_temperature"}:
        return Step(
            "Add both coolant temperatures to the signals.",
            "A verdict on fouling",
            "Without them, a deposit cannot be told from warmer coolant.",
        )
    if signals.isdisjoint(METERS):
        return Step(
            "Add a meter for the coolant or the condensate.",
            "Heat to within about 4 %",
            "The heat rests on temperatures alone.",
        )
    return None


def _measure_tubes(report: UnitReport) -> Step | None:
    if "feedwater_temperature" in report.unit.model.names:
        return None
    return Step(
        "Add the feedwater's temperature to the signals.",
        "A warning of wet tubes",
        "The tubes at the feedwater's inlet get wet long before the gas does, and are not watched.",
    )


def _study(report: UnitReport) -> Step | None:
    if not math.isfinite(dew_point := report.totals.first("dew_point_c")):
        return None
    return Step(
        "If you have a use for low-grade heat, hrsg-monitor study shows what a condensing "
        "exchanger would have brought.",
        "A first estimate",
        Sentence(
            "The gas gives up its water to anything colder than about {at}.",
            at=Figure(dew_point, "°C", ".0f"),
        ),
    )
