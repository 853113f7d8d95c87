"""`calc` and `sweep`."""

import csv
import math
import sys
from pathlib import Path
from typing import Annotated, Any, TextIO

import numpy as np

from hrsg_monitor.cli.options.balance_flags import BALANCE_FLAGS, Case, as_flags
from hrsg_monitor.cli.options.flag_tables import option, with_flags
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.terminal import AsJson
from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.outputs import output_format, written_whole
from hrsg_monitor.thermo.calculation import METHODS
from hrsg_monitor.thermo.interpretation import basis, suspicions
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.thermo.results import HEADLINES, RESULTS, WEIGHTS, Results

_MAX_TABLE_ROWS = 2000
Uncertainty = Annotated[
    list[str] | None,
    option(
        "LIST",
        'Give the ± errors of inputs (95 % confidence), such as "o2_dry=0.2,fuel_flow=1%". You can '
        "repeat this option.",
    ),
]


@with_flags(BALANCE_FLAGS)
def calc(
    method: Annotated[
        str,
        option(
            "NAME",
            "Choose balance for this program's own method, or published to repeat the arithmetic "
            "of Galashov's paper.",
        ),
    ] = "balance",
    uncertainty: Uncertainty = None,
    units: terminal.Units = "metric",
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Compute the results for one set of readings.

    A dew point needs the fuel, the excess air (or the O₂) and the moisture of the air. Each further
    reading adds results. A VALUE is a number in the unit that is named below, or a number with its
    own unit, such as "104 degF".

    Cool the flue gas of a natural gas from 100 °C to 104 °F.
    $ hrsg-monitor calc --fuel "CH4=98.9,C2H6=1.1" --o2-dry 14.5 --air-moisture 0.01
        --che-inlet-temperature 100 --che-outlet-temperature "104 degF"
    """
    display = terminal.display_for(units)
    results = Case(flags, sweeping=False).calculate(method, uncertainty or ())
    names = [
        name
        for name, result in RESULTS.items()
        if method == "published" or not result.published_only
    ]
    values = {name: float(getattr(results, name)) for name in names}
    if as_json:
        for result, shares in results.uncertainty_shares.items():
            values |= {f"{result}_share_{name}": float(share) for name, share in shares.items()}
        terminal.show_results(values, RESULTS, as_json)
        return
    explained_below = (*WEIGHTS, *SUSPECTS)
    terminal.show_results(
        {n: v for n, v in values.items() if n not in explained_below},
        RESULTS,
        as_json,
        display,
    )
    if method == "balance" and math.isfinite(values["delta_d_g_kg"]):
        print(f"\n{basis(values, flags['exchanger'] or 'surface')}")
    for suspicion in suspicions(values):
        print(f"Warning: {as_flags(suspicion)}")
    if results.uncertainty_shares:
        _show_shares(results)


def _show_shares(results: Results) -> None:
    rows = []
    for result, shares in results.uncertainty_shares.items():
        ranked = sorted(
            ((float(share), name) for name, share in shares.items() if share >= 0.5), reverse=True
        )
        rows.append(
            (
                RESULTS[result].label,
                ", ".join(f"{name} {share:.0f} %" for share, name in ranked) or "–",
            )
        )
    print()
    terminal.show(terminal.table(("Uncertainty of", "Causes by their share of the variance"), rows))


@with_flags(BALANCE_FLAGS)
def sweep(
    result: Annotated[
        list[str] | None,
        option(
            "NAME",
            "Show this result, such as dew_point_c. You can repeat this option. Without it, the "
            "main results are shown.",
        ),
    ] = None,
    method: Annotated[
        str,
        option(
            "NAME",
            "Choose balance for this program's own method, published to repeat the arithmetic of "
            "Galashov's paper, or both to compare them.",
        ),
    ] = "balance",
    uncertainty: Uncertainty = None,
    output: Annotated[
        Path | None,
        option(
            "FILE", "Write a table to a .csv file, or charts to a .html file. Give - to print CSV."
        ),
    ] = None,
    **flags: Any,
) -> None:
    """Compute the results over lists or ranges of readings.

    Give any reading as a list, such as 20,30,40, or as a range FROM:TO:STEP, such as 1:4:0.5. A
    unit can follow the last number. A gas component can be a range too: "H2=0:30:10,CH4=rest".

    Every combination is computed. To see the effect of --uncertainty, ask for a result such as
    dew_point_c_low or dew_point_c_high.

    Try outlet temperatures from 20 to 50 °C, in steps of 5 K.
    $ hrsg-monitor sweep --fuel "CH4=98.9,C2H6=1.1" --o2-dry 14.5 --air-moisture 0.01
        --che-inlet-temperature 100 --che-outlet-temperature 20:50:5 --result delta_d_g_kg
    """
    require_choice("The method", method, (*METHODS, "both"))
    kind = output and (".csv" if str(output) == "-" else output_format(output, (".csv", ".html")))
    case = Case(flags, sweeping=True)
    if not case.axes:
        raise InputError(
            "Nothing varies. Give an input a list, like 20,30,40, or a range, like 1:4:0.5."
        )
    computed = {
        m: case.calculate(m, uncertainty or ()) for m in (METHODS if method == "both" else [method])
    }
    available = [
        name for name in RESULTS if any(name in found.as_dict() for found in computed.values())
    ]
    names = [name.strip() for name in ",".join(result or ()).split(",") if name.strip()]
    for name in names:
        require_choice("The result", name, RESULTS)
        if name not in available:
            raise InputError(f"{name} does not follow from these inputs and this method.")
    names = names or [name for name in HEADLINES if name in available]
    results = {m: {name: getattr(found, name) for name in names} for m, found in computed.items()}
    if output and kind == ".html":
        from hrsg_monitor.analysis.output.sweep import Sweep, write_chart

        write_chart(
            output, Sweep(case.axes, results, case.typed, [] if result else _left_out(case))
        )
        return
    grid = np.meshgrid(*case.axes.values(), indexing="ij")
    rows_by_method = {
        m: np.array([*grid, *columns.values()]).reshape(len(grid) + len(names), -1).T
        for m, columns in results.items()
    }
    titles = [*case.axes, "method", *names]
    if output is None:
        _show_sweep(titles, rows_by_method, [RESULTS[name].decimals for name in names])
        return
    if str(output) == "-":
        _write_sweep(sys.stdout, titles, rows_by_method, len(grid))
        return
    with written_whole(output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        _write_sweep(file, titles, rows_by_method, len(grid))


def _left_out(case: Case) -> list[str]:
    """A sentence for each of the main results that these flags do not give."""
    from hrsg_monitor.readings.explain.missing_results import listed, needed_signals

    return [
        as_flags(f"“{RESULTS[name].label}” is left out. It needs {listed(needs)}.")
        for name, needs in needed_signals(case.signals, case.settings.choices).items()
        if name in HEADLINES
    ]


def _write_sweep(
    file: TextIO, titles: list[str], rows_by_method: dict[str, Any], axes: int
) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(titles)
    for method, rows in rows_by_method.items():
        for row in rows:
            cells = ["" if math.isnan(x) else f"{x:.10g}" for x in row.tolist()]
            writer.writerow([*cells[:axes], method, *cells[axes:]])


def _show_sweep(titles: list[str], rows_by_method: dict[str, Any], decimals: list[int]) -> None:
    if sum(map(len, rows_by_method.values())) > _MAX_TABLE_ROWS:
        raise InputError(f"That is more than {_MAX_TABLE_ROWS:,} rows. Add --output FILE.csv.")
    axes = titles.index("method")
    cells = [
        [*(f"{x:.6g}" for x in row[:axes]), method, *map(terminal.figure, row[axes:], decimals)]
        for method, rows in rows_by_method.items()
        for row in rows
    ]
    terminal.show(terminal.table([f">{title}" for title in titles], cells))
