"""Compares the values of α that different signals give."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import TURBINE_FLOWS, Conflict, Inputs
from hrsg_monitor.readings.checks.disagreement import Culprit, Disagreement, Gap
from hrsg_monitor.readings.checks.state import Clock, State
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank
from hrsg_monitor.thermo.problems import Problem

_DOUBT = 0.07  # two values that differ by this share are doubted: about half a point of O₂
_FAULT = 0.15  # at this share they are at fault
_LEAN = 3.5  # above this α, the same error of an analyser is an ever larger share of α


class AirPairState(State):
    clock: Clock
    doubt: Disagreement
    fault: Disagreement
    culprit: Culprit


class _Pair(NamedTuple):
    agrees: Mask
    differs: Mask
    doubt: Gap
    fault: Gap
    has_stepped: Mask  # for each of the two


def check_air(
    excess_air: Inputs, times: Array, unsteady: Mask, state_of: Callable[[str, str], AirPairState]
) -> list[Conflict]:
    """`excess_air` has α by each signal, and `state_of` gives the state of a pair of signals.

    A signal that disagrees with two that agree is left out. Otherwise the one that has made a step
    is reported, or else both. If they are far apart, the lower α is used, since it gives the higher
    dew point. A small difference that lasts is an offset, and no fault.

    >>> excess_air = {"o2_dry": np.full(2, 3.3), "co2_dry": np.full(2, 3.0)}
    >>> times, unsteady = np.array([0, 3.6e6]), np.zeros(2, bool)
    >>> found = check_air(excess_air, times, unsteady, lambda *_: AirPairState())
    >>> [(conflict.status.label, conflict.where) for conflict in found if conflict.where.any()]
    [('uncertain', array([ True, False])), ('offset', array([False,  True]))]
    """
    pairs = {
        (a, b): _compare(excess_air[a], excess_air[b], times, unsteady, state_of(a, b))
        for a, b in combinations(excess_air, 2)
    }
    if not any(pair.differs.any() for pair in pairs.values()):
        return []
    conflicts = [c for name in excess_air for c in _outvoted(name, pairs, times)]
    is_settled = np.logical_or.reduce([conflict.where for conflict in conflicts])
    for (first, second), pair in pairs.items():
        undecided = pair._replace(differs=pair.differs & ~is_settled)
        conflicts += _of_pair(first, second, undecided, excess_air[first] > excess_air[second])
    return conflicts


def _compare(
    first: Array, second: Array, times: Array, unsteady: Mask, state: AirPairState
) -> _Pair:
    """In a stop or a start the analysers lag, so the earlier verdict stays."""
    logs = np.log([first, second])
    gap = abs(logs[0] - logs[1]) / np.maximum(np.minimum(first, second) / _LEAN, 1)
    is_known, judged, clock = np.isfinite(gap), blank(gap, unsteady), state.clock(times, unsteady)
    doubt, fault = state.doubt(judged, _DOUBT, clock), state.fault(judged, _FAULT, clock)
    agrees, differs = is_known & ~doubt.exists, is_known & doubt.exists
    has_stepped = state.culprit(logs, agrees & ~unsteady, differs, _DOUBT)
    return _Pair(agrees, differs, doubt, fault, has_stepped)


def _outvoted(name: str, pairs: dict[tuple[str, str], _Pair], times: Array) -> list[Conflict]:
    """Where this signal disagrees with two others that agree."""
    outvoted = is_no_lag = np.zeros(times.shape, bool)
    for others, among_them in pairs.items():
        if name not in others:
            one, two = (pairs.get((name, other)) or pairs[other, name] for other in others)
            outvoted = outvoted | (among_them.agrees & one.differs & two.differs)
            is_no_lag = is_no_lag | (one.doubt.is_no_lag & two.doubt.is_no_lag)
    problem = Problem(_signals(name), f"{_text(name)} gives another α than the other signals do")
    return [
        Conflict(problem, outvoted & ~is_no_lag, Status.UNCERTAIN),
        Conflict(problem, outvoted & is_no_lag, Status.INCONSISTENT, {name: np.nan}),
    ]


def _of_pair(first: str, second: str, pair: _Pair, first_is_drier: Mask) -> list[Conflict]:
    text = f"{_text(first)} and {_text(second)} give different values of α"
    both = Problem((*_signals(first), *_signals(second)), f"{text}, so one of them has drifted")
    # An instrument that has made a step is not sound, so what lasts is a fault and no offset.
    causes = [(both, pair.differs & ~pair.has_stepped.any(axis=0), Status.OFFSET)]
    for name, has_stepped in zip((first, second), pair.has_stepped, strict=True):
        alone = Problem(_signals(name), f"{text}, since {_text(name)} has made a step")
        causes.append((alone, pair.differs & has_stepped, Status.DOUBTED))
    is_far, conflicts = pair.fault.exists & pair.fault.is_no_lag, []
    for problem, where, lasting in causes:
        conflicts += [
            Conflict(problem, where & ~is_far & ~pair.doubt.stands, Status.UNCERTAIN),
            Conflict(problem, where & ~is_far & pair.doubt.stands, lasting),
        ]
        for drier, is_drier in ((first, first_is_drier), (second, ~first_is_drier)):
            unused = {drier: np.nan}
            conflicts.append(
                Conflict(problem, where & is_far & is_drier, Status.INCONSISTENT, unused)
            )
    return conflicts


def _signals(name: str) -> tuple[str, ...]:
    """All the signals on which this signal's α rests."""
    return (name, *TURBINE_FLOWS, "duct_burner_fuel_flow") if name == "exhaust_flow" else (name,)


def _text(name: str) -> str:
    return "exhaust_flow with the fuel flow" if name == "exhaust_flow" else name
