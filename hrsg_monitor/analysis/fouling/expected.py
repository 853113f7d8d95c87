"""Compares the present exchanger with its clean state, and predicts it with other coolant."""

from dataclasses import dataclass, replace

import numpy as np

from hrsg_monitor.analysis.fouling.baseline import (
    CannotTellError,
    ColdWallExchanger,
    baseline_period,
    clean_exchanger,
    comparable,
)
from hrsg_monitor.analysis.fouling.rules import RULES
from hrsg_monitor.analysis.fouling.steady_hours import METERS, Hours, steady_hours
from hrsg_monitor.config import Unit
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.sentences import Figure, Sentence
from hrsg_monitor.thermo.exchanger.operation import Operation
from hrsg_monitor.thermo.exchanger.rating import Exchanger, fit_deposit, fit_exchanger
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, Array, celsius, kelvin
from hrsg_monitor.thermo.properties.coolant import Coolant
from hrsg_monitor.times import EARLIEST, LATEST

# A factor. Beyond it, the film coefficients fitted at today's flow are not reliable.
_MAX_FLOW_FACTOR = 4
NEEDED_FOR_RATING = (
    'This needs a surface exchanger with condensation = "auto", the fuel flow, and the gas and '
    "coolant temperatures on both sides."
)


@dataclass(frozen=True)
class Shortfall:
    expected_heat_kw: float
    shortfall_kw: float
    fouling_resistance_k_per_mw: float


def as_hour(unit: Unit, cycle: Cycle) -> Hours:
    """One cycle's inputs, taken as steady."""
    inputs = cycle.inputs()
    if cycle.quality == Quality.OFFLINE:
        raise CannotTellError("The unit is offline.")
    if "on_second_fuel" in unit.model.names and "on_second_fuel" not in inputs:
        raise CannotTellError("It is not known which fuel is burning.")
    named = {name: np.array([inputs.get(name, np.nan)]) for name in unit.model.names}
    return Hours(unit.model, np.zeros(1, np.int64), named, inputs.get("on_second_fuel") == 1)


def learn_clean_exchanger(journal: Journal, unit: Unit) -> Exchanger:
    _require_rating(unit.model)
    rollups.refresh(journal, unit.name)
    hours = comparable(steady_hours(journal, unit.model, *unit.baseline or (EARLIEST, LATEST)))
    clean = clean_exchanger(hours.where(hours.within(*baseline_period(unit, hours))))
    assert isinstance(clean, ColdWallExchanger)
    return clean.exchanger


def shortfall(clean: Exchanger, now: Hours) -> Shortfall:
    at = _steady_operation(now)
    deposit = fit_deposit(clean, at)
    clean_heat, heat = clean.rate(at, np.array([0 * deposit, deposit])).heat
    lost = (clean_heat - heat).item()
    return Shortfall(
        now.results().recovered_heat_kw.item() + lost, lost, KW_PER_MW * deposit.item()
    )


def with_other_coolant(now: Hours, temperature: float | None, flow: float | None) -> Hours:
    """The inputs that the plant would show with this coolant inlet (°C) and flow (kg/s).

    The exchanger, with its deposit, is fitted to this one cycle, so no history is needed.
    """
    at = _steady_operation(now)
    exchanger = fit_exchanger(at, now.model.settings.film_ratio)
    coolant = Coolant.of(now.model.settings.numbers)
    present_flow = at.coolant_capacity / coolant.heat_capacity(at.coolant_inlet)
    if np.isfinite(now.inputs.get("coolant_flow", np.nan) + at.metered_heat).all():
        present_flow = now.inputs["coolant_flow"]
    flows = present_flow if flow is None else np.array([flow])
    if not 1 / _MAX_FLOW_FACTOR <= flows / present_flow <= _MAX_FLOW_FACTOR:
        raise CannotTellError(
            Sentence(
                "The coolant flow must be within {factor} times today's {flow}, either way.",
                factor=_MAX_FLOW_FACTOR,
                flow=Figure(present_flow.item(), "kg/s", ",.0f"),
            )
        )
    then = replace(
        at,
        coolant_inlet=at.coolant_inlet if temperature is None else kelvin(np.array([temperature])),
        coolant_capacity=at.coolant_capacity * flows / present_flow,
    )
    if then.coolant_inlet >= at.gas.temperature - 1:
        raise CannotTellError("The coolant must be colder than the gas.")
    # Only the model's change is applied to the measurements, so that unchanged coolant gives
    # exactly today's figures.
    before, after = exchanger.rate(at), exchanger.rate(then)
    heat = at.coolant_capacity * at.coolant_rise * after.heat / before.heat
    outlet = at.outlet_temperature + after.outlet_temperature - before.outlet_temperature
    coolant_outlet = then.coolant_inlet + heat / then.coolant_capacity
    changed: dict[str, Array] = {
        "che_outlet_temperature": celsius(outlet),
        "coolant_inlet_temperature": celsius(then.coolant_inlet),
        "coolant_outlet_temperature": celsius(np.minimum(coolant_outlet, at.gas.temperature)),
        "coolant_flow": flows,
        "condensate_flow": np.maximum(at.condensate + after.condensate - before.condensate, 0),
    }
    return replace(now, inputs=now.inputs | changed)


def with_other_outlet(now: Hours, temperature: float) -> Hours:
    """The inputs with this t₂ (°C). The meters are left out, since they belong to the real t₂."""
    inputs = now.without(METERS).inputs
    return replace(now, inputs=inputs | {"che_outlet_temperature": np.array([temperature])})


def can_be_rated(model: UnitModel) -> bool:
    return model.settings.has_cold_wall and "ua_kw_k" in model.result_names


def _require_rating(model: UnitModel) -> None:
    if not can_be_rated(model):
        raise CannotTellError(NEEDED_FOR_RATING)


def _steady_operation(now: Hours) -> Operation:
    _require_rating(now.model)
    if np.isnan(now.gas_share()).any():
        raise CannotTellError(RULES["bypass_open"].evidence)
    if not comparable(now):
        raise CannotTellError("The exchanger is not working, or one of its signals is unusable.")
    return now.operation()
