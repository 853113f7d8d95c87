"""Finds the stopped one of several HRSGs that share an exchanger, and are described as one unit.

Their fuel flows are then the parts of a sum, and their gas instruments are twins in the same order.
A stopped HRSG's instruments are sound, but they no longer measure the unit's gas.
"""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.state import Latest, State, TimeSince, Total
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import HOUR, MINUTE

# These three are shares of the largest of the fuel flows.
_IDLE = 0.05
_UNLOADED = 0.4  # a turbine burns a third of its fuel at no load
_EQUAL = 0.8
_WARM_UP = 15 * MINUTE  # after it has taken load, an HRSG's instruments count again
_SHUTDOWN = HOUR  # the longest time from an equal load to a standstill


class Hrsgs(NamedTuple):
    stands: Mask  # the first axis is the HRSGs
    is_starting: Mask
    differ: Mask  # their loads differ, so that their instruments do


class SharedExchangerState(State):
    since_unloaded: TimeSince
    since_equal: TimeSince
    is_out: Latest
    stops: Total


def find_stopped_hrsgs(
    fuel_flows: Array, looks_stopped: Mask, times: Array, state: SharedExchangerState
) -> Hrsgs:
    """An idle meter alone may be a spare line. So the HRSG's own gas must look stopped as well.

    >>> fuel_flows, o2 = np.array([[[9.0, 9], [9, 0]], [[14, 14], [14, 20.9]]])
    >>> find_stopped_hrsgs(fuel_flows, o2 > 19, np.arange(2.0), SharedExchangerState()).stands
    array([[False, False],
           [False,  True]])
    """
    share = fuel_flows / np.fmax.reduce(fuel_flows)
    is_idle, are_equal = share < _IDLE, (share >= _EQUAL).sum(axis=0) == len(share)
    has_stopped = is_idle & looks_stopped
    is_back = (state.since_unloaded(share < _UNLOADED, times) > _WARM_UP) & np.isfinite(share)
    is_out = state.is_out(has_stopped | is_back, has_stopped, 0) == 1
    has_seen_a_stop = state.stops(has_stopped.any(axis=0)) > 0
    may_be_stopping = state.since_equal(are_equal, times) <= _SHUTDOWN
    differ = ~are_equal & (has_seen_a_stop | may_be_stopping)
    return Hrsgs(is_out & is_idle, is_out & ~is_idle, differ)
