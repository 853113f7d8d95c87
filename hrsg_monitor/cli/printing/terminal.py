"""What the commands share: tables, progress, JSON, and stopping on a signal."""

import json
import math
import signal
import sys
from collections.abc import Callable, Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from hrsg_monitor import times
from hrsg_monitor.cli.options.flag_tables import argument, option
from hrsg_monitor.cli.printing.symbols import printable
from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.thermo.results import Result
from hrsg_monitor.units.display import METRIC, US, Display

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.table import Table

    from hrsg_monitor.config import Config

ConfigFile = Annotated[Path, argument("CONFIG", "The configuration file, such as plant.toml.")]
Units = Annotated[
    str, option("NAME", "Show the table in metric or us units. JSON is always metric.")
]
AsJson = Annotated[bool, option(None, "Print the results as JSON.", "--json")]


def require_new_file(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists already. Name another file.")


def figure(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}" if math.isfinite(value) else "–"


def six_digits(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.6g}"


def percentage(percent: float | None) -> str:
    """Rounded down, so that 100 % means no fault at all."""
    return "–" if percent is None else f"{math.floor(10 * percent + 1e-6) / 10:.1f} %"


def local_time(time: int, zone: tzinfo) -> str:
    return times.to_datetime(time, zone).strftime("%Y-%m-%d %H:%M")


def note_unconfigured_units(config: "Config") -> None:
    """Says so if the journal has history of a unit that is no longer in the configuration."""
    from hrsg_monitor.service.orphans import orphan_notice

    if notice := orphan_notice(config):
        print(f"Note: {notice}", file=sys.stderr)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> "Table":
    """A title that starts with ">" makes its column right-aligned. Cells are text, never markup."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    grid = Table(
        box=box.SIMPLE_HEAD,
        show_header=any(t.strip(">") for t in titles),
        show_edge=False,
        pad_edge=False,
    )
    for heading in titles:
        grid.add_column(
            Text(printable(heading.lstrip(">"))),
            justify="right" if heading.startswith(">") else "left",
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


def show(grid: "RenderableType") -> None:
    from rich.console import Console

    # Rows are not wrapped when the output goes to a pipe, so that `grep` finds whole rows.
    Console(width=None if sys.stdout.isatty() else 1000).print(grid)


def display_for(units: str) -> Display:
    require_choice("--units", units, ("metric", "us"))
    return US if units == "us" else METRIC


def show_results(
    values: Mapping[str, float],
    definitions: Mapping[str, Result],
    as_json: bool,
    display: Display = METRIC,
) -> None:
    if as_json:
        print(
            json.dumps(
                {name: value if math.isfinite(value) else None for name, value in values.items()}
            )
        )
        return
    rows = []
    for name, value in values.items():
        result = definitions[name]
        if math.isfinite(value) and not name.endswith(("_low", "_high")):
            unit = display.unit(result.unit, name)
            shown, low, high = (
                figure(unit(values.get(key, math.nan)), unit.decimals(result.decimals))
                for key in (name, f"{name}_low", f"{name}_high")
            )
            after = unit.symbol if low == "–" else f"{unit.symbol}  (95 %: {low} to {high})"
            rows.append((result.label, shown, after, name))
    show(table(("", ">", "", ""), rows))


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    tasks: dict[str, TaskID] = {}
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bars:

        def advance(stage: str, share: float) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=1)
                if bars.disable:
                    print(f"{stage}…", file=sys.stderr)
            bars.update(tasks[stage], completed=share)

        yield advance


def _stop_signals() -> list[signal.Signals]:
    """Windows stops a service with Ctrl+C, which is SIGINT, or with Ctrl+Break."""
    names = ("SIGINT", "SIGTERM", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def exit_quietly_on_signals() -> None:
    """Lets Ctrl+C end the program without a traceback, until `run_until_stopped` handles it."""
    for number in _stop_signals():
        signal.signal(number, lambda *_: sys.exit(0))


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """The first stop signal cancels the work. Later ones are ignored, so that it can clean up."""
    import asyncio

    async def run_with_handlers() -> None:
        task, loop = asyncio.create_task(work), asyncio.get_running_loop()

        def stop(*_: object) -> None:
            for number in _stop_signals():
                signal.signal(number, signal.SIG_IGN)
            loop.call_soon_threadsafe(task.cancel)

        for number in _stop_signals():
            signal.signal(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(run_with_handlers())
