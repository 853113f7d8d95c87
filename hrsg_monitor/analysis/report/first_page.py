"""A unit's period in plain words: what it earned and lost, and how far that can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from hrsg_monitor.analysis import money
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording, duration, hours
from hrsg_monitor.readings.explain.health import InstrumentHealth
from hrsg_monitor.readings.instruments import INPUTS, input_of
from hrsg_monitor.thermo.interpretation import heat_error_pct
from hrsg_monitor.times import HOUR

# A share of the running time. Anything shorter is not mentioned.
_MIN_MENTIONED_SHARE = 0.01


class Earning(NamedTuple):
    label: str
    amount: str
    value: str


def heat_error(report: UnitReport) -> float:
    """The heat's relative error: that from the instruments, but at least that of the method."""
    heat = report.totals.figures["recovered_heat_mwh"]
    of_method = heat_error_pct(report.weights) / 100
    if heat.low is None or heat.high is None or not heat.values[0] > 0:
        return of_method
    return float(np.fmax(of_method, (heat.high[0] - heat.low[0]) / 2 / heat.values[0]))


def headline(report: UnitReport, wording: Wording) -> str:
    """For a unit with an exchanger."""
    heat, value = report.totals.first("recovered_heat_mwh"), report.totals.first("value")
    running = report.totals.first("running_h")
    if running == 0:
        return "The unit did not run."
    if math.isnan(heat):
        return "The recovered heat is not known. It needs the fuel flow and the gas temperatures."
    if math.isnan(value) or wording.prices.heat_per_mwh is None:
        did = f"recovered about {wording.amount(heat, 'MWh')} of heat"
    elif value < 0:
        did = f"cost about {wording.money(-value)}{_conditions(report, wording)}"
    else:
        did = f"earned about {wording.money(value)}{_conditions(report, wording)}"
    return f"In {hours(running)} of running, the exchanger {did}."


def _conditions(report: UnitReport, wording: Wording) -> str:
    """What a reader must know before quoting the headline's money."""
    said, temperature = "", report.totals.first("heat_temperature_c")
    uses_power = wording.heat_pump_cop or report.totals.first("auxiliary_power_mwh") > 0
    if uses_power:
        said += " before" if wording.prices.power_per_mwh is None else " after"
        said += " the cost of its power"
    if wording.prices.are_examples:
        said += ", at example prices"
    if money.is_too_cold(temperature, wording.heat_pump_cop):
        said += f", if heat at {wording.temperature(temperature)} has a use"
    return said


def earnings(report: UnitReport, wording: Wording) -> list[Earning]:
    """The parts of the net value. Those that the unit does not have are left out."""
    first, prices = report.totals.first, wording.prices
    if not first("running_h") > 0:
        return []
    power_cost = None if prices.power_per_mwh is None else -prices.power_per_mwh
    lift_price = None if power_cost is None else prices.heat_per_mwh
    # Each row's label, its total, the total whose unit it is shown in, and its price.
    rows = (
        ("Heat recovered", "recovered_heat_mwh", None, prices.heat_per_mwh),
        ("Heat that the heat pump adds", "heat_pump_power_mwh", "recovered_heat_mwh", lift_price),
        ("Water condensed", "water_t", None, prices.water_per_tonne),
        ("Fossil CO₂ avoided, against a boiler", "co2_avoided_t", None, prices.co2_per_tonne),
        ("Turbine power lost to back pressure", "backpressure_loss_mwh", None, power_cost),
        ("Power of pumps and fans", "auxiliary_power_mwh", None, power_cost),
        ("Power of the heat pump", "heat_pump_power_mwh", None, power_cost),
    )
    return [
        Earning(
            label,
            wording.amount(first(total), report.totals.figures[total].unit, shown_as or total),
            "no price" if price is None else wording.money(first(total) * price),
        )
        for label, total, shown_as, price in rows
        if math.isfinite(first(total))
    ]


def the_heat(report: UnitReport, wording: Wording) -> list[str]:
    """Its temperature, the gain that it makes, and what its value leaves out."""
    first = report.totals.first
    found = [
        wording.display.text(
            money.heat_delivery(first("heat_temperature_c"), wording.heat_pump_cop)
        )
    ]
    if math.isfinite(gain := first("efficiency_gain_pp")):
        found.append(f"The exchanger raised the boiler's efficiency by {gain:.1f} points.")
    found += _emissions(report, wording)
    if math.isfinite(first("value")) and math.isnan(first("auxiliary_power_mwh")):
        found.append("The power of its pumps and fans is not measured, and not subtracted.")
    return found


