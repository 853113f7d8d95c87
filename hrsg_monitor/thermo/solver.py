"""Runs the model over inputs that have been checked, and gathers `Results`.

Everything that may differ from sample to sample is one mapping of inputs: the signals, the fuel
as `fuel_inputs` gives it, and the numeric settings.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from hrsg_monitor.thermo.gas_path.balance import Inputs, Named, balance
from hrsg_monitor.thermo.gas_path.firing import fired
from hrsg_monitor.thermo.numerics.arrays import Array, blank, take
from hrsg_monitor.thermo.numerics.blocks import in_blocks
from hrsg_monitor.thermo.papers.galashov import galashov
from hrsg_monitor.thermo.problems import MISSING, OUT_OF_RANGE, Problems
from hrsg_monitor.thermo.results import RESULTS, Results
from hrsg_monitor.thermo.settings import Choices
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS, hrsg_outlet_signal, uncertainty_of
from hrsg_monitor.thermo.uncertainty import with_intervals


def solve(
    inputs: Inputs,
    half_widths: Inputs,
    choices: Choices,
    method: str = "balance",
    known_problems: Problems | None = None,
) -> Results:
    """The arrays must broadcast together. `known_problems` hold for every sample."""
    shape = np.broadcast_shapes(*{a.shape for a in (*inputs.values(), *half_widths.values())})
    inputs, half_widths, size = _flat(inputs, shape), _flat(half_widths, shape), math.prod(shape)
    inputs |= {uncertainty_of(name): width for name, width in half_widths.items()}
    model, problems = partial(_model, method), Problems()

    def solve_block(span: slice) -> Iterator[Mapping[Any, Array]]:
        block, found = take(inputs, span), Problems(known_problems or {})
        if half_widths:
            size = span.stop - span.start
            yield with_intervals(model, block, take(half_widths, span), choices, found, size)
        else:
            yield from model(block, choices, found)
        for problem, where in found.items():
            if problem not in problems:
                problems[problem] = np.zeros(shape, bool)
            problems[problem].reshape(-1)[span] = where

    with np.errstate(all="ignore"):
        columns = in_blocks(solve_block, size, cost=1 + 2 * len(half_widths))
    if "film_model_weight_pct" in columns:
        # On a cold wall, Δd cannot go below zero, or above all the water in the gas.
        low, high = columns["delta_d_g_kg_low"], columns["delta_d_g_kg_high"]
        low[:], high[:] = np.maximum(low, 0), np.minimum(high, columns["moisture_in_g_kg"])
    return _as_results({key: c.reshape(shape)[()] for key, c in columns.items()}, shape, problems)


def _screened(inputs: Inputs, problems: Problems) -> Named:
    """The inputs, with NaN for each signal that is outside its range."""
    return {
        name: _in_range(name, values, problems) if name in CALCULATION_SIGNALS else values
        for name, values in inputs.items()
    }


def _in_range(name: str, values: Array, problems: Problems) -> Array:
    signal = CALCULATION_SIGNALS[name]
    if values.min() >= signal.low and values.max() <= signal.high:
        return values
    problems.note(MISSING[name], np.isnan(values))
    outside = (values < signal.low) | (values > signal.high)
    return blank(values, problems.note(OUT_OF_RANGE[name], outside))


def _model(method: str, inputs: Inputs, choices: Choices, problems: Problems) -> Iterable[Named]:
    fuel, inputs = fired(_screened(inputs, problems), problems)
    if (signal := hrsg_outlet_signal(inputs)) in inputs:
        inputs["che_inlet_temperature"] = inputs[signal]
    if method == "published":
        return [galashov(fuel, inputs, problems)]
    return balance(fuel, inputs, choices, problems)


def _flat(arrays: Inputs, shape: tuple[int, ...]) -> Named:
    """Flattens each array. A constant stays one element, which keeps the calculation fast."""
    # With no samples, one sample of NaN is computed to find the names of the results.
    if 0 in shape:
        return dict.fromkeys(arrays, np.array([np.nan]))
    return {
        name: (a if a.size == 1 or a.shape == shape else np.broadcast_to(a, shape)).reshape(-1)
        for name, a in arrays.items()
    }


def _as_results(columns: Mapping[Any, Any], shape: tuple[int, ...], problems: Problems) -> Results:
    computed = {name: values for name, values in columns.items() if isinstance(name, str)}
    shares: dict[str, Named] = {}
    for name, cause in (key for key in columns if isinstance(key, tuple)):
        shares.setdefault(name, {})[cause] = columns[name, cause]
    absent: Any = dict.fromkeys(RESULTS, np.broadcast_to(np.nan, shape)[()])
    # A name that `Results` does not declare is a TypeError here, and is never lost silently.
    return Results(
        **absent | computed,
        uncertainty_shares=shares,
        _problems=problems,
        _computed=frozenset(computed),
    )
