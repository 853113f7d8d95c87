"""Compares the values of α that different signals give."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import FUEL_FLOWS, Conflict, Inputs
from hrsg_monitor.readings.checks.state import Beyond, State
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.problems import Problem

_DOUBT = 0.07  # two values that differ by this share are doubted: about half a point of O₂
_FAULT = 0.15  # at this share they are at fault


class AirPairState(State):
    is_doubted: Beyond
    is_far: Beyond


def check_air(excess_air: Inputs, state_of: Callable[[str, str], AirPairState]) -> list[Conflict]:
    """`excess_air` has α by each signal, and `state_of` gives the state of a pair of signals.

    A signal that disagrees with two that agree is left out. Otherwise both signals of a pair are
    reported. If they are far apart, the lower α is used, since it gives the higher dew point.

    >>> excess_air = {"o2_dry": np.array([3.0, 3.6]), "co2_dry": np.array([3.0, 3.0])}
    >>> found = check_air(excess_air, lambda *_: AirPairState())
    >>> [(c.status.label, c.where, c.changes) for c in found if c.where.any()]
    [('inconsistent', array([False,  True]), {'o2_dry': nan})]
    """
    known, doubted, far = {}, {}, {}
    for first, second in combinations(excess_air, 2):
        both, gap = frozenset((first, second)), abs(np.log(excess_air[first] / excess_air[second]))
        state, known[both] = state_of(first, second), np.isfinite(gap)
        doubted[both] = known[both] & state.is_doubted(gap, _DOUBT)
        far[both] = known[both] & state.is_far(gap, _FAULT)
    conflicts, outvoted = [], {}
    for name in excess_air:
        others = [other for other in excess_air if other != name]
        outvoted[name] = np.zeros(1, bool)
        for pair in combinations(others, 2):
            against = [doubted[frozenset((name, other))] for other in pair]
            they_agree = known[frozenset(pair)] & ~doubted[frozenset(pair)]
            outvoted[name] = outvoted[name] | (against[0] & against[1] & they_agree)
        problem = Problem(
            _signals(name), f"{_text(name)} gives another α than the other signals do"
        )
        conflicts.append(Conflict(problem, outvoted[name], Status.INCONSISTENT, {name: np.nan}))
    is_settled = np.logical_or.reduce(np.broadcast_arrays(*outvoted.values()))
    for first, second in combinations(excess_air, 2):
        is_doubted, is_far = (x[frozenset((first, second))] & ~is_settled for x in (doubted, far))
        problem = Problem(
            (*_signals(first), *_signals(second)),
            f"{_text(first)} and {_text(second)} give different values of α, "
            "so one of them has drifted",
        )
        conflicts.append(Conflict(problem, is_doubted & ~is_far, Status.UNCERTAIN))
        first_is_drier = excess_air[first] > excess_air[second]
        for drier, where in ((first, first_is_drier), (second, ~first_is_drier)):
            conflicts.append(
                Conflict(problem, is_far & where, Status.INCONSISTENT, {drier: np.nan})
            )
    return conflicts


def _signals(name: str) -> tuple[str, ...]:
    """All the signals on which this signal's α rests."""
    return (name, *FUEL_FLOWS, "duct_burner_fuel_flow") if name == "exhaust_flow" else (name,)


def _text(name: str) -> str:
    return "exhaust_flow with the fuel flow" if name == "exhaust_flow" else name