def _emissions(report: UnitReport, wording: Wording) -> list[str]:
    emitted, substituted = map(report.totals.first, ("co2_t", "co2_substituted_t"))
    if not math.isfinite(emitted):
        return []
    found = [f"The unit emitted about {wording.amount(emitted, 't')} of CO₂."]
    if substituted > _MIN_MENTIONED_SHARE * emitted:
        amount = wording.amount(substituted, "t")
        found.append(f"Of that, {amount} rest on a fallback or on an earlier analysis of the fuel.")
    if (covered := report.totals.figures["co2_t"].coverage[0]) < 1 - _MIN_MENTIONED_SHARE:
        found.append(f"All its fuel is known for only {100 * covered:.0f} % of the period.")
    return found


def losses(report: UnitReport, wording: Wording) -> list[str]:
    found, totals = [_fouling(report, wording)], report.totals
    dry = totals.hours_with("share_condensing") - totals.first("condensing_h")
    if dry > _MIN_MENTIONED_SHARE * totals.first("running_h"):
        found.append(
            f"For {duration(dry)} the exchanger condensed no water, because it did not cool the "
            "gas far enough. It then misses the heat that condensing gives."
        )
    stopped = float(totals.qualities["offline"][0]) * (report.stop - report.start) / HOUR
    if stopped >= 1:
        found.append(f"The unit stood still for {duration(stopped)}.")
    return found


def _fouling(report: UnitReport, wording: Wording) -> str:
    found, term = report.fouling, "Fouling, a deposit on the tubes,"
    if found.verdict == "cannot tell":
        return f"{term} cannot be judged from these data. The details say why."
    if found.verdict == "clean" and not found.has_changed:
        return f"{term} has taken no heat that can be measured."
    text = f"{term} took about {wording.heat_and_worth(max(report.lost_to_fouling_mwh, 0))}."
    if found.verdict == "clean" or not (
        found.loss_kw and found.expected_heat_kw and found.loss_kw > 0
    ):
        return f"{text} At the end of the period the exchanger was clean."
    share = 100 * found.loss_kw / found.expected_heat_kw
    return f"{text} At the end of the period it took {share:.1f} % of what a clean exchanger gives."


def operation(report: UnitReport, wording: Wording) -> list[str]:
    """For a unit with no exchanger: how it ran, and what its dew point was."""
    first, found = report.totals.first, []
    if first("running_h") > 0:
        found.append(f"The unit ran for {hours(first('running_h'))}.")
        found += _emissions(report, wording)
    if math.isfinite(first("dew_point_c")):
        found.append(
            f"The dew point of its gas was {wording.temperature(first('dew_point_c'))} on "
            f"average, and at most {wording.temperature(report.cold_end.highest_dew_point_c)}."
        )
    return found


def faulty_instruments(report: UnitReport) -> list[InstrumentHealth]:
    """The worst first."""
    faulty = (one for one in report.instruments if one.is_noteworthy)
    return sorted(faulty, key=lambda one: one.good_pct or 0)


def instrument_name(report: UnitReport, name: str) -> str:
    signal, tag = INPUTS.get(input_of(name)), report.unit.tags.get(name)
    label = f"“{signal.label.partition(', ')[0]}”" if signal else name
    return f"{label} ({tag.label})" if tag else label


def trust(report: UnitReport, wording: Wording) -> list[str]:
    main, found = report.totals.figures[report.main_total], []
    if report.totals.first("running_h") > 0 and math.isfinite(main.values[0]):
        found += [_accuracy(report)] if report.has_exchanger else _cold_end_accuracy(report)
        if (unknown := 1 - float(main.coverage[0])) >= 0.005:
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
    if report.fouling.warnings or report.suspicions:
        found.append("The meters and the temperatures did not always agree: see the details.")
    return [*found, report.notice] if report.notice else found


def _cold_end_accuracy(report: UnitReport) -> list[str]:
    found = ["The dew point is computed from the fuel and the air."]
    constants = {i.input for i in report.unit.model.instruments if i.constant is not None}
    if constants & {"air_moisture", "ambient_humidity"}:
        found.append("The air's moisture is taken as constant, so a humid day has a higher one.")
    if report.totals.figures["tube_wet_h"].applies:
        found.append(
            "The tubes are taken to be as cold as the feedwater. Their metal is a little warmer, "
            "so the figures err on the wet side."
        )
    return found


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
