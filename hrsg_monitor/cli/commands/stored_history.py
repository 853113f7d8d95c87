"""`backfill`, `recalculate`, `discard`, `export`, `report` and `resend`."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hrsg_monitor import times
from hrsg_monitor.cli.commands.history_access import (
    START_HELP,
    STOP_HELP,
    From,
    OneUnit,
    To,
    add_to_audit_log,
    chosen_period,
    load_for_history,
    open_journal,
    send_to_influxdb,
)
from hrsg_monitor.cli.options.file_flags import IMPORT_FLAGS, options_from
from hrsg_monitor.cli.options.flag_tables import argument, option, with_flags
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.summaries import show_summaries
from hrsg_monitor.cli.printing.terminal import ConfigFile
from hrsg_monitor.errors import InputError
from hrsg_monitor.outputs import OutputInUse, output_format

if TYPE_CHECKING:
    pass

WithReadings = Annotated[
    bool, option(None, "Add the readings to the file that --output names.", "--with-readings")
]


@with_flags(IMPORT_FLAGS)
def backfill(
    config_file: ConfigFile,
    files: Annotated[
        list[Path] | None,
        argument(
            "FILE", "The export files to read: CSV, xlsx or Parquet, or a zip or gzip of them."
        ),
    ] = None,
    from_sources: Annotated[
        bool,
        option(
            None,
            "Read the history that the OPC UA servers keep, instead of files. Add --from.",
            "--from-sources",
        ),
    ] = False,
    since: Annotated[
        str | None,
        option("TIME", "With --from-sources, start at this time, such as 2026-03-13.", "--from"),
    ] = None,
    until: Annotated[
        str | None,
        option("TIME", "With --from-sources, stop at this time. The default is now.", "--to"),
    ] = None,
    output: Annotated[
        Path | None, option("FILE", "Also write the results to a .csv, .parquet or .xlsx file.")
    ] = None,
    hrsg: OneUnit = None,
    with_readings: WithReadings = False,
    **flags: Any,
) -> None:
    """Compute and store the results of past readings.

    The readings come from a historian's export files, or from the plant's OPC UA servers. If a file
    can be read in more than one way, the command stops and names the option to add.

    Compute and store the history in an export file.
    $ hrsg-monitor backfill plant.toml export.csv

    Also write the results to a file.
    $ hrsg-monitor backfill plant.toml export.csv --output results.csv
    """
    from hrsg_monitor.analysis.output.table_writer import ResultWriter
    from hrsg_monitor.historian.options import quoted
    from hrsg_monitor.replay.backfill import backfill
    from hrsg_monitor.replay.from_sources import backfill_from_sources

    files = files or []
    if bool(files) == from_sources or from_sources != bool(since) or (until and not since):
        raise InputError("Give the files to read, or else --from-sources with --from TIME.")
    config = load_for_history(config_file)
    options = options_from(flags, config.service.timezone)
    if output and output.resolve() in [file.resolve() for file in files]:
        raise InputError(f"{output} is one of the files to read. Name another --output.")
    if with_readings and not output:
        raise InputError("--with-readings goes with --output FILE.")
    output_error = None
    try:
        with (
            ResultWriter(output, config.service.zone, with_readings)
            if output
            else nullcontext() as writer,
            terminal.progress_bars() as progress,
        ):
            if from_sources:
                period = chosen_period(config, since, until or times.iso(times.now()))
                done = backfill_from_sources(config, config.chosen(hrsg), period, writer, progress)
            else:
                done = backfill(config, config.chosen(hrsg), files, options, writer, progress)
    except OutputInUse as error:
        output_error = error
        print(error, file=sys.stderr)
    origin = "readings from the sources" if from_sources else f"rows from {len(files)} file(s)"
    print(f"Read {done.rows_read:,} {origin}.", *done.how_read, sep="\n")
    show_summaries(config, done.units, done.notes)
    send_to_influxdb(config, done.units)
    print(f"\nTo see it in a browser: hrsg-monitor view {quoted(str(config_file))}")
    if output_error:
        raise typer.Exit(1)


def recalculate(
    config_file: ConfigFile, start: From = None, stop: To = None, hrsg: OneUnit = None
) -> None:
    """Compute the stored results again with today's configuration.

    Use this after you correct a unit of measurement, a scale or a fuel. The stored readings do not
    change.

    Compute the results again from 1 December 2025.
    $ hrsg-monitor recalculate plant.toml --from 2025-12-01
    """
    from hrsg_monitor.replay.recalculation import recalculate

    config = load_for_history(config_file)
    with open_journal(config) as journal, terminal.progress_bars() as progress:
        summaries, notes = recalculate(
            journal, config.chosen(hrsg), *chosen_period(config, start, stop), progress
        )
        changed = ", ".join(
            f"{s.tally.stored:,} cycles of {s.name}" for s in summaries if s.tally.stored
        )
        if changed:
            add_to_audit_log(journal, " ".join([f"Recalculated {changed}.", *notes]))
    show_summaries(config, summaries, notes)
    send_to_influxdb(config, summaries)


def discard(
    config_file: ConfigFile,
    start: Annotated[str, option("TIME", START_HELP, "--from")],
    stop: Annotated[str, option("TIME", STOP_HELP, "--to")],
    hrsg: OneUnit = None,
) -> None:
    """Remove what `backfill` stored for a period.

    Use this after a wrong import. What the running service recorded is not removed.

    Remove what was imported for 13 March 2025.
    $ hrsg-monitor discard plant.toml --from 2025-03-13 --to 2025-03-14
    """
    from hrsg_monitor.journal.rewriting import revisions

    config = load_for_history(config_file)
    with open_journal(config) as journal:
        for unit in config.chosen(hrsg):
            count = revisions.discard_imported(
                journal, unit.name, *chosen_period(config, start, stop)
            )
            print(f"{unit.name}: removed {count:,} imported rows.")
            if count:
                add_to_audit_log(
                    journal,
                    f"Discarded {count:,} imported rows of {unit.name}, from {start} to {stop}.",
                )
    send_to_influxdb(config)


def export(
    config_file: ConfigFile,
    output: Annotated[Path, option("FILE", "Write to this .csv, .parquet or .xlsx file.")],
    start: From = None,
    stop: To = None,
    every: Annotated[
        str | None,
        option(
            "DURATION",
            "Write one row for each period of this length, such as 1h, 1d, month or year.",
        ),
    ] = None,
    totals: Annotated[
        bool, option(None, "Write each period's totals, instead of its means.", "--totals")
    ] = False,
    hrsg: OneUnit = None,
    with_readings: WithReadings = False,
) -> None:
    """Write the stored results to a file.

    Write daily means to a workbook.
    $ hrsg-monitor export plant.toml --output daily.xlsx --every 1d

    Write each month's heat, water, CO₂ and other totals.
    $ hrsg-monitor export plant.toml --output months.xlsx --every month --totals
    """
    from hrsg_monitor.analysis.output.stored_results import Export
    from hrsg_monitor.analysis.output.table_writer import ResultWriter

    if totals and with_readings:
        raise InputError("Readings have no totals. Leave out --with-readings, or --totals.")
    config = load_for_history(config_file)
    wanted = Export(*chosen_period(config, start, stop), every, totals)
    with (
        ResultWriter(output, config.service.zone, with_readings) as writer,
        open_journal(config) as journal,
    ):
        wanted.write(journal, config.chosen(hrsg), config.prices, writer)
    print(f"Wrote {writer.rows:,} rows to {output}.")


def report(
    config_file: ConfigFile,
    output: Annotated[Path | None, option("FILE", "Write the report to this .html file.")] = None,
    start: From = None,
    stop: To = None,
    hrsg: OneUnit = None,
    compare_with: Annotated[
        str | None,
        option(
            "PERIOD",
            "Compare with the same dates of last-year, or with the period that starts on this "
            "day. The default is the period just before.",
        ),
    ] = None,
    as_json: Annotated[
        bool, option(None, "Print the report's figures as JSON, one line for each unit.", "--json")
    ] = False,
) -> None:
    """Write a performance report that you can print.

    Give --output, --json or both.

    Write a report on all of the stored history.
    $ hrsg-monitor report plant.toml --output report.html
    """
    from hrsg_monitor.analysis.output import charts
    from hrsg_monitor.analysis.report import flat, gathering, page

    if output:
        output_format(output, (".html",))
    elif not as_json:
        raise InputError("Give --output FILE.html, or --json.")
    config = load_for_history(config_file)
    first, last = chosen_period(config, start, stop)
    with open_journal(config) as journal:
        reports = gathering.gather(
            journal,
            config,
            config.chosen(hrsg),
            first if start else None,
            last if stop else None,
            compare_with,
        )
        if output:
            charts.write_page(output, page.render(journal, config, reports))
    for unit in (unit for unit in reports if unit.notice):
        print(f"Note: {unit.name}: {unit.notice}", file=sys.stderr)
    if as_json:
        print(*(json.dumps(flat.flat(unit, config)) for unit in reports), sep="\n")
    else:
        print(f"Wrote {output}.")


def resend(
    config_file: ConfigFile, start: From = None, stop: To = None, hrsg: OneUnit = None
) -> None:
    """Send the stored results and alarms to InfluxDB again.

    Use this to fill a new or repaired database. The configuration must have an [influxdb] section.

    Send 13 March 2025 to InfluxDB again.
    $ hrsg-monitor resend plant.toml --from 2025-03-13 --to 2025-03-14
    """
    from hrsg_monitor.alarms.rules import SERVICE
    from hrsg_monitor.journal import outbox, purges

    config = load_for_history(config_file)
    if config.influxdb is None:
        raise InputError(f"{config_file} has no [influxdb] to send to.")
    with open_journal(config) as journal:
        for name in [unit.name for unit in config.chosen(hrsg)] + ([] if hrsg else [SERVICE]):
            outbox.resend(journal, name, *chosen_period(config, start, stop))
        purges.ask_again(journal, config.influxdb.bucket)
    send_to_influxdb(config)
