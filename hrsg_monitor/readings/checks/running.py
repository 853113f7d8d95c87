"""Checks `running` against the fuel flow, the power and the exhaust."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import TURBINE_FLOWS, Conflict
from hrsg_monitor.readings.checks.departures import RecentValue
from hrsg_monitor.readings.checks.efficiency import (
    LARGE_POWER,
    LOADED,
    MIN_POWER,
    START_UP,
    WELL_LOADED,
)
from hrsg_monitor.readings.checks.series import Switch
from hrsg_monitor.readings.checks.state import Greatest, Lasted, Moves, Previous, State
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank
from hrsg_monitor.thermo.problems import Problem
from hrsg_monitor.times import SECOND

_FIRING = Problem(("running",), "running is false, but the other signals show a unit under load")
_STANDSTILL = Problem(
    ("running", "power", *TURBINE_FLOWS),
    "running is true, but there has long been no fuel and no power",
)
_BLINK = Problem(("running",), "running has just turned false, while the unit is under load")
_LONGEST_BLINK = 15 * SECOND
_FIRING_EXHAUST = 300.0  # °C; a firing turbine's exhaust is hotter
_COOLING = 40.0  # K; it does not fall by this much within a minute or two


class Turbine(NamedTuple):
    """The signals that show whether a turbine runs. One that is not measured is NaN."""

    running: Array
    flow: Array  # of the fuel, or else of the exhaust
    power: Array
    exhaust_temperature: Array
    is_plausible: Switch = True  # the fuel and the power fit each other
    flow_shows_flame: Switch = True  # not so for air alone, as during a purge


class RunningState(State):
    has_power: Lasted
    highest_flow: Greatest
    highest_power: Greatest
    flow_moves: Moves
    power_moves: Moves
    exhaust_temperature: RecentValue
    idle: Lasted
    ran_at: Previous


def check_running(
    turbine: Turbine, times: Array, is_threshold: Switch, state: RunningState
) -> tuple[Conflict, ...]:
    """Where the unit runs although `running` denies it, and where it stands although it says so.

    One quick reading of false under load is taken as a spike. A `running` that comes from a
    threshold is correctly false at low load.

    >>> flow, power, exhaust = np.array([[7.5, 7.6, 0], [130, 131, 0], [550, 550, 400]])
    >>> turbine = Turbine(np.array([1, 0, 0]), flow, power, exhaust)
    >>> runs, *_ = check_running(turbine, np.arange(3.0), False, RunningState())
    >>> runs.where
    array([False,  True, False])
    """
    running, flow, power, exhaust, is_plausible, flow_shows_flame = turbine
    makes_power = (state.has_power(power > MIN_POWER, times) > START_UP) | (power > LARGE_POWER)
    is_under_load: Mask = is_plausible & (
        (running == 1) | np.where(is_threshold, False, makes_power)
    )
    flow_share = flow / state.highest_flow(blank(flow, ~is_under_load))
    power_share = power / state.highest_power(blank(power, ~is_under_load))
    least = np.where(is_threshold, WELL_LOADED, LOADED)
    by_power = (power_share > least) & (power > MIN_POWER) & ~(flow_share <= LOADED)
    has_just_run = times - state.ran_at(blank(times, running != 1)) <= _LONGEST_BLINK
    blinks = (running == 0) & by_power & has_just_run
    # A stopped unit's last values are often held or repeated, so they must have moved since.
    by_power &= (state.power_moves(power, reset=running == 1) > 0) | np.isnan(running)
    has_moved = state.flow_moves(flow, reset=running == 1) > 1
    by_flow = (flow_share > WELL_LOADED) & has_moved & (exhaust > _FIRING_EXHAUST)
    by_flow &= flow_shows_flame
    # An HRSG may stand cold on its bypass while the turbine runs.
    is_cooling = exhaust < state.exhaust_temperature(exhaust, times) - _COOLING
    is_hot = ~(exhaust <= _FIRING_EXHAUST) & ~is_cooling
    is_firing = (by_power | by_flow) & is_hot
    is_idle = (running == 1) & (flow <= 0) & (power <= MIN_POWER)
    return (
        Conflict(_FIRING, is_firing & (running != 1), Status.INCONSISTENT, {"running": 1.0}),
        Conflict(_STANDSTILL, state.idle(is_idle, times) > START_UP, Status.INCONSISTENT),
        Conflict(_BLINK, blinks & is_hot, Status.SPIKE, {"running": 1.0}),
    )
