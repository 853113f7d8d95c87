"""Finds the thermometer to blame where two temperatures are in an impossible order.

The calculation refuses such a pair too, but it sees one cycle only, and always blames the same one.
"""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import Conflict
from hrsg_monitor.readings.checks.disagreement import Culprit
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.thermo.problems import Problem
from hrsg_monitor.thermo.results import MARGINS
from hrsg_monitor.thermo.signals import SIGNALS

_COLDEST_GAS = 15.0  # °C; no gas leaves the HRSG of a running unit colder


class Order(NamedTuple):
    warmer: str
    colder: str
    allowance: float  # K by which the colder one may be the warmer


ORDERS = (
    Order("hrsg_inlet_temperature", "che_inlet_temperature", 0),
    Order("che_inlet_temperature", "che_outlet_temperature", 20),
    Order("che_outlet_temperature", "coolant_inlet_temperature", 5),
    Order("coolant_outlet_temperature", "coolant_inlet_temperature", 5),
)


def check_order(
    order: Order, warmer: Array, colder: Array, is_judged: Mask, culprit: Culprit
) -> list[Conflict]:
    """Blames the thermometer that has made a step, however slow the rows are, and leaves it out.

    A surface that has fallen to a possible temperature may really be wet. Its reading stays, so
    that its alarm is raised, and the other one is left out without blame.

    >>> t1, t2 = np.array([[105.0, 10.0], [38.0, 39.0]])
    >>> found = check_order(ORDERS[1], t1, t2, np.ones(2, bool), Culprit())
    >>> [(c.problem.blamed, c.where) for c in found if c.where.any()]
    [(('che_inlet_temperature',), array([False,  True]))]
    """
    hot, cold = SIGNALS[order.warmer], SIGNALS[order.colder]
    excess = colder - warmer - order.allowance
    is_wrong = is_judged & (excess > 0)
    least_step = min(hot.jump.absolute, cold.jump.absolute) / 2
    fell, rose = culprit(
        np.array([warmer, colder]), is_judged & (excess <= 0), is_wrong, least_step
    )
    if not is_wrong.any():
        return []
    may_be_wet = np.zeros_like(is_wrong)
    if order.warmer in MARGINS.values():
        # With no culprit, a surface that reads unusually cold is in doubt as well.
        fell = fell | (is_wrong & ~rose & (warmer < hot.usual[0]))
        may_be_wet = warmer >= _COLDEST_GAS
    too_cold, too_warm = (
        Problem((name,), f"{name} is too {how} to fit {other}, unless the two are swapped")
        for name, how, other in (
            (order.warmer, "cold", order.colder),
            (order.colder, "warm", order.warmer),
        )
    )
    return [
        Conflict(too_cold, fell & ~may_be_wet, Status.INCONSISTENT, {order.warmer: np.nan}),
        Conflict(too_cold, fell & may_be_wet, Status.INCONSISTENT, {order.colder: np.nan}),
        Conflict(too_warm, rose, Status.INCONSISTENT, {order.colder: np.nan}),
    ]
