"""Statistics of a span of time that add up exactly when spans are joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.journal.aggregates.derived import Pieces, derived_fields
from hrsg_monitor.journal.cycle_series import Series
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import STORED_RESULTS

Times = NDArray[np.int64]

# The rows of a summary. The first four add up; "energy" is that of the fuel.
SECONDS, INTEGRAL, ENERGY, ENERGY_INTEGRAL, LEAST, GREATEST = range(6)
_SUMS = (SECONDS, INTEGRAL, ENERGY, ENERGY_INTEGRAL)
_EMPTY = np.array([0, 0, 0, 0, np.nan, np.nan])


@dataclass(frozen=True)
class Summary:
    starts: Times
    names: tuple[str, ...]
    statistics: Array  # [statistic, field, span]

    @classmethod
    def empty(cls, starts: Times, names: Sequence[str]) -> "Summary":
        statistics = np.broadcast_to(_EMPTY[:, None, None], (6, len(names), len(starts)))
        return cls(starts, tuple(names), statistics.copy())

    @classmethod
    def of_cycles(
        cls, series: Series, edges: Times, names: Sequence[str] | None, spell_until: float
    ) -> "Summary":
        """A span for each pair of edges with cycles. A cycle counts for its time in the span."""
        cycle, begins, durations = cut(series.times, series.durations, edges)
        by_field = np.ascontiguousarray(series.figures[cycle].T)
        columns = dict(zip(series.setup.value_names, by_field, strict=True))
        power = columns.get("fuel_power_kw", columns.get("power", np.zeros(1)))
        pieces = Pieces(begins, durations, series.quality[cycle])
        columns |= derived_fields(columns, pieces, spell_until)
        chosen = [name for name in columns if names is None or name in names]
        values = np.array([columns[name] for name in chosen]).reshape(len(chosen), begins.size)
        starts, firsts = _runs(begins, edges)
        known = np.isfinite(values)
        amounts, seconds = np.where(known, values, 0), durations / 1000
        statistics = np.array(
            [
                *(
                    np.add.reduceat(factor * weights, firsts, axis=1)
                    for weights in (seconds, seconds * np.fmax(power, 0))
                    for factor in (known, amounts)
                ),
                np.fmin.reduceat(values, firsts, axis=1),
                np.fmax.reduceat(values, firsts, axis=1),
            ]
        )
        return cls(starts, tuple(chosen), statistics)

    @classmethod
    def gathered(cls, parts: Sequence["Summary"], edges: Times, names: Sequence[str]) -> "Summary":
        """A span for each pair of edges, from smaller spans that each lie within one pair."""
        whole = cls.empty(edges[:-1], names)
        for part in (part for part in parts if part.starts.size):
            starts, firsts = _runs(part.starts, edges)
            rows = [index for index, name in enumerate(part.names) if name in names]
            fields = np.array([names.index(part.names[row]) for row in rows], np.intp)
            place = np.ix_(fields, edges.searchsorted(starts))
            for statistic, total in enumerate(whole.statistics):
                join = {LEAST: np.fmin, GREATEST: np.fmax}.get(statistic, np.add)
                joined = join.reduceat(part.statistics[statistic, rows], firsts, axis=1)
                total[place] = join(total[place], joined)
        return whole

    def spread(self, length: int, edges: Times) -> "Summary":
        """Cuts spans of this length at the edges, and shares their sums out by duration."""
        span, starts, durations = cut(self.starts, np.full(self.starts.size, length), edges)
        statistics = self.statistics[:, :, span].copy()
        statistics[:LEAST] *= durations / length
        return Summary(starts, self.names, statistics)

    def statistic(self, statistic: int, name: str) -> Array:
        if name not in self.names:
            return np.full(self.starts.size, _EMPTY[statistic])
        return np.asarray(self.statistics[statistic, self.names.index(name)])

    def greatest(self, name: str) -> float:
        """Over all spans, or NaN if the field has no value."""
        return float(np.fmax.reduce(self.statistic(GREATEST, name), initial=np.nan))

    def mean(self, name: str) -> Array:
        """The mean over time. A ratio is weighted by the fuel's energy, where that is known."""
        seconds, integral, energy, energy_integral = (self.statistic(s, name) for s in _SUMS)
        with np.errstate(invalid="ignore"):
            if name in STORED_RESULTS and STORED_RESULTS[name].ratio:
                return np.where(energy > 0, energy_integral / energy, integral / seconds)
            return integral / seconds


def cut(starts: Times, durations: Times, edges: Times) -> tuple[Times | slice, Times, Times]:
    """Cuts cycles at the edges. Returns each piece's cycle, start and duration, in time order."""
    starts, stops = np.maximum(starts, edges[0]), np.minimum(starts + durations, edges[-1])
    first = edges.searchsorted(starts, side="right") - 1
    counts = np.where(starts < stops, edges.searchsorted(stops) - first, 0)
    if (counts == 1).all():
        return slice(None), starts, stops - starts
    cycle = np.repeat(np.arange(counts.size), counts)
    span = np.arange(cycle.size) + (first - counts.cumsum() + counts)[cycle]
    order = span.argsort(kind="stable")
    cycle, span = cycle[order], span[order]
    begins = np.maximum(starts[cycle], edges[span])
    return cycle, begins, np.minimum(stops[cycle], edges[span + 1]) - begins


def _runs(times: Times, edges: Times) -> tuple[Times, NDArray[np.intp]]:
    """The start of each span that holds any of these sorted times, and the index of its first."""
    spans, firsts = np.unique(edges.searchsorted(times, side="right") - 1, return_index=True)
    return edges[spans], firsts
