"""Signals against each other. A contradiction names every input that could be its cause."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from hrsg_monitor.readings.departures import a_moment_ago, episode
from hrsg_monitor.readings.memory import Memory
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.arrays import KW_PER_MW, Array, Mask, blank
from hrsg_monitor.thermo.problems import Problem
from hrsg_monitor.times import HOUR, MINUTE

Inputs = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Conflict:
    problem: Problem
    where: Mask  # [unit, time]
    status: Status  # that it gives to the instruments it blames
    changes: Mapping[str, Array | float] = field(default_factory=dict)  # to the inputs, there


def applied(inputs: Inputs, conflicts: list[Conflict]) -> dict[str, Array]:
    changed = dict(inputs)
    for conflict in conflicts:
        for name in conflict.changes.keys() & changed.keys():
            changed[name] = np.where(conflict.where, conflict.changes[name], changed[name])
    return changed


_FUEL_FLOWS = ("fuel_flow", "second_fuel_flow")
_FIRING = Problem(
    ("running",),
    "running is false, but the fuel, power and exhaust temperature show a running unit",
)
_STANDING = Problem(
    ("running", "power", *_FUEL_FLOWS),
    "running is true, but there has long been no fuel and no power",
)
_EFFICIENCY = Problem(
    (*_FUEL_FLOWS, "power"), "the fuel and the power give an efficiency outside 10 to 70 %"
)
_FUEL_STEP = Problem(
    (*_FUEL_FLOWS, "power"), "the fuel or the power has changed by itself, and the other has not"
)
_BOTH_FUELS = Problem(
    ("on_second_fuel", *_FUEL_FLOWS),
    "both fuels flow, and only one is counted. For a duct burner, use duct_burner_fuel_flow",
)
_LOADED = 0.25  # of the highest power or fuel flow so far
_LEAST_POWER, _FIRING_EXHAUST = 0.5, 300.0  # MW, °C
_START_UP = 15 * MINUTE
_LEAST_EFFICIENCY, _GREATEST_EFFICIENCY = 0.1, 0.7
_RATIO_STEP, _STEADY, _RATIO_BACK, _LONGEST_STEP = 0.15, 0.03, 0.08, 6 * HOUR
_BOTH_FUELS_SHARE, _FUEL_TRANSFER = 0.03, 5 * MINUTE
# How far two values of α may differ before they are doubted, and before they are a fault.
_AIR_DOUBT, _AIR_FAULT = 0.07, 0.15
_AIR_SIGNALS = {"exhaust_flow": ("exhaust_flow", *_FUEL_FLOWS, "duct_burner_fuel_flow")}


def check_running(
    measured: Inputs, turbine_fuel: Array, times: Array, memory: Memory
) -> list[Conflict]:
    """`measured` holds the inputs that are not constants, and `turbine_fuel` is in kg/s."""
    if "running" not in measured:
        return []
    absent = np.full(times.shape, np.nan)
    running = measured["running"]
    power, exhaust = (measured.get(name, absent) for name in ("power", "hrsg_inlet_temperature"))
    has_fuel = turbine_fuel > _LOADED * memory.greatest("running: fuel", turbine_fuel)
    has_load = power > np.fmax(_LOADED * memory.greatest("running: power", power), _LEAST_POWER)
    is_hot = exhaust > _FIRING_EXHAUST
    # A historian repeats a stopped unit's last values. So with no power to go by, the fuel flow
    # must also have moved since the stop.
    moves = abs(turbine_fuel - memory.previous("running: fuel before", turbine_fuel)) > 0
    has_moved = memory.count_since("running: fuel moved", moves, running == 1) > 1
    with_power = has_load & np.where(np.isnan(turbine_fuel), is_hot | np.isnan(exhaust), has_fuel)
    is_firing = np.where(np.isnan(power), has_fuel & is_hot & has_moved, with_power)
    is_idle = (running == 1) & (turbine_fuel <= 0) & (power <= _LEAST_POWER)
    return [
        Conflict(_FIRING, is_firing & (running != 1), Status.INCONSISTENT, {"running": 1.0}),
        Conflict(
            _STANDING,
            memory.lasted("running: idle", is_idle, times) > _START_UP,
            Status.INCONSISTENT,
        ),
    ]


def check_power(inputs: Inputs, fuel_power: Array, times: Array, memory: Memory) -> list[Conflict]:
    """The turbine's fuel, in kW of its lower heating value, against the power that it makes."""
    power = inputs["power"] * KW_PER_MW
    stopped = inputs.get("running", np.ones(times.shape)) == 0
    # A turbine burns a quarter of its fuel before it makes any power.
    is_settled = memory.time_since("power: stopped", stopped, times) > _START_UP
    highest = memory.greatest("power: highest", power)
    efficiency = power / fuel_power
    is_loaded = (power > _LOADED * highest) | (fuel_power > highest / _LEAST_EFFICIENCY / 4)
    too_low = (
        (efficiency < _LEAST_EFFICIENCY)
        & is_loaded
        & is_settled
        & (highest > _LEAST_POWER * KW_PER_MW)
    )
    too_high = (
        (power > _GREATEST_EFFICIENCY * fuel_power)
        & (power > _LOADED * highest)
        & (power > _LEAST_POWER * KW_PER_MW)
    )
    impossible = (too_low | too_high) & ~stopped

    ratio = blank(efficiency, impossible | ~is_settled | ~(power > _LOADED * highest))
    level = a_moment_ago(memory, "efficiency", ratio, times)
    power_change = abs(power / a_moment_ago(memory, "power", blank(power, np.isnan(ratio)), times))
    fuel_change = power_change * level / ratio
    one_is_steady = np.minimum(abs(power_change - 1), abs(fuel_change - 1)) < _STEADY
    found = episode(
        memory, "efficiency", one_is_steady & (abs(ratio / level - 1) > _RATIO_STEP), level, times
    )
    is_back = abs(ratio / found.level - 1) < _RATIO_BACK
    has_ended = memory.count_since("efficiency: back", is_back, found.begins) > 0
    stepped = (found.age < _LONGEST_STEP) & ~has_ended & np.isfinite(ratio)
    return [
        Conflict(
            _EFFICIENCY, impossible, Status.INCONSISTENT, dict.fromkeys(_EFFICIENCY.blamed, np.nan)
        ),
        Conflict(_FUEL_STEP, stepped, Status.UNCERTAIN),
    ]


