"""Checks that the two fuels of a dual-fuel unit flow together only while one takes over."""

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import TURBINE_FLOWS, Conflict
from hrsg_monitor.readings.checks.state import Lasted, State
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.problems import Problem
from hrsg_monitor.times import MINUTE

_BOTH_FUELS = Problem(
    ("on_second_fuel", *TURBINE_FLOWS),
    "both fuels flow, and only one is counted. If both burn, leave out on_second_fuel. For a duct "
    "burner, use duct_burner_fuel_flow",
)
_LEAST_SHARE = 0.03  # of all the fuel; less may be the noise of an idle meter
_FUEL_TRANSFER = 30 * MINUTE


class BothFuelsState(State):
    both_flow: Lasted


def check_both_fuels(
    first: Array, second: Array, times: Array, state: BothFuelsState
) -> tuple[Conflict, Conflict]:
    """Where one fuel is taking over from the other, and where both have flowed for too long.

    >>> gas, oil, times = np.array([[8.0, 4, 4], [0, 4, 4], [0, MINUTE, 40 * MINUTE]])
    >>> [conflict.where for conflict in check_both_fuels(gas, oil, times, BothFuelsState())]
    [array([False,  True, False]), array([False, False,  True])]
    """
    lasted = state.both_flow(np.minimum(first, second) > _LEAST_SHARE * (first + second), times)
    return (
        Conflict(_BOTH_FUELS, lasted <= _FUEL_TRANSFER, Status.UNCERTAIN),
        Conflict(_BOTH_FUELS, lasted > _FUEL_TRANSFER, Status.INCONSISTENT),
    )
