"""The statistics of the fouling verdict: correct for conditions, then find a slope and steps."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.journal.aggregates.summary import Times
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.numerics.statistics import student_95
from hrsg_monitor.times import DAY

Labels = NDArray[np.intp]

_MIN_STEP = 0.025  # of the clean value
_STEP_SIGNIFICANCE = 6.0  # standard errors; high, because every day is a candidate
_DAYS_AROUND_STEP = 5
_MIN_DAYS = 2  # on each side of a step that is known
_MAX_STEPS = 24
_BLOCK_DAYS = 14  # weather makes neighbouring days alike, so errors are judged in blocks
# A condition that was changed once varies within the blocks only by its noise, which says nothing
# of its effect. So the fit ignores what varies by less than this share of what varies most.
_LEAST_VARIATION = 0.02


def group_means(values: Array, groups: Labels) -> Array:
    """The mean of each group. Groups must be numbered from 0, with no number left out."""
    return np.bincount(groups, values) / np.bincount(groups)


def corrected(values: Array, conditions: Array, times: Times) -> Array:
    """The values, less the effect of the conditions (a row each), to second order.

    That effect is fitted only to the differences within each block of two weeks, together with a
    slope in time. So fouling and the seasons cannot be mistaken for each other.
    """
    varying = [row for row in conditions if row.std() > 1e-6 * abs(row.mean())]
    varying = [(row - row.mean()) / row.std() for row in varying]
    terms = [*varying, *(a * b for a, b in combinations_with_replacement(varying, 2))]
    if not terms:
        return values
    blocks = np.unique(times // (_BLOCK_DAYS * DAY), return_inverse=True)[1]

    def within(series: Array) -> Array:
        return series - group_means(series, blocks)[blocks]

    design = np.array([within(term) for term in (*terms, (times - times[0]) / (30 * DAY))]).T
    target = within(values)
    kept = np.ones(target.size, bool)
    # Fit again without the outliers, such as the two weeks that hold a wash.
    for _ in range(3):
        effects = np.linalg.lstsq(design[kept], target[kept], rcond=_LEAST_VARIATION)[0]
        residuals = abs(target - design @ effects)
        kept = residuals <= 5 * np.median(residuals)
    return np.asarray(values - effects[:-1] @ np.array(terms))


@dataclass(frozen=True)
class Decline:
    slope: float  # per day
    slope_error: float  # its 95 % half-width
    steps: dict[int, float]  # each step's size, by the index of the first day after it
    fitted: Array


def fit_decline(days: Array, values: Array, known_steps: Collection[float] = ()) -> Decline:
    """One slope throughout, and a step on each known day and wherever the values clearly jump."""
    firsts = set(days.searchsorted(list(known_steps)).tolist())
    steps = sorted(first for first in firsts if _MIN_DAYS <= first <= days.size - _MIN_DAYS)
    while len(steps) < _MAX_STEPS and (step := _clearest_step(days, values, steps)) is not None:
        steps.append(step)
    design = _design(days, steps)
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ values
    fitted = design @ coefficients
    blocks = np.unique((days - days[0]) // _BLOCK_DAYS, return_inverse=True)[1]
    # How each block's residuals, taken together, would move the slope.
    pulls = np.bincount(blocks, inverse[1] * (values - fitted))
    freedom = max(pulls.size - design.shape[1], 1)
    variance = (pulls @ pulls + max(float(pulls[1:] @ pulls[:-1]), 0)) * pulls.size / freedom
    sizes = dict(sorted(zip(steps, coefficients[2:].tolist(), strict=True)))
    return Decline(
        float(coefficients[1]), student_95(freedom) * float(np.sqrt(variance)), sizes, fitted
    )


def levels_around(days: Array, values: Array, first: int, slope: float) -> tuple[float, float]:
    """The level before and after a step, from the days beside it.

    They measure it better than a line through all the days, since fouling is seldom that straight.
    """
    level = values - slope * (days - days[first])
    before, after = level[max(first - _DAYS_AROUND_STEP, 0) : first], level[first:]
    return float(before.mean()), float(after[:_DAYS_AROUND_STEP].mean())


def _design(days: Array, steps: list[int]) -> Array:
    index = np.arange(days.size)
    return np.array([np.ones(days.size), days - days.mean(), *(index >= step for step in steps)]).T


def _clearest_step(days: Array, values: Array, steps: list[int]) -> int | None:
    """Only the days on each side are compared, so a slow curve is not mistaken for a step."""
    design, width = _design(days, steps), _DAYS_AROUND_STEP
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    if residuals.size < 2 * width:
        return None
    means = np.convolve(residuals, np.ones(width) / width, "valid")
    jumps = abs(means[width:] - means[:-width])
    for step in steps:
        jumps[max(step - 2 * width + 1, 0) : step] = 0
    # A robust estimate of σ, which the steps themselves do not affect.
    scatter = 1.05 * np.median(abs(np.diff(residuals)))
    best = int(jumps.argmax())
    clear = jumps[best] > max(_MIN_STEP, _STEP_SIGNIFICANCE * scatter * np.sqrt(2 / width))
    return best + width if clear else None
