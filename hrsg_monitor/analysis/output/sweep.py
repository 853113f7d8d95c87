"""Results over a grid of inputs, as charts."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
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


def write_chart(path: Path, sweep: Sweep) -> None:
    """One chart per result. The input with the most values is x, and the others make the lines."""
    along = max(sweep.axes, key=lambda name: sweep.axes[name].size)
    others = [name for name in sweep.axes if name != along]
    lines = list(product(*(sweep.axes[name].tolist() for name in others)))
    if len(lines) > _MAX_LINES:
        raise InputError(
            f"That would draw {len(lines):,} lines; {_MAX_LINES} is the most. Write CSV instead."
        )
    drawn = []
    for result in next(iter(sweep.results.values())):
        traces = []
        for method, results in sweep.results.items():
            rows = np.moveaxis(results[result], list(sweep.axes).index(along), -1).reshape(
                len(lines), -1
            )
            for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
                words = [
                    f"{_short(n)} = {v:g} {INPUTS[n].unit}".strip()
                    for n, v in zip(others, line, strict=True)
                ]
                style = {"color": charts.PALETTE[index % len(charts.PALETTE)], "width": 2}
                traces.append(
                    {
                        "name": ", ".join(words + ([method] if len(sweep.results) > 1 else [])),
                        "x": sweep.axes[along].tolist(),
                        "y": charts.points(row),
                        "mode": "lines",
                        "line": style | {"dash": "dash" if method == "published" else "solid"},
                    }
                )
        x = ", ".join(filter(None, (INPUTS[along].label, INPUTS[along].unit)))
        drawn.append(
            charts.chart(
                RESULTS[result].label, traces, x, RESULTS[result].unit, height=380, legend={}
            )
        )
    charts.write_page(path, "sweep.html", charts=drawn)


def _short(name: str) -> str:
    return INPUTS[name].label.rpartition(", ")[2]
