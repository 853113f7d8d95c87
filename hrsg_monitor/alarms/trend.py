"""Early warning: how long until a margin to the dew point reaches zero, if its trend holds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.alarms.rule_record import minutes_to_zero
from hrsg_monitor.alarms.rules import BUILT_IN
from hrsg_monitor.readings.evaluation import Evaluation
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.times import MINUTE

_WATCHED = [part.watch for rule in BUILT_IN.values() for part in rule.parts if part.horizon]
_WINDOW = 5 * MINUTE
_MIN_SAMPLES = 5
# The standard deviation of the times, in minutes. This needs about three minutes of data.
_MIN_SPREAD = 0.8
# A sudden step fits a line with r² of 0.75 at most. This limit therefore tells a steady fall from a
# change of load.
_MIN_R_SQUARED = 0.9
_MAX_MINUTES_AHEAD = 120


class Trends:
    """The trend of each margin that the early warning watches, for units of one structure."""

    def __init__(self, models: Sequence[UnitModel]) -> None:
        watched = (name for name in _WATCHED if name in models[0].result_names)
        self._forecasters = {name: Forecaster(len(models)) for name in watched}

    def continue_from(self, of_units: Sequence["tuple[Trends, int] | None"]) -> None:
        """Each unit is given as its old trends and its row there, or None if it is new."""
        for name in self._forecasters:
            self._forecasters[name] = Forecaster.joined_from(
                [
                    (old[0]._forecasters[name], old[1])
                    if old and name in old[0]._forecasters
                    else None
                    for old in of_units
                ]
            )

    def follow(self, times: NDArray[np.int64], evaluation: Evaluation) -> dict[str, Array]:
        """The minutes to each margin's zero. The least is written to `minutes_to_crossing`."""
        columns, trends = evaluation.columns(), {}
        soonest = columns["minutes_to_crossing"]
        for name, forecaster in self._forecasters.items():
            if name in columns:
                minutes = forecaster.minutes_to_crossing(times, columns[name])
                trends[minutes_to_zero(name)], soonest[:] = minutes, np.fmin(soonest, minutes)
        return trends


class Forecaster:
    """Fits a line to the last five minutes. It keeps them, so a series may come in pages."""

    def __init__(self, units: int) -> None:
        self._times: NDArray[np.int64] = np.empty(0, np.int64)
        self._margins: Array = np.empty((units, 0))

    @classmethod
    def joined_from(cls, of_units: Sequence["tuple[Forecaster, int] | None"]) -> "Forecaster":
        """Joins the recent margins of several units in one forecaster.

        Each unit is given as its old forecaster and its row there, or None if it is new. The old
        forecasters must have seen the same times.
        """
        joined = cls(len(of_units))
        longest = max((old[0]._times for old in of_units if old), key=len, default=joined._times)
        joined._times, joined._margins = longest, np.full((len(of_units), longest.size), np.nan)
        for row, old in enumerate(of_units):
            if old and old[0]._times.size == longest.size:
                joined._margins[row] = old[0]._margins[old[1]]
        return joined

    def minutes_to_crossing(self, times: NDArray[np.int64], margins: Array) -> Array:
        """For each [unit, time]; NaN unless the margin is positive and falling steadily."""
        kept = (self._times < times[0]) & (self._times >= times[0] - _WINDOW)
        self._times = np.concatenate([self._times[kept], times])
        self._margins = np.concatenate([self._margins[:, kept], margins], axis=1)
        # Long gaps are shortened, so that the running sums keep their precision.
        steps = np.minimum(np.diff(self._times, prepend=self._times[0]), 2 * _WINDOW)
        elapsed = np.cumsum(steps)
        ends = np.arange(elapsed.size - times.size, elapsed.size) + 1
        starts = np.searchsorted(elapsed, elapsed[ends - 1] - _WINDOW)

        def in_window(terms: Array) -> Array:
            if times.size == 1:
                return np.asarray(terms[:, starts[0] :].sum(axis=1, keepdims=True))
            running = np.zeros((terms.shape[0], terms.shape[1] + 1))
            np.cumsum(terms, axis=1, out=running[:, 1:])
            return running[:, ends] - running[:, starts]

        known = ~np.isnan(self._margins)
        x, y = np.where(known, elapsed / MINUTE, 0), np.where(known, self._margins, 0)
        with np.errstate(all="ignore"):
            count = in_window(known.astype(float))
            mean_x, mean_y = in_window(x) / count, in_window(y) / count
            var_x = in_window(x * x) / count - mean_x**2
            var_y = in_window(y * y) / count - mean_y**2
            slope = (in_window(x * y) / count - mean_x * mean_y) / var_x
            minutes = margins / -slope
            steady = (count >= _MIN_SAMPLES) & (var_x >= _MIN_SPREAD**2)
            steady &= slope**2 * var_x >= _MIN_R_SQUARED * var_y
        return np.where(
            steady & (margins > 0) & (slope < 0) & (minutes < _MAX_MINUTES_AHEAD), minutes, np.nan
        )
