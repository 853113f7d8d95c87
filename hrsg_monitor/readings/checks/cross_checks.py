"""Checks signals against each other. A conflict names every input that could be its cause."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.thermo.problems import Problem

Inputs = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Conflict:
    problem: Problem
    where: Mask  # [unit, time]
    status: Status  # given to the instruments that the problem blames
    changes: Mapping[str, Array | float] = field(default_factory=dict)  # new values of inputs


def applied(inputs: Inputs, conflicts: list[Conflict]) -> dict[str, Array]:
    changed = dict(inputs)
    for conflict in conflicts:
        for name in conflict.changes.keys() & changed.keys():
            changed[name] = np.where(conflict.where, conflict.changes[name], changed[name])
    return changed


FUEL_FLOWS = ("fuel_flow", "second_fuel_flow")
# How far two values of α may differ before they are doubted, and before they are a fault.
_AIR_DOUBT, _AIR_FAULT = 0.07, 0.15
_AIR_SIGNALS = {"exhaust_flow": ("exhaust_flow", *FUEL_FLOWS, "duct_burner_fuel_flow")}


def check_air(excess_air: Inputs, memory: Memory) -> list[Conflict]:
    """Compares the values of α that different signals give.

    A signal that disagrees with two that agree is left out. Otherwise both signals of a pair are
    reported. If they are far apart, the lower α is used, since it gives the higher dew point.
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
            f"{_signal_text(name)} gives another α than the other signals do",
        )
        conflicts.append(Conflict(problem, outvoted[name], Status.INCONSISTENT, {name: np.nan}))
    is_settled = np.logical_or.reduce(np.broadcast_arrays(*outvoted.values()))
    for first, second in combinations(excess_air, 2):
        is_doubted, is_far = (x[frozenset((first, second))] & ~is_settled for x in (doubted, far))
        blamed = (*_AIR_SIGNALS.get(first, (first,)), *_AIR_SIGNALS.get(second, (second,)))
        problem = Problem(
            blamed,
            f"{_signal_text(first)} and {_signal_text(second)} give different values of α, "
            "so one of them has drifted",
        )
        conflicts.append(Conflict(problem, is_doubted & ~is_far, Status.UNCERTAIN))
        first_is_drier = excess_air[first] > excess_air[second]
        for drier, where in ((first, first_is_drier), (second, ~first_is_drier)):
            conflicts.append(
                Conflict(problem, is_far & where, Status.INCONSISTENT, {drier: np.nan})
            )
    return conflicts


def _signal_text(signal: str) -> str:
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
STEAM_LEAK = Problem(
    ("h2o_wet",),
    "h2o_wet is more than the fuel and the air bring: the HRSG may have a steam leak, or h2o_wet, "
    "the O₂ or the humidity is wrong. The dew point follows h2o_wet",
)
_TOO_LITTLE_WATER = Problem(
    ("h2o_wet", *_WATER_SOURCES), "h2o_wet is less than the fuel and the air bring"
)
MAX_UNEXPLAINED_H2O = 0.75  # points, which is about 2 K of dew point


def check_moisture(results: Inputs) -> list[Conflict]:
    unexplained = results.get("unexplained_h2o_pct", np.array(np.nan))
    return [
        Conflict(STEAM_LEAK, unexplained > MAX_UNEXPLAINED_H2O, Status.UNCERTAIN),
        Conflict(_TOO_LITTLE_WATER, unexplained < -MAX_UNEXPLAINED_H2O, Status.UNCERTAIN),
    ]
