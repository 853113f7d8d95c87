"""Checks the turbine's signals against each other: whether it runs, its fuel, and its power."""

from typing import Any

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import FUEL_FLOWS, Conflict, Inputs
from hrsg_monitor.readings.checks.departures import episode, recent_value
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import KW_PER_MW, Array, Mask, blank, first_usable
from hrsg_monitor.thermo.problems import Problem
from hrsg_monitor.times import HOUR, MINUTE

_FIRING = Problem(
    ("running",),
    "running is false, but the other signals show a unit under load",
)
_STANDSTILL = Problem(
    ("running", "power", *FUEL_FLOWS),
    "running is true, but there has long been no fuel and no power",
)
_EFFICIENCY = Problem(
    (*FUEL_FLOWS, "power"), "the fuel and the power give an efficiency that no turbine has"
)
_FUEL_STEP = Problem(
    (*FUEL_FLOWS, "power"), "the fuel or the power has changed by itself, and the other has not"
)
_BOTH_FUELS = Problem(
    ("on_second_fuel", *FUEL_FLOWS),
    "both fuels flow, and only one is counted. For a duct burner, use duct_burner_fuel_flow",
)
# Shares of the highest power or flow so far. A turbine burns a third of its fuel at no load.
_LOADED, _WELL_LOADED = 0.25, 0.55
_MIN_POWER, _LARGE_POWER = 0.5, 20.0  # MW
# A firing turbine's exhaust is hotter than this (°C), does not fall by this many K within a minute
# or two, and holds less O₂ than this (%).
_FIRING_EXHAUST, _COOLING, _FIRING_O2 = 300.0, 40.0, 17.0
_START_UP = 15 * MINUTE
_MIN_EFFICIENCY, _MAX_EFFICIENCY = 0.1, 0.7
# A large turbine that has once reached the first efficiency must reach the second under load.
_GOOD_EFFICIENCY, _MIN_LOADED_EFFICIENCY = 0.3, 0.2
_MIN_START_EFFICIENCY = 0.02  # the lowest efficiency of a large turbine, even while it starts
# The first three are relative changes: a suspicious step of the efficiency, the largest change of a
# steady signal, and the distance within which the efficiency is back at its level.
_RATIO_STEP, _STEADY, _RATIO_TOLERANCE, _LONGEST_STEP = 0.15, 0.03, 0.08, 6 * HOUR
_BOTH_FUELS_SHARE, _FUEL_TRANSFER = 0.03, 5 * MINUTE


def check_turbine(
    measured: Inputs,
    fuel_flow: Array,
    fuel_power: Array,
    running_is_threshold: Mask,
    times: Array,
    memory: Memory,
) -> list[Conflict]:
    """`measured` has no constants. The turbine's fuel is in kg/s, and in kW of its LHV."""
    power = measured.get("power", np.full(times.shape, np.nan))
    conflicts = _check_fuels(measured, times, memory)
    for both_fuels in conflicts:  # only one of them is counted
        fuel_power = blank(fuel_power, both_fuels.where)
    efficiency = power * KW_PER_MW / fuel_power
    # A false reading must not become the maximum that later readings are compared with.
    is_plausible = ~((efficiency < _MIN_EFFICIENCY) | (efficiency > _MAX_EFFICIENCY))
    stopped = measured.get("running", np.ones(times.shape)) == 0
    if "running" in measured:
        flow = fuel_flow if "fuel_flow" in measured else measured.get("exhaust_flow", fuel_flow)
        runs, stands = _check_running(
            measured, flow, is_plausible, running_is_threshold, times, memory
        )
        conflicts, stopped = [*conflicts, runs, stands], stopped & ~runs.where
    if "power" in measured and "fuel_flow" in measured:
        conflicts += _check_power(
            power, fuel_power / KW_PER_MW, is_plausible, stopped, times, memory
        )
    return conflicts


