"""Feeds the checks that compare one signal with another."""

from functools import partial

import numpy as np

from hrsg_monitor.readings.checks import efficiency, running
from hrsg_monitor.readings.checks.both_fuels import BothFuelsState, check_both_fuels
from hrsg_monitor.readings.checks.cross_checks import TURBINE_FLOWS, Conflict, Inputs, applied
from hrsg_monitor.readings.checks.disagreement import Culprit
from hrsg_monitor.readings.checks.excess_air import AirPairState, check_air
from hrsg_monitor.readings.checks.flame import Flame, FlameState, find_flame
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.checks.temperature_order import ORDERS, check_order
from hrsg_monitor.readings.fuel_state import Fuels
from hrsg_monitor.readings.instrument_table import InstrumentTable, Measurements
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, Array, Mask, blank, first_usable
from hrsg_monitor.thermo.signals import AIR_ANALYSERS

_FIRING_O2 = 17.0  # %; a firing turbine's exhaust holds less


class SignalChecks:
    """Constants are left out, since an assumption is not evidence against an instrument."""

    def __init__(
        self,
        table: InstrumentTable,
        now: Measurements,
        inputs: Inputs,
        fuels: Fuels,
        memory: Memory,
    ) -> None:
        is_measured = {table.instruments[row].input for row in table.measured}
        self._measured = {name: x for name, x in inputs.items() if name in is_measured}
        self._table, self._times, self._inputs = table, now.times, inputs
        self._fuels, self._memory = fuels, memory

    def flame(self) -> Flame:
        return find_flame(
            self._inputs.get("running", np.ones(self._times.shape)),
            self._fuels.turbine_flow(self._measured),
            self._signal("hrsg_inlet_temperature"),
            self._times,
            self._memory.of(FlameState),
        )

    def conflicts(self, unsteady: Mask) -> list[Conflict]:
        """`unsteady` is set while the unit stands or starts."""
        found = self._of_turbine()
        found += self._of_air(found, unsteady)
        found += self._of_temperatures(unsteady)
        return [conflict for conflict in found if conflict.where.any()]

    def _of_turbine(self) -> list[Conflict]:
        measured, times, memory = self._measured, self._times, self._memory
        conflicts: list[Conflict] = []
        power, fuel_power = self._signal("power"), self._fuels.turbine_power(measured) / KW_PER_MW
        if measured.keys() >= {*TURBINE_FLOWS} and not self._table.model.burns_both:
            first, second = (measured[name] for name in TURBINE_FLOWS)
            conflicts += check_both_fuels(first, second, times, memory.of(BothFuelsState))
            # Only one of the two fuels is counted.
            fuel_power = blank(fuel_power, conflicts[0].where | conflicts[1].where)
        stopped = self._signal("running") == 0
        if "running" in measured:
            conflicts += self._of_running(efficiency.is_plausible(power / fuel_power))
            stopped = applied(measured, conflicts)["running"] == 0
        if "power" in measured and "fuel_flow" in measured:
            state = memory.of(efficiency.EfficiencyState)
            conflicts += efficiency.check_efficiency(power, fuel_power, times, stopped, state)
        return conflicts

    def _of_running(self, is_plausible: Mask) -> tuple[Conflict, ...]:
        flow = self._fuels.turbine_flow(self._measured)
        shows_flame = np.ones(1, bool)
        if "fuel_flow" not in self._measured:
            flow = self._measured.get("exhaust_flow", flow)
            shows_flame = first_usable(self._signal("o2_dry"), self._signal("o2_wet")) < _FIRING_O2
        turbine = running.Turbine(
            self._measured["running"],
            flow,
            self._signal("power"),
            self._signal("hrsg_inlet_temperature"),
            is_plausible,
            shows_flame,
        )
        thresholds = self._table.figures("above")[self._table.rows_of("running")]
        is_threshold, state = (
            np.isfinite(thresholds).sum(axis=0) > 0,
            self._memory.of(running.RunningState),
        )
        return running.check_running(turbine, self._times, is_threshold, state)

    def _of_air(self, earlier: list[Conflict], unsteady: Mask) -> list[Conflict]:
        by_flows = ["exhaust_flow"] if "fuel_flow" in self._measured else []
        signals = self._measured.keys() & {*AIR_ANALYSERS, *by_flows}
        if len(signals) < 2:
            return []
        found = self._fuels.excess_air(applied(self._inputs, earlier))
        excess_air = {name: found[name] for name in found if name in signals}
        return check_air(excess_air, self._times, unsteady, partial(self._memory.of, AirPairState))

    def _of_temperatures(self, unsteady: Mask) -> list[Conflict]:
        conflicts: list[Conflict] = []
        # The coolant is the colder stream only while it cools the gas.
        is_warmed = self._signal("che_outlet_temperature") >= self._signal("che_inlet_temperature")
        for order in (o for o in ORDERS if self._measured.keys() >= {o.warmer, o.colder}):
            is_judged = ~(unsteady | is_warmed) if "coolant" in order.colder else ~unsteady
            left = applied(self._measured, conflicts)
            culprit = self._memory.of(Culprit, order.warmer, order.colder)
            conflicts += check_order(
                order, left[order.warmer], left[order.colder], is_judged, culprit
            )
        return conflicts

    def _signal(self, name: str) -> Array:
        """NaN if it is not measured."""
        return self._measured.get(name, np.full(self._times.shape, np.nan))
