"""A study as a table with its notes, for the terminal and for a page."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import money
from hrsg_monitor.analysis.output import charts
from hrsg_monitor.analysis.report.wording import Wording, about
from hrsg_monitor.analysis.study.outcomes import Study
from hrsg_monitor.journal.periods import Calendar
from hrsg_monitor.sentences import Figure, Sentence
from hrsg_monitor.thermo.numerics.arrays import PERCENT

# Each column's field of `Outcome`, its title and its unit.
_COLUMNS = (
    ("coolant_inlet_temperature", "Coolant in", "°C"),
    ("coolant_outlet_temperature", "Coolant out", "°C"),
    ("recovered_heat_mwh", "Heat", "MWh"),
    ("water_t", "Water", "t"),
    ("condensing_h", "Condensing", "h"),
    ("co2_avoided_t", "CO₂ avoided", "t"),
)
_DIGITS = 3
# The manual gives the method of these figures, and tests/analysis/test_study.py holds them.
MODEL_ERROR = (
    "On a laboratory bundle, this model's mean error is 7 % for the heat and 11 % for the water. "
    "Against simulated plants, the heat is within 6 %. The water is within 15 %, but with coolant "
    "near the dew point it may be half too high. The model is not checked on a plant's exchanger."
)


def heading(study: Study, wording: Wording) -> str:
    return f"{study.unit.name}, {wording.period(study.gas.start, study.gas.stop)}"


def table(study: Study, wording: Wording) -> tuple[list[str], list[list[str]]]:
    """The titles, and a row for each coolant temperature."""
    shown = [(name, title, wording.display.unit(unit)) for name, title, unit in _COLUMNS]
    titles = [f"{title}, {unit.symbol}" for _, title, unit in shown]
    rows = [
        [about(unit(getattr(outcome, name)), _DIGITS) for name, _, unit in shown]
        for outcome in study.outcomes
    ]
    if math.isfinite(study.outcomes[0].value):
        titles.append(f"Value, {wording.prices.currency}")
        for row, outcome in zip(rows, study.outcomes, strict=True):
            row.append(about(outcome.value))
    return titles, rows


def notes(study: Study, wording: Wording) -> list[str]:
    """What the figures rest on, and what they leave out."""
    said = [_exchanger(study), _coverage(study), _use_of_the_heat(study)]
    if math.isfinite(study.outcomes[0].value):
        said.append(
            "The value leaves out pumps, fans, the turbine's loss to back pressure and the price "
            f"of the exchanger. {wording.price_list}"
        )
    return [wording.display.text(sentence) for sentence in (*said, MODEL_ERROR) if sentence]


def write_page(path: Path, studies: Sequence[Study], wording: Wording, calendar: Calendar) -> None:
    sections = [
        {
            "heading": heading(study, wording),
            "table": table(study, wording),
            "notes": notes(study, wording),
            "chart": _monthly_heat(study, wording, calendar),
        }
        for study in studies
    ]
    charts.write_page(path, charts.render_page("study.html", sections=sections))


def _exchanger(study: Study) -> Sentence:
    return Sentence(
        "{which} has a dry UA of {ua} at the mean gas flow. It stays clean, and gets all the gas "
        "and {flow} of coolant.",
        which="The unit's own exchanger" if study.is_fitted else "The exchanger",
        ua=Figure(study.ua, "kW/K", ",.0f"),
        flow=Figure(study.coolant_flow, "kg/s", ",.0f"),
    )


def _coverage(study: Study) -> str:
    running = f"The figures are for {study.gas.hours.sum():,.0f} hours of running."
    missing = round(PERCENT * (1 - study.gas.coverage))
    if missing < 1:
        return running
    return f"{running} For {missing} % of the period the gas is not known, and nothing is counted."


def _use_of_the_heat(study: Study) -> Sentence | None:
    cop = study.unit.model.settings.heat_pump_cop
    if cop is not None:
        return Sentence(
            "The heat is the exchanger's own. Any value includes the heat and the power of a heat "
            "pump, with a COP of {cop:g} at every coolant temperature.",
            cop=cop,
        )
    too_cold = [
        outcome.coolant_inlet_temperature
        for outcome in study.outcomes
        if money.is_too_cold(outcome.coolant_outlet_temperature, cop)
    ]
    if not too_cold:
        return None
    return Sentence(
        "Coolant that enters at {inlet} or less leaves too cold for most heating without a heat "
        "pump. That heat has a value only if it has a use.",
        inlet=Figure(max(too_cold), "°C", ".0f"),
    )


def _monthly_heat(study: Study, wording: Wording, calendar: Calendar) -> charts.Chart:
    edges = calendar.edges("month", study.gas.start, study.gas.stop)
    months = [f"{times.to_datetime(edge, wording.zone):%b %Y}" for edge in edges[:-1]]
    energy, degrees = wording.display.unit("MWh"), wording.display.unit("°C")
    traces = []
    for index, outcome in enumerate(study.outcomes):
        heat, _ = np.histogram(study.gas.starts, edges, weights=outcome.hourly_heat_mwh)
        traces.append(
            {
                "type": "bar",
                "name": f"{degrees(outcome.coolant_inlet_temperature):.3g} {degrees.symbol}",
                "x": months,
                "y": charts.points(energy(heat)),
                "marker": {"color": charts.PALETTE[index % len(charts.PALETTE)]},
            }
        )
    return charts.chart("Heat in each month, by coolant temperature", traces, "", energy.symbol)