def _check_running(
    measured: Inputs,
    flow: Array,
    is_plausible: Mask,
    is_threshold: Mask,
    times: Array,
    memory: Memory,
) -> tuple[Conflict, Conflict]:
    """`flow` is the fuel flow, or else the exhaust flow.

    A `running` that comes from a threshold is correctly false at low load.
    """
    absent, running = np.full(times.shape, np.nan), measured["running"]
    power, exhaust, *o2 = (
        measured.get(name, absent)
        for name in ("power", "hrsg_inlet_temperature", "o2_dry", "o2_wet")
    )
    has_power = memory.lasted("running: has power", power > _MIN_POWER, times) > _START_UP
    counts = is_plausible & (
        (running == 1) | (~is_threshold & (has_power | (power > _LARGE_POWER)))
    )
    flow_share = flow / memory.greatest("running: flow", blank(flow, ~counts))
    power_share = power / memory.greatest("running: power", blank(power, ~counts))
    least = np.where(is_threshold, _WELL_LOADED, _LOADED)
    by_power = (power_share > least) & (power > _MIN_POWER) & ~(flow_share <= _LOADED)
    # A historian repeats a stopped unit's last values, so the flow must have moved since the stop.
    moves = abs(flow - memory.previous("running: flow before", flow)) > 0
    has_moved = memory.count_since("running: flow moved", moves, running == 1) > 1
    by_flow = (flow_share > _WELL_LOADED) & has_moved & (exhaust > _FIRING_EXHAUST)
    if "fuel_flow" not in measured:  # air alone flows during a purge
        by_flow &= first_usable(*o2) < _FIRING_O2
    # An HRSG may stand cold on its bypass while the turbine runs.
    is_cooling = exhaust < recent_value(memory, "running: exhaust", exhaust, times) - _COOLING
    is_firing = (by_power | by_flow) & ~(exhaust <= _FIRING_EXHAUST) & ~is_cooling
    is_idle = (running == 1) & (flow <= 0) & (power <= _MIN_POWER)
    has_stood = memory.lasted("running: idle", is_idle, times) > _START_UP
    return (
        Conflict(_FIRING, is_firing & (running != 1), Status.INCONSISTENT, {"running": 1.0}),
        Conflict(_STANDSTILL, has_stood, Status.INCONSISTENT),
    )


def _check_power(
    power: Array, fuel_power: Array, is_plausible: Mask, stopped: Mask, times: Array, memory: Memory
) -> list[Conflict]:
    """`power` and `fuel_power` are in MW."""
    efficiency = power / fuel_power
    highest = memory.greatest("power: highest", blank(power, ~is_plausible | (power <= _MIN_POWER)))
    # At the first start that is seen, it is not yet known what a full load is.
    is_first_start = np.where(
        np.isnan(highest),
        power <= _MIN_POWER,
        highest > (1 + _STEADY) * recent_value(memory, "highest power", highest, times),
    )
    is_settled = memory.time_since("power: at rest", stopped | is_first_start, times) > _START_UP
    is_loaded = ~(power <= _LOADED * highest) & (power > _MIN_POWER)
    is_large = power > _LARGE_POWER
    burns_for_load = fuel_power > _WELL_LOADED * memory.greatest(
        "power: most fuel", blank(fuel_power, ~is_plausible | ~is_loaded)
    )
    best = memory.greatest("power: best efficiency", blank(efficiency, ~is_plausible))
    expects_good_efficiency = (
        is_large & (power > _WELL_LOADED * highest) & (best > _GOOD_EFFICIENCY)
    )
    least = np.where(expects_good_efficiency, _MIN_LOADED_EFFICIENCY, _MIN_EFFICIENCY)
    too_low = (efficiency < least) & (is_loaded | burns_for_load) & is_settled
    too_low |= is_large & (efficiency < _MIN_START_EFFICIENCY)
    too_high = (efficiency > _MAX_EFFICIENCY) & is_loaded
    impossible = (too_low | too_high) & ~stopped

    ratio = blank(efficiency, impossible | ~is_settled | ~is_loaded)
    level = recent_value(memory, "efficiency", ratio, times)
    power_change = abs(power / recent_value(memory, "power", blank(power, np.isnan(ratio)), times))
    fuel_change = power_change * level / ratio
    one_is_steady = np.minimum(abs(power_change - 1), abs(fuel_change - 1)) < _STEADY
    step = abs(ratio / level - 1)

    def is_over(at: Any, old_level: float, age: Array) -> Mask:
        is_back = (abs(ratio[at] / old_level - 1) < _RATIO_TOLERANCE) & (
            step[at] < _RATIO_TOLERANCE
        )
        return np.asarray(is_back | (age > _LONGEST_STEP))

    departs = one_is_steady & (step > _RATIO_STEP)
    old_level = episode(memory, "efficiency", departs, level, times, is_over).level
    unusable = dict.fromkeys(_EFFICIENCY.blamed, np.nan)
    return [
        Conflict(_EFFICIENCY, impossible, Status.INCONSISTENT, unusable),
        Conflict(_FUEL_STEP, abs(ratio / old_level - 1) >= _RATIO_TOLERANCE, Status.UNCERTAIN),
    ]


def _check_fuels(inputs: Inputs, times: Array, memory: Memory) -> list[Conflict]:
    """Both fuels flow only while one takes over from the other."""
    if not inputs.keys() >= {*FUEL_FLOWS}:
        return []
    first, second = inputs["fuel_flow"], inputs["second_fuel_flow"]
    both = np.minimum(first, second) > _BOTH_FUELS_SHARE * (first + second)
    lasted = memory.lasted("both fuels", both, times)
    return [
        Conflict(_BOTH_FUELS, lasted <= _FUEL_TRANSFER, Status.UNCERTAIN),
        Conflict(_BOTH_FUELS, lasted > _FUEL_TRANSFER, Status.INCONSISTENT),
    ]
