"""The gas that left a unit's HRSG, hour by hour, as an exchanger would have got it."""

from dataclasses import dataclass

import numpy as np

from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import (
    ENERGY,
    ENERGY_INTEGRAL,
    INTEGRAL,
    SECONDS,
    Summary,
    Times,
)
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.thermo.exchanger.film import WetGas
from hrsg_monitor.thermo.gas_path.firing import fired
from hrsg_monitor.thermo.gas_path.gas_states import GasPath
from hrsg_monitor.thermo.numerics.arrays import ZERO_CELSIUS, Array, blank, kelvin
from hrsg_monitor.thermo.numerics.records import patched, subset
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.settings import Settings
from hrsg_monitor.thermo.signals import hrsg_outlet_signal
from hrsg_monitor.times import HOUR

_FLOW = "flue_gas_kg_s"
_CO2_FACTOR = "fossil_co2_factor_lhv_g_kwh"
# The gas's heat capacity and latent heat are taken here. They change by 1 % in 10 K at most.
_USUAL_OUTLET = np.array([ZERO_CELSIUS + 45])


@dataclass(frozen=True)
class PastGas:
    """One value for each hour in which the gas is known."""

    gas: WetGas
    dry_flow: Array  # kg/s
    fossil_co2_factor: Array  # g/kWh of the fuel's LHV
    starts: Times
    hours: Array  # the time within the hour for which the gas flowed
    start: int
    stop: int
    coverage: float  # the share of the period with known gas, or with a known standstill


def past_gas(journal: Journal, model: UnitModel, start: int, stop: int) -> PastGas:
    thermometer = hrsg_outlet_signal(model.names)
    if _FLOW not in model.result_names or thermometer not in model.names:
        raise InputError(
            f"{model.name}: a study needs the gas's flow (fuel_flow or exhaust_flow) and its "
            "temperature after the HRSG (che_inlet_temperature or stack_temperature)."
        )
    rollups.refresh(journal, model.name)
    first, last = cycles.span(journal, model.name) or (stop, stop)
    start, stop = max(first, start), min(last, stop)
    if start >= stop:
        raise InputError(f"{model.name} has no history in that period. Run `backfill` first.")
    edges = journal.calendar.edges_within("hour", start, stop)
    names = [*model.names, _FLOW, _CO2_FACTOR, "share_offline"]
    summary = rollups.summarise(journal, model.name, edges, names)
    with np.errstate(all="ignore"):
        gas = _gas(model, {name: _mean_while_firing(summary, name) for name in model.names})
    dry_flow = summary.mean(_FLOW) / (1 + gas.moisture)
    known = np.isfinite(gas.temperature + gas.heat_capacity + gas.dew_point) & (dry_flow > 0)
    if not known.any():
        raise InputError(
            f"{model.name} has no hour in that period with a gas flow and a usable {thermometer}."
        )
    flowing = np.where(known, summary.statistic(SECONDS, _FLOW), 0)
    covered = np.minimum(
        flowing + summary.statistic(INTEGRAL, "share_offline"), np.diff(edges) / 1000
    )
    return PastGas(
        subset(gas, known),
        dry_flow[known],
        summary.mean(_CO2_FACTOR)[known],
        summary.starts[known],
        flowing[known] * 1000 / HOUR,
        start,
        stop,
        float(covered.sum() * 1000 / (stop - start)),
    )


def _mean_while_firing(summary: Summary, name: str) -> Array:
    """Weighted by the fuel's energy, so that the cold part of a start's hour does not count."""
    energy = summary.statistic(ENERGY, name)
    return summary.statistic(ENERGY_INTEGRAL, name) / blank(energy, energy <= 0)


def _gas(model: UnitModel, inputs: dict[str, Array]) -> WetGas:
    """An hour with a change of fuel counts as one on the fuel that gave most of its energy."""
    first = _gas_on_fuel(model, inputs, second=False)
    if model.second_fuel is None:
        return first
    second = _gas_on_fuel(model, inputs, second=True)
    on_second = inputs["on_second_fuel"] > 0.5
    return patched(first, on_second, subset(second, on_second))


def _gas_on_fuel(model: UnitModel, inputs: dict[str, Array], second: bool) -> WetGas:
    fuel, signals = fired(model.thermo_inputs(inputs, second), Problems())
    path = GasPath(fuel, signals, Settings().choices, Problems())
    temperature = kelvin(inputs[hrsg_outlet_signal(inputs)])
    return path.wet_gas(path.entering(temperature), _USUAL_OUTLET)