def check_fuels(inputs: Inputs, times: Array, memory: Memory) -> list[Conflict]:
    """Both fuels flow only while one takes over from the other."""
    if not inputs.keys() >= {*_FUEL_FLOWS}:
        return []
    first, second = inputs["fuel_flow"], inputs["second_fuel_flow"]
    both = np.minimum(first, second) > _BOTH_FUELS_SHARE * (first + second)
    lasted = memory.lasted("both fuels", both, times)
    return [
        Conflict(_BOTH_FUELS, lasted <= _FUEL_TRANSFER, Status.UNCERTAIN),
        Conflict(_BOTH_FUELS, lasted > _FUEL_TRANSFER, Status.INCONSISTENT),
    ]


def check_air(excess_air: Inputs, memory: Memory) -> list[Conflict]:
    """α by each signal that gives it, against the others.

    A signal that disagrees with two that agree is left out. Otherwise both are named, and where
    they are far apart the lower α stands, since it gives the higher dew point.
    """
    known, doubted, far = {}, {}, {}
    for first, second in combinations(excess_air, 2):
        both, gap = frozenset((first, second)), abs(np.log(excess_air[first] / excess_air[second]))
        known[both] = np.isfinite(gap)
        doubted[both] = known[both] & memory.beyond(f"α: {first}, {second}", gap, _AIR_DOUBT)
        far[both] = known[both] & memory.beyond(f"α far: {first}, {second}", gap, _AIR_FAULT)
    conflicts, outvoted = [], {}
    for name in excess_air:
        others = [other for other in excess_air if other != name]
        outvoted[name] = np.zeros(1, bool)
        for pair in combinations(others, 2):
            against = [doubted[frozenset((name, other))] for other in pair]
            they_agree = known[frozenset(pair)] & ~doubted[frozenset(pair)]
            outvoted[name] = outvoted[name] | (against[0] & against[1] & they_agree)
        problem = Problem(
            _AIR_SIGNALS.get(name, (name,)),
            f"{_worded(name)} gives another α than the other signals do",
        )
        conflicts.append(Conflict(problem, outvoted[name], Status.INCONSISTENT, {name: np.nan}))
    is_settled = np.logical_or.reduce(np.broadcast_arrays(*outvoted.values()))
    for first, second in combinations(excess_air, 2):
        is_doubted, is_far = (x[frozenset((first, second))] & ~is_settled for x in (doubted, far))
        blamed = (*_AIR_SIGNALS.get(first, (first,)), *_AIR_SIGNALS.get(second, (second,)))
        problem = Problem(
            blamed,
            f"{_worded(first)} and {_worded(second)} give different values of α, "
            "so one of them has drifted",
        )
        conflicts.append(Conflict(problem, is_doubted & ~is_far, Status.UNCERTAIN))
        first_is_drier = excess_air[first] > excess_air[second]
        for drier, where in ((first, first_is_drier), (second, ~first_is_drier)):
            conflicts.append(
                Conflict(problem, is_far & where, Status.INCONSISTENT, {drier: np.nan})
            )
    return conflicts


def _worded(signal: str) -> str:
    return "exhaust_flow with the fuel flow" if signal == "exhaust_flow" else signal


_WATER_SOURCES = (
    "o2_dry",
    "o2_wet",
    "co2_dry",
    "excess_air",
    "ambient_humidity",
    "air_moisture",
    "injected_water",
)
_STEAM_LEAK = Problem(
    ("h2o_wet",),
    "h2o_wet is more than the fuel and the air bring: the HRSG may have a steam leak, or h2o_wet, "
    "the O₂ or the humidity is wrong. The dew point follows h2o_wet",
)
_TOO_LITTLE_WATER = Problem(
    ("h2o_wet", *_WATER_SOURCES), "h2o_wet is less than the fuel and the air bring"
)
MOST_UNEXPLAINED_H2O = 0.75  # points, which is about 2 K of dew point


def check_moisture(results: Inputs) -> list[Conflict]:
    unexplained = results.get("unexplained_h2o_pct", np.array(np.nan))
    return [
        Conflict(_STEAM_LEAK, unexplained > MOST_UNEXPLAINED_H2O, Status.UNCERTAIN),
        Conflict(_TOO_LITTLE_WATER, unexplained < -MOST_UNEXPLAINED_H2O, Status.UNCERTAIN),
    ]
