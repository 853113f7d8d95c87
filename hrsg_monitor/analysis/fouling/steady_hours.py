"""The hours in which a unit ran steadily, computed again from their mean inputs.

No stored result is used. So hours that were stored by an earlier model, or with other settings,
compare fairly with today's, and a change of model cannot be mistaken for a wash or for fouling.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import (
    GREATEST,
    INTEGRAL,
    LEAST,
    SECONDS,
    Summary,
    Times,
)
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.thermo.exchanger.operation import Operation, operation_of
from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.numerics.arrays import PERCENT, STANDARD_PRESSURE, Array, Mask, blank
from hrsg_monitor.thermo.results import Results
from hrsg_monitor.thermo.signals import AIR_ANALYSERS
from hrsg_monitor.times import DAY, HOUR

METERS = ("condensate_flow", "coolant_flow")
_MIN_SECONDS = 1800  # a steady hour has results for at least half of its time
_FLOW_SWING = 0.15  # its gas flow varies by at most this share,
_COOLANT_SWING = 3.0  # its coolant by at most this many K,
_BYPASS_SWING = 10.0  # and the share of the gas that goes round by at most this many points
# In %. If `bypass_open` is true while less of the gas goes round, it is the water that does.
_LEAST_GAS_BYPASS = 5.0
# An input's mean is used only if this share of the hour's cycles has the input.
_MIN_COVERAGE = 0.9
# Earlier hours may have described the air in another way than today's configuration does.
_AIR_SIGNALS = (*AIR_ANALYSERS, "air_moisture", "ambient_temperature", "ambient_humidity")
# The values that the calculation assumed for these inputs before they were configured.
_DEFAULT_INPUTS = dict.fromkeys(
    (*COMPONENTS, "injected_water", "duct_burner_fuel_flow", "on_second_fuel", "second_fuel_flow"),
    0.0,
) | {"ambient_pressure": STANDARD_PRESSURE}


@dataclass(frozen=True)
class Hours:
    model: UnitModel
    starts: Times
    inputs: dict[str, Array]
    on_second_fuel: bool = False

    def __len__(self) -> int:
        return self.starts.size

    def where(self, chosen: Mask | slice) -> "Hours":
        inputs = {name: values[chosen] for name, values in self.inputs.items()}
        return replace(self, starts=self.starts[chosen], inputs=inputs)

    def within(self, start: int, stop: int) -> Mask:
        return (self.starts >= start) & (self.starts < stop)

    def are_last(self, days: int) -> Mask:
        return np.asarray(self.starts > self.starts.max(initial=0) - days * DAY)

    def last(self, days: int) -> "Hours":
        return self.where(self.are_last(days))

    def input(self, signal: str) -> Array:
        """All NaN if the unit lacks the signal."""
        return self.inputs.get(signal, np.full(len(self), np.nan))

    def at_most(self, count: int) -> "Hours":
        """Evenly thinned. The step shares no factor with 24, so every time of day stays in."""
        step = -(-len(self) // count) or 1
        while step > 1 and np.gcd(step, 24) > 1:
            step += 1
        return self.where(slice(None, None, step))

    def without(self, signals: Collection[str]) -> "Hours":
        return replace(self, inputs={n: x for n, x in self.inputs.items() if n not in signals})

    def with_shifted_outlet(self, kelvins: float) -> "Hours":
        outlet = self.inputs["che_outlet_temperature"] + kelvins
        return replace(self, inputs=self.inputs | {"che_outlet_temperature": outlet})

    def mostly_have(self, signal: str) -> bool:
        return 2 * int(np.isfinite(self.input(signal)).sum()) > len(self)

    def with_film_ratio(self, film_ratio: float) -> "Hours":
        settings = replace(self.model.settings, film_ratio=film_ratio)
        return replace(self, model=replace(self.model, settings=settings))

    def results(self) -> Results:
        return self.model.calculate(self.inputs, self.on_second_fuel)

    def gas_share(self) -> Array:
        """The share of the gas that goes through. NaN while an unknown bypass is open."""
        bypass = np.zeros(len(self))
        if (is_measured := np.isfinite(self.input("mixed_gas_temperature"))).any():
            bypass = np.where(is_measured, self.results().gas_bypass_pct, 0.0)
        is_unknown = (self.input("bypass_open") > 0) & (bypass < _LEAST_GAS_BYPASS)
        return blank(1 - bypass / PERCENT, is_unknown)

    def operation(self) -> Operation:
        return operation_of(self.model.thermo_inputs(self.inputs, self.on_second_fuel))


def steady_hours(journal: Journal, model: UnitModel, start: int, stop: int) -> Hours:
    """The steady hours of a period. A dual-fuel unit gives only those on its more used fuel."""
    first, last = cycles.span(journal, model.name) or (stop, stop)
    first, last = max(first, start), min(last, stop)
    if first >= last:
        return Hours(model, np.empty(0, np.int64), dict.fromkeys(model.names, np.empty(0)))
    edges = range(journal.calendar.floor("hour", first), last + HOUR, HOUR)
    judged_by = ("dew_point_c", "flue_gas_kg_s", "gas_bypass_pct", "share_offline", "share_good")
    names = list(dict.fromkeys([*model.names, *_AIR_SIGNALS]))
    summary = rollups.summarise(journal, model.name, edges, [*names, *judged_by])
    inputs = {
        name: blank(_mean_input(summary, name), _may_be_fallback(summary, model, name))
        for name in names
        if name in model.names or summary.statistic(SECONDS, name).any()
    }
    if "gas_pressure" in inputs:  # until it was configured, the duct was at the barometer
        barometer = inputs.get("ambient_pressure", STANDARD_PRESSURE)
        was_absent = summary.statistic(SECONDS, "gas_pressure") == 0
        inputs["gas_pressure"] = np.where(was_absent, barometer, inputs["gas_pressure"])
    if "bypass_open" in inputs:  # a flag's mean is no flag
        inputs["bypass_open"] = np.ceil(inputs["bypass_open"].round(6))
    hours = Hours(model, summary.starts, inputs).where(_is_steady(summary))
    if "on_second_fuel" not in model.names:
        return hours
    second = hours.inputs["on_second_fuel"]
    on_second = bool((second == 1).sum() > (second == 0).sum())
    return replace(hours.where(second == on_second), on_second_fuel=on_second)


def _mean_input(summary: Summary, name: str) -> Array:
    seconds = summary.statistic(SECONDS, name)
    is_whole = seconds >= _MIN_COVERAGE * summary.statistic(SECONDS, "share_offline")
    mean = np.where(is_whole, summary.mean(name), np.nan)
    return np.where(seconds == 0, _DEFAULT_INPUTS.get(name, np.nan), mean)


def _may_be_fallback(summary: Summary, model: UnitModel, name: str) -> Mask:
    """The hours in which the input may be a fallback, which says nothing about the exchanger."""
    found = np.zeros(summary.starts.size, bool)
    least, greatest = summary.statistic(LEAST, name), summary.statistic(GREATEST, name)
    for instrument in model.instruments:
        if instrument.input == name and instrument.fallback is not None:
            value = instrument.conversion(instrument.fallback)
            was_met = np.isclose(np.clip(value, least, greatest), value)
            found |= was_met | instrument.needs_other_inputs
    return found & (summary.mean("share_good") < _MIN_COVERAGE)


def _is_steady(summary: Summary) -> Mask:
    def swing(name: str) -> Array:
        return summary.statistic(GREATEST, name) - summary.statistic(LEAST, name)

    running = summary.statistic(INTEGRAL, "share_offline") == 0
    unsteady = swing("flue_gas_kg_s") > _FLOW_SWING * summary.mean("flue_gas_kg_s")
    unsteady |= swing("coolant_inlet_temperature") > _COOLANT_SWING
    unsteady |= swing("gas_bypass_pct") > _BYPASS_SWING
    has_results = summary.statistic(SECONDS, "dew_point_c") >= _MIN_SECONDS
    return np.asarray(running & has_results & ~unsteady)
