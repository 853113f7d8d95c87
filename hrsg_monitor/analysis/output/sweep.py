"""Results over a grid of inputs, as charts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path

import numpy as np

from hrsg_monitor.analysis.output import charts
from hrsg_monitor.errors import InputError
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import RESULTS

_MAX_LINES = 40


@dataclass(frozen=True)
class Sweep:
    axes: Mapping[str, Array]  # the inputs that vary
    results: Mapping[str, Mapping[str, Array]]  # by method and name; one dimension per axis
    flags: Mapping[str, str] = field(default_factory=dict)  # as they were typed
    notes: Sequence[str] = ()

    def line_count(self, along: str) -> int:
        return prod(values.size for name, values in self.axes.items() if name != along)


def write_chart(path: Path, sweep: Sweep) -> None:
    """One chart per result. The reader chooses the x axis, and the other inputs make the lines."""
    fewest_lines_first = sorted(sweep.axes, key=sweep.line_count)
    choices = [name for name in fewest_lines_first if sweep.line_count(name) <= _MAX_LINES]
    if not choices:
        raise InputError(
            f"That would draw {sweep.line_count(fewest_lines_first[0]):,} lines; {_MAX_LINES} is "
            "the most. Write CSV instead."
        )
    results = next(iter(sweep.results.values()))
    page = charts.render_page(
        "sweep.html",
        sweep=sweep,
        varied=[INPUTS[name].label for name in fewest_lines_first],
        views={
            INPUTS[along].label: [_chart(sweep, result, along) for result in results]
            for along in choices
        },
    )
    charts.write_page(path, page)


def _chart(sweep: Sweep, result: str, along: str) -> charts.Chart:
    others = [name for name in sweep.axes if name != along]
    lines = list(product(*(sweep.axes[name].tolist() for name in others)))
    traces = []
    for method, results in sweep.results.items():
        rows = np.moveaxis(results[result], list(sweep.axes).index(along), -1)
        dash = "dash" if method == "published" else "solid"
        for index, (line, row) in enumerate(zip(lines, rows.reshape(len(lines), -1), strict=True)):
            words = [_setting(name, value) for name, value in zip(others, line, strict=True)]
            colour = charts.PALETTE[index % len(charts.PALETTE)]
            traces.append(
                {
                    "name": ", ".join([*words, method] if len(sweep.results) > 1 else words),
                    "x": sweep.axes[along].tolist(),
                    "y": charts.points(row),
                    "mode": "lines",
                    "line": {"color": colour, "width": 2, "dash": dash},
                }
            )
    x = ", ".join(filter(None, (INPUTS[along].label, INPUTS[along].unit)))
    return charts.chart(RESULTS[result].label, traces, x, RESULTS[result].unit, height=380)


def _setting(name: str, value: float) -> str:
    """
    >>> _setting("che_outlet_temperature", 30.0)
    't₂ = 30 °C'
    """
    signal = INPUTS[name]
    return f"{signal.label.rpartition(', ')[2]} = {value:g} {signal.unit}".strip()
