"""The `hrsg-monitor` command. Each subcommand imports what it needs when it runs, to start fast."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from hrsg_monitor.cli.commands import (
    admin,
    browse,
    calc,
    fuel_figures,
    live_plant,
    simulation,
    stored_history,
    study,
    viewing,
)
from hrsg_monitor.cli.options.flag_tables import option
from hrsg_monitor.cli.printing import symbols
from hrsg_monitor.cli.printing.help_pages import CommandHelp, ProgramHelp
from hrsg_monitor.errors import InputError, InputWarning, OperationError, describe

app = typer.Typer(
    cls=ProgramHelp,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_COMMANDS_BY_TASK: dict[str, list[Callable[..., None]]] = {
    "Try it without a plant": [simulation.demo, simulation.simulate],
    "Connect and monitor a plant": [
        live_plant.init,
        admin.schema,
        browse.browse,
        live_plant.check,
        live_plant.run,
        admin.reload,
    ],
    "Work with history": [
        stored_history.backfill,
        viewing.view,
        stored_history.report,
        study.study,
        stored_history.export,
        viewing.note,
    ],
    "Correct the history": [
        stored_history.recalculate,
        stored_history.discard,
        admin.rename,
        stored_history.resend,
    ],
    "Calculate from values that you give": [
        calc.calc,
        calc.sweep,
        fuel_figures.fuel,
        fuel_figures.calorimeter,
    ],
    "Manage stored data and access": [
        admin.backup,
        admin.restore,
        admin.password,
        admin.token,
    ],
}
for task, commands in _COMMANDS_BY_TASK.items():
    for command in commands:
        app.command(cls=CommandHelp, rich_help_panel=task)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("hrsg-monitor"))
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, option(None, "Show the version.", "--version", callback=_show_version)
    ] = False,
) -> None:
    """Monitor the condensing heat exchanger behind a gas turbine's heat recovery steam generator
    (HRSG): its dew point, its condensation and the efficiency that it gains.

    Readings, results and alarms are stored in one database file, the journal. For the options of
    a command, run `hrsg-monitor COMMAND --help`.

    Run a simulated plant, with its console at http://127.0.0.1:8080.
    $ hrsg-monitor demo

    Write a simulated year as an export file, to try other commands on.
    $ hrsg-monitor simulate --write-export export.csv

    Draft a configuration from an export file.
    $ hrsg-monitor init plant.toml --from export.csv

    Compute and store the history in an export file.
    $ hrsg-monitor backfill plant.toml export.csv

    Write a report on all of the stored history.
    $ hrsg-monitor report plant.toml --output report.html
    """


def main() -> None:
    # A poll or an OPC UA server makes thousands of objects, and few of them are cyclic garbage.
    gc.set_threshold(50_000)
    symbols.spell_out_in_output()
    # As an exception, so that a command that is told to end removes its drafts.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda text, *_: print(f"Warning: {text}", file=sys.stderr)
            app(prog_name="hrsg-monitor")
    except Exception as error:
        if os.environ.get("HRSG_MONITOR_DEBUG"):
            raise
        print(_error_message(error), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _error_message(error: Exception) -> str:
    if isinstance(error, InputError | OperationError):
        return str(error)
    if type(error).__module__ == "apsw":  # by name, since most commands never import it
        return f"The journal cannot be used: {error}. Check the disk, or `restore` a backup."
    if isinstance(error, OSError):
        parts = (error.filename, error.strerror or describe(error))
        return ": ".join(str(part) for part in parts if part) + "."
    return (
        f"Unexpected {type(error).__name__}: {describe(error)}. Set HRSG_MONITOR_DEBUG=1 to "
        "see where."
    )
