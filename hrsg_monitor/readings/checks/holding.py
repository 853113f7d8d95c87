"""Keeps an instrument's last good value while a tag says that it is being calibrated."""

from hrsg_monitor.readings.checks.series import Limit, Series
from hrsg_monitor.readings.checks.state import Latest, State, TimeSince
from hrsg_monitor.readings.quality import IS_FAULT_OF_SOURCE, Status
from hrsg_monitor.thermo.numerics.arrays import Mask


class HoldState(State):
    last_good: Latest
    since_good: TimeSince


def hold_last_good(series: Series, holding: Mask, hold_for: Limit, state: HoldState) -> Series:
    """Applies `hold_while`. A reading that its source marks bad during that time is held too.

    >>> o2 = Series.of([14, 2, 2], every=1000)
    >>> found = hold_last_good(o2, o2.values == 2, 1000, HoldState())
    >>> found.values, found.labels()
    (array([[14., 14.,  2.]]), ['good', 'calibrating', 'not valid'])
    """
    is_good = ~holding & (series.status <= Status.UNCERTAIN)
    last_good = state.last_good(is_good, series.values)
    is_recent = state.since_good(is_good, series.times) <= hold_for
    is_silent = IS_FAULT_OF_SOURCE[series.status] & (series.status != Status.BAD)
    held = holding & is_recent & ~is_silent
    return series.marked(holding, Status.NOT_VALID).replaced(held, last_good, Status.CALIBRATING)
