"""Keeps the last complete gas analysis while a new one is half written, or impossible."""

from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.series import Limit, Series
from hrsg_monitor.readings.checks.state import Latest, Previous, State, TimeSince
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.fuel.components import molar_mass
from hrsg_monitor.thermo.fuel.fuel_content import gas_analysis
from hrsg_monitor.thermo.fuel.fuels import MAX_SUM, MIN_SUM
from hrsg_monitor.thermo.fuel.iso6976 import GROSS_HEAT
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.times import MINUTE

# In mol %. If the sum moves further than this from 100, only some components have been updated.
_SUM_STEP = 0.5
# A chromatograph that does not normalise may give any sum, so a new sum is accepted after this.
_LONGEST_UPDATE = MINUTE
MIN_HHV = 1.5  # MJ/kg. Blast-furnace gas has 2.5; a chromatograph on carrier gas has less


class Completeness(NamedTuple):
    is_read: Mask  # each figure has a usable reading
    is_possible: Mask  # together they can be a fuel
    is_whole: Mask  # and no update is half done


class UpdateState(State):
    total: Previous
    time: Previous
    since_update: TimeSince


class LastWholeState(State):
    values: Latest
    age: TimeSince


def gas_sum(inputs: dict[str, Array]) -> Array:
    return np.asarray(sum(gas_analysis(inputs).values()))


def gross_heat(inputs: dict[str, Array]) -> Array:
    """MJ/kg of an analysis."""
    analysis = gas_analysis(inputs)
    heat = sum(x * GROSS_HEAT[name][-1] for name, x in analysis.items())
    return np.asarray(heat / sum(x * molar_mass(name) for name, x in analysis.items()))


def judge_analysis(analysis: dict[str, Array], times: Array, state: UpdateState) -> Completeness:
    """Whether an analysis in mol % can be a fuel, and has been written to its end.

    >>> analysis = {"CH4": np.array([95.0, 93, 93]), "N2": np.array([5.0, 5, 7])}
    >>> judge_analysis(analysis, np.array([0.0, 1000, 2000]), UpdateState()).is_whole
    array([ True, False,  True])
    """
    total = gas_sum(analysis)
    is_possible = (total >= MIN_SUM) & (total <= MAX_SUM) & (gross_heat(analysis) >= MIN_HHV)
    is_off = abs(total - 100) > _SUM_STEP
    was_on = abs(state.total(total) - 100) <= _SUM_STEP
    soon_after = times - state.time(times) <= _LONGEST_UPDATE
    is_updating = state.since_update(is_off & was_on & soon_after, times) < _LONGEST_UPDATE
    return Completeness(np.isfinite(total), is_possible, is_possible & ~(is_updating & is_off))


def keep_last_whole(
    series: Series, analysis: Completeness, max_age: Limit, state: LastWholeState
) -> Series:
    """The figures of the last whole analysis stand in for a broken one, for at most `max_age`.

    >>> methane = Series.of([95, 0, 0], every=1000)
    >>> whole = methane.values[0] > 0
    >>> analysis = Completeness(np.ones(3, bool), whole, whole)
    >>> found = keep_last_whole(methane, analysis, 1000, LastWholeState())
    >>> found.values, found.labels()
    (array([[95., 95.,  0.]]), ['good', 'incomplete', 'inconsistent'])
    """
    last_whole = state.values(analysis.is_whole, series.values)
    is_recent = state.age(analysis.is_whole, series.times) <= max_age
    broken = analysis.is_read & ~analysis.is_whole
    return (
        series.marked(broken & is_recent, Status.INCOMPLETE)
        .marked(broken & ~is_recent & ~analysis.is_possible, Status.INCONSISTENT)
        .replaced(broken & is_recent, last_whole)
    )
