"""95 % intervals from the uncertainties of the inputs, taken as normal and independent.

Each input is moved up and down by its own half-width, and the changes are combined as a root sum of
squares. The model's own interval, where it gives one, is combined in the same way.

That method fails at the dew point, where the bulk figure of a surface exchanger has a kink. The
figure is the greater of two smooth results, those of a dry and of a saturated outlet. So its
interval is computed from that pair.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from hrsg_monitor.thermo.fuel.components import COMPONENTS
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array, blank, merged, root_sum_square, take
from hrsg_monitor.thermo.problems import Problems
from hrsg_monitor.thermo.results import WEIGHTS, WITH_INTERVAL
from hrsg_monitor.thermo.settings import Choices

Model = Callable[[Mapping[str, Array], Choices, Problems], Iterable[Mapping[str, Array]]]

_KINKED = ("delta_d_g_kg", "efficiency_gain_pp", "recovered_heat_kw")
# In half-widths of the outlet margin. Further from the dew point, the kink has no effect.
_NEAR_KINK = 2.0
# Two consecutive Fibonacci numbers spread the points of the lattice evenly.
_LATTICE_POINTS = 610
_LATTICE_STEP = 377
# Samples per batch. Each sample needs memory for a whole lattice.
_KINK_BATCH = 1000


@dataclass(frozen=True)
class Interval:
    low: Array
    high: Array
    shares: dict[str, Array]  # of the variance, in %


@dataclass(frozen=True)
class _Response:
    """A result, and for each input (a row each) how far its half-width moves it."""

    centre: Array
    effects: Array
    bends: Array  # how far the mean of the two moved results lies off the centre

    @property
    def half_width(self) -> Array:
        return np.asarray(np.sqrt((self.effects**2).sum(axis=0)))

    @property
    def shares(self) -> Array:
        return np.asarray(self.effects**2 / np.maximum(self.half_width**2, 1e-300))

    def at(self, deviations: Array) -> Array:
        """The result this many half-widths from its centre, indexed [deviation, sample]."""
        bend = (self.shares * self.bends).sum(axis=0)
        return np.asarray(self.centre + deviations * self.half_width + deviations**2 * bend)


def with_intervals(
    model: Model,
    inputs: Mapping[str, Array],
    half_widths: Mapping[str, Array],
    choices: Choices,
    problems: Problems,
    size: int,
) -> dict[Any, Array]:
    """The results and their bounds by name, and the shares of a variance by (result, cause)."""
    results = merged(model(inputs, choices, problems))
    responses = _respond(model, inputs, half_widths, choices, size)
    bounds = {name: result.at(np.array([[-1.0], [1.0]])) for name, result in responses.items()}
    kinked = [name for name in _KINKED if name in responses]
    if choices.exchanger == "surface" and kinked:
        margin, in_bulk = responses["outlet_margin_k"], replace(choices, condensation="bulk")
        is_bulk = sum(results.get(weight, 0) for weight in WEIGHTS) == 0
        at_kink = np.flatnonzero(is_bulk & (abs(margin.centre) < _NEAR_KINK * margin.half_width))
        for start in range(0, at_kink.size, _KINK_BATCH):
            near = at_kink[start : start + _KINK_BATCH]
            subset, widths = take(inputs, near), take(half_widths, near)
            dry, wet = (
                _respond(model, subset, widths, replace(in_bulk, exchanger=kind), near.size)
                for kind in ("dry", "contact")
            )
            for name in kinked:
                bounds[name][:, near] = _bounds_of_greater(dry[name], wet[name])
    for name in (name for name in WITH_INTERVAL if name in responses):
        interval = _interval(name, responses[name], bounds[name], list(half_widths), results)
        results |= {f"{name}_low": interval.low, f"{name}_high": interval.high}
        results |= {(name, cause): share for cause, share in interval.shares.items()}
    if "safe_feedwater_c" in results:
        upper_half = results["dew_point_c_high"] - results["dew_point_c"]
        results["safe_feedwater_c"] = results["safe_feedwater_c"] + upper_half
    return results


def _interval(
    name: str, response: _Response, bounds: Array, causes: list[str], results: Mapping[str, Array]
) -> Interval:
    (low, high), shares = bounds, PERCENT * response.shares
    if f"{name}_low" not in results:
        return Interval(low, high, dict(zip(causes, shares, strict=True)))
    centre, own_low, own_high = response.centre, results[f"{name}_low"], results[f"{name}_high"]
    own_variance = ((own_high - own_low) / 2) ** 2
    own_share = own_variance / np.maximum(own_variance + response.half_width**2, 1e-300)
    return Interval(
        centre - root_sum_square(centre - low, centre - own_low),
        centre + root_sum_square(high - centre, own_high - centre),
        dict(zip(causes, shares * (1 - own_share), strict=True)) | {"model": PERCENT * own_share},
    )


def _respond(
    model: Model,
    inputs: Mapping[str, Array],
    half_widths: Mapping[str, Array],
    choices: Choices,
    size: int,
) -> dict[str, _Response]:
    """Runs the model once, on the samples as they are and with each input up and down."""
    runs = 1 + 2 * len(half_widths)
    moved = {
        name: np.broadcast_to(values, (runs, size)).copy()
        for name, values in inputs.items()
        if values.size > 1 or name in half_widths or name in COMPONENTS
    }
    for index, (name, half_width) in enumerate(half_widths.items()):
        moved[name][1 + 2 * index] += half_width
        moved[name][2 + 2 * index] -= half_width
    if half_widths.keys() & COMPONENTS:
        gas = [name for name in inputs if name in COMPONENTS]
        # Scale the analysis back to its original sum, so that it still passes the check of the sum.
        # Only the ratios of the components matter.
        total = np.sum([moved[name] for name in gas], axis=0)
        scale = np.nan_to_num(total[0] / total, nan=1)
        moved |= {name: moved[name] * scale for name in gas}
    flat = {**inputs, **{name: values.reshape(-1) for name, values in moved.items()}}

    def by_run(values: Any) -> Any:
        return np.broadcast_to(values, runs * size).reshape(runs, size)

    problems = Problems()
    results = merged(model(flat, choices, problems))
    # At the edge of an input's range, only the move into the range is used. The other move gives
    # NaN, or a result from another signal that replaces this input.
    differs = np.zeros((runs, size), bool)
    for where in problems.values():
        differs |= by_run(where) != by_run(where)[0]
    up_fails, down_fails = differs[1::2], differs[2::2]
    responses = {}
    for name in (*WITH_INTERVAL, "outlet_margin_k"):
        if name in results:
            values = by_run(results[name])
            up, down = values[1::2] - values[0], values[0] - values[2::2]
            up, down = blank(up, up_fails & ~down_fails), blank(down, down_fails & ~up_fails)
            effects = np.where(np.isnan(up), down, np.where(np.isnan(down), up, (up + down) / 2))
            responses[name] = _Response(values[0], effects, np.nan_to_num((up - down) / 2))
    return responses


@cache
def _lattice() -> Array:
    """Evenly spread points of a two-dimensional normal distribution, in half-widths."""
    normal = NormalDist()
    line = [normal.inv_cdf((i + 0.5) / _LATTICE_POINTS) for i in range(_LATTICE_POINTS)]
    shuffled = [line[i * _LATTICE_STEP % _LATTICE_POINTS] for i in range(_LATTICE_POINTS)]
    points: Array = np.array([line, shuffled]) / normal.inv_cdf(0.975)
    return points


def _bounds_of_greater(dry: _Response, wet: _Response) -> Array:
    """The 2.5 % and 97.5 % points of the greater of two correlated normal results."""
    scale = np.maximum(dry.half_width * wet.half_width, 1e-300)
    correlation = (dry.effects * wet.effects).sum(axis=0) / scale
    first, second = _lattice()[:, :, np.newaxis]
    correlated = correlation * first + np.sqrt(np.maximum(1 - correlation**2, 0)) * second
    greater = np.maximum(dry.at(correlated), wet.at(first))
    return np.quantile(greater, [0.025, 0.975], axis=0, method="hazen")
