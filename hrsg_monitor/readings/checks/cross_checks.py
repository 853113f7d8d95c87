"""Checks signals against each other. A conflict names every input that could be its cause."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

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


TURBINE_FLOWS = ("fuel_flow", "second_fuel_flow")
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
    """Compares the measured moisture with what the fuel and the air bring.

    >>> leak, _ = check_moisture({"unexplained_h2o_pct": np.array([0.2, 2.0])})
    >>> leak.where
    array([False,  True])
    """
    unexplained = results.get("unexplained_h2o_pct", np.array(np.nan))
    return [
        Conflict(STEAM_LEAK, unexplained > MAX_UNEXPLAINED_H2O, Status.UNCERTAIN),
        Conflict(_TOO_LITTLE_WATER, unexplained < -MAX_UNEXPLAINED_H2O, Status.UNCERTAIN),
    ]
