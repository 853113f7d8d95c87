"""Rates an exchanger on a unit's past gas, for each of several coolant temperatures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.analysis import money
from hrsg_monitor.analysis.fouling.baseline import CannotTellError
from hrsg_monitor.analysis.fouling.expected import learn_clean_exchanger
from hrsg_monitor.analysis.study.past_gas import PastGas, past_gas
from hrsg_monitor.config import Unit
from hrsg_monitor.config.sections import PricesSection
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.exchanger.operation import Operation
from hrsg_monitor.thermo.exchanger.rating import Exchanger, exchanger_of_size
from hrsg_monitor.thermo.numerics.arrays import (
    ABSENT,
    GRAMS_PER_KG,
    KW_PER_MW,
    PERCENT,
    Array,
    kelvin,
)
from hrsg_monitor.thermo.properties.coolant import Coolant
from hrsg_monitor.thermo.results import MIN_DELTA_D

_TONNES_PER_HOUR = 3.6  # in one kg/s
_MIN_DIFFERENCE = 1.0  # K; with coolant this close to the gas, the exchanger is taken as shut off


@dataclass(frozen=True)
class Outcome:
    """What one coolant temperature (°C) would have brought over the whole period."""

    coolant_inlet_temperature: float
    coolant_outlet_temperature: float  # weighted by the heat
    recovered_heat_mwh: float
    water_t: float
    condensing_h: float
    co2_avoided_t: float
    value: float  # NaN without prices
    hourly_heat_mwh: Array  # for each of the gas's `starts`


@dataclass(frozen=True)
class Study:
    unit: Unit
    gas: PastGas
    ua: float  # kW/K of the dry surface, at the mean gas flow
    is_fitted: bool  # the exchanger is the unit's own, as it was in its baseline
    coolant_flow: float  # kg/s
    outcomes: list[Outcome]

    def flat(self) -> list[dict[str, Any]]:
        shared = {
            "hrsg": self.unit.name,
            "from": times.iso(self.gas.start),
            "to": times.iso(self.gas.stop),
            "running_h": float(self.gas.hours.sum()),
            "coverage_pct": PERCENT * self.gas.coverage,
            "ua_kw_k": self.ua,
            "coolant_flow": self.coolant_flow,
        }
        return [_figures(outcome) | shared for outcome in self.outcomes]


def study(
    journal: Journal,
    unit: Unit,
    prices: PricesSection,
    period: tuple[int, int],
    temperatures: Sequence[float],
    coolant_flow: float | None,
    ua: float | None,
) -> Study:
    """With no `ua`, the exchanger is the unit's own. Its coolant flow is then the default too."""
    gas, settings = past_gas(journal, unit.model, *period), unit.model.settings
    coolant = Coolant.of(settings.numbers)
    heat_capacity = float(coolant.heat_capacity(kelvin(np.array(temperatures))).mean())
    mean_gas_flow = float(np.average(gas.dry_flow, weights=gas.hours))
    if ua is None:
        exchanger = _own_exchanger(journal, unit)
        coolant_flow = coolant_flow or exchanger.rated_coolant_capacity / heat_capacity
    elif coolant_flow is None:
        raise InputError("--ua needs --coolant-flow, the flow at which the exchanger has that UA.")
    else:
        rated_flows = mean_gas_flow, coolant_flow * heat_capacity
        exchanger = exchanger_of_size(ua, settings.film_ratio, *rated_flows)
    capacity = coolant_flow * heat_capacity
    mean = _operation(gas, np.array(mean_gas_flow), temperatures[0], capacity)
    return Study(
        unit,
        gas,
        ua=1 / exchanger.clean_resistance(mean).item(),
        is_fitted=ua is None,
        coolant_flow=coolant_flow,
        outcomes=[_outcome(unit, prices, gas, exchanger, t, capacity) for t in temperatures],
    )


def _own_exchanger(journal: Journal, unit: Unit) -> Exchanger:
    ask = "Give the size of the exchanger with --ua, in kW/K, and --coolant-flow."
    if not unit.model.has_exchanger:
        raise InputError(f"{unit.name} has no exchanger. {ask}")
    try:
        return learn_clean_exchanger(journal, unit)
    except CannotTellError as error:
        raise InputError(f"{unit.name}'s own exchanger cannot be fitted. {error} {ask}") from None


def _operation(gas: PastGas, gas_flow: Array, temperature: float, capacity: float) -> Operation:
    """Only what enters the exchanger is known."""
    return Operation(
        gas.gas,
        gas_flow,
        coolant_inlet=kelvin(np.array([temperature])),
        coolant_capacity=np.array([capacity]),
        coolant_rise=ABSENT,
        outlet_temperature=ABSENT,
        condensate=ABSENT,
        metered_heat=ABSENT,
    )


def _outcome(
    unit: Unit,
    prices: PricesSection,
    gas: PastGas,
    exchanger: Exchanger,
    temperature: float,
    capacity: float,
) -> Outcome:
    at, settings = _operation(gas, gas.dry_flow, temperature, capacity), unit.model.settings
    with np.errstate(all="ignore"):
        rated = exchanger.rate(at)
        # Where the gas ends as cold as the coolant, the model's last cells may overshoot.
        most = gas.dry_flow * at.gas.condensed_in_bulk(at.coolant_inlet)
        condensate = np.minimum(rated.condensate, most)
    is_working = at.gas.temperature > at.coolant_inlet + _MIN_DIFFERENCE
    heat_kw = np.where(is_working, rated.heat, 0)
    is_condensing = is_working & (GRAMS_PER_KG * condensate / gas.dry_flow > MIN_DELTA_D)
    heat_mwh = heat_kw * gas.hours / KW_PER_MW
    water_t = float((condensate * gas.hours)[is_condensing].sum()) * _TONNES_PER_HOUR
    saved_fuel_mwh = heat_mwh / (settings.boiler_efficiency / PERCENT)
    co2_avoided_t = float(saved_fuel_mwh @ gas.fossil_co2_factor) / GRAMS_PER_KG
    total = float(heat_mwh.sum())
    worth = money.worth(prices, total, water_t, co2_avoided_t, heat_pump_cop=settings.heat_pump_cop)
    rise = float(heat_kw @ heat_mwh) / total / capacity if total else 0.0
    return Outcome(
        coolant_inlet_temperature=temperature,
        coolant_outlet_temperature=temperature + rise,
        recovered_heat_mwh=total,
        water_t=water_t,
        condensing_h=float(gas.hours[is_condensing].sum()),
        co2_avoided_t=co2_avoided_t,
        value=np.nan if worth.net is None else float(worth.net),
        hourly_heat_mwh=heat_mwh,
    )


def _figures(outcome: Outcome) -> dict[str, float | None]:
    numbers = {name: x for name, x in vars(outcome).items() if isinstance(x, float)}
    return {name: x if np.isfinite(x) else None for name, x in numbers.items()}
