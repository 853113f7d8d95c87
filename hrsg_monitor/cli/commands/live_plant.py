"""`init`, `check` and `run`."""

import gc
import math
import signal
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from hrsg_monitor.cli.options.file_flags import IMPORT_FLAGS, LAYOUT_FLAGS
from hrsg_monitor.cli.options.flag_tables import argument, option, with_flags
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.terminal import ConfigFile
from hrsg_monitor.errors import InputError, OperationError
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.thermo.results import HEADLINES, MARGINS, RESULTS
from hrsg_monitor.units.display import METRIC, Display

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

    from rich.table import Table

    from hrsg_monitor.config import Config
    from hrsg_monitor.journal.cycle_series import Cycle
    from hrsg_monitor.readings.explain.health import InstrumentHealth
    from hrsg_monitor.service.checking import CheckResult
    from hrsg_monitor.sources.findings import Finding

# The dew point, each margin, the safe feedwater temperature, and then the other headlines.
_SHOWN = dict.fromkeys((*HEADLINES[:1], *MARGINS, "safe_feedwater_c", *HEADLINES))
_VERDICTS = {True: "ok", False: "FAILED", None: "not tried"}


@with_flags(LAYOUT_FLAGS)
def init(
    file: Annotated[Path, argument("CONFIG", "The configuration file to write.")] = Path(
        "plant.toml"
    ),
    export: Annotated[
        Path | None,
        option("FILE", "Draft the configuration from the columns of this export file.", "--from"),
    ] = None,
    match: Annotated[
        str, option("TEXT", "With --from, prefer the columns that have this text in their name.")
    ] = "",
    **flags: Any,
) -> None:
    """Write a first configuration file.

    Without --from, it is a starter for a live plant, and you put your own tags in it. An existing
    file is never overwritten.

    Write a starter configuration for a live plant.
    $ hrsg-monitor init live.toml

    Draft a configuration from an export file.
    $ hrsg-monitor init plant.toml --from export.csv
    """
    terminal.require_new_file(file)
    if export:
        from hrsg_monitor.cli.commands import file_preview

        contents, draft = file_preview.draft_from(export, flags, match)
        _write_new(file, draft.text.encode())
        file_preview.show_draft(file, export, flags, contents, draft)
        return
    if match or any(flags.values()):
        raise InputError("These flags say how to read an export. Give it with --from FILE.")
    _write_new(file, (Path(__file__).parent / "starter.toml").read_bytes())
    print(f"Wrote {file}. Put in your plant's addresses, which `browse URL` lists. Then:")
    print(f"  hrsg-monitor check {file}\n  hrsg-monitor run {file}")
    print("As it stands, it reads the plant that `hrsg-monitor simulate` serves.")
    print(
        "For completion in an editor, run `hrsg-monitor schema > plant.schema.json`, and make "
        "`#:schema ./plant.schema.json` the first line."
    )


def _write_new(file: Path, content: bytes) -> None:
    with file.open("xb") as target:
        target.write(content)


def headline_table(
    cycles: "Mapping[str, Cycle]", title: str = "", display: Display = METRIC
) -> "Table":
    results, rows = [cycle.results() for cycle in cycles.values()], []
    stored = {name for cycle in cycles.values() for name in cycle.setup.result_names}
    for name in (name for name in _SHOWN if name in stored):
        result = RESULTS[name]
        unit = display.unit(result.unit, name)
        figures = (
            terminal.figure(unit(r.get(name, math.nan)), unit.decimals(result.decimals))
            for r in results
        )
        rows.append((result.label, *figures, unit.symbol))
    rows.append(("Quality", *(Quality(cycle.quality).label for cycle in cycles.values()), ""))
    return terminal.table((title, *(f">{name}" for name in cycles), ""), rows)


@with_flags(IMPORT_FLAGS)
def check(
    config_file: ConfigFile,
    files: Annotated[
        list[Path] | None, argument("FILE", "Export files to read instead of the plant.")
    ] = None,
    offline: Annotated[
        bool, option(None, "Check only the configuration, and connect to nothing.", "--offline")
    ] = False,
    send_test: Annotated[
        bool, option(None, "Send a test message to each [notify.NAME] receiver.", "--send-test")
    ] = False,
    **flags: Any,
) -> None:
    """Check a configuration against the plant or an export file.

    The command reads each tag, shows its value, and says what looks wrong. It stores no results.

    Read each tag of the plant once.
    $ hrsg-monitor check plant.toml

    Try the configuration on an export file.
    $ hrsg-monitor check plant.toml export.csv
    """
    from hrsg_monitor.config import load_config

    config = load_config(config_file)
    print(f"{config_file} is valid: {len(config.units)} unit(s), {len(config.sources)} source(s).")
    terminal.note_unconfigured_units(config)
    _show_missing_results(config)
    if files:
        from hrsg_monitor.cli.commands import file_preview

        file_preview.try_files(config, files, flags)
    elif not offline:
        _check_live(config, send_test)


def _check_live(config: "Config", send_test: bool) -> None:
    import asyncio
    import logging

    from hrsg_monitor.cli.commands import file_preview
    from hrsg_monitor.service import checking, logs

    logs.configure(level=logging.ERROR)
    for unit in (unit for unit in config.units.values() if unit.reads_only_files):
        file_preview.show_columns(unit)
    live = {name: unit for name, unit in config.units.items() if not unit.reads_only_files}
    checked = asyncio.run(checking.check(replace(config, units=live), send_test))
    if problems := _show_check_result(checked, config.service.zone, config.display):
        raise OperationError("\n".join(["", *map(config.display.text, problems)]))
    if not live:
        print("\nThis configuration reads export files, and no plant. To try it on one:")
        print(f"  hrsg-monitor check {config.path} FILE")
    elif idle := [name for name, c in checked.cycles.items() if c.quality == Quality.OFFLINE]:
        print(
            f"\nEverything answers. Offline: {', '.join(idle)}. The readings of a unit at rest "
            "are not judged, so check again when it runs."
        )
    else:
        print("\nEverything answers, and every reading is usable.")


def _show_missing_results(config: "Config") -> None:
    from hrsg_monitor.readings.explain.missing_results import missing_results

    by_advice: dict[tuple[str, ...], list[str]] = {}
    for name, unit in config.units.items():
        off = [
            f"The alarm {rule.name} is configured, but it stays off without {rule.watch}."
            for rule in unit.alarms_without_input
        ]
        by_advice.setdefault((*missing_results(unit.model), *off), []).append(name)
    for advice, units in by_advice.items():
        if advice:
            print(f"\nMore signals would give {', '.join(units)} more results:")
            print("\n".join(f"  {sentence}" for sentence in advice))


def _health_cells(
    finding: "Finding", health: "InstrumentHealth | None", zone: tzinfo
) -> tuple[str, str]:
    """When the instrument entered its present state, and the % of the time that it was good."""
    if health is None:
        return "–", "–"
    since = health.since if health.status == finding.status else finding.since
    return terminal.local_time(since, zone), terminal.percentage(health.good_pct)


def _show_check_result(checked: "CheckResult", zone: tzinfo, display: Display) -> list[str]:
    """Prints the tables, and returns a line for each problem that the user must fix."""
    from hrsg_monitor.sources.findings import causes

    probes = [*checked.sources, *checked.outlets]
    problems = [f"{probe.name}: {probe.text}" for probe in probes if probe.ok is False]
    if rows := [[probe.name, _VERDICTS[probe.ok], probe.text] for probe in probes]:
        print()
        terminal.show(terminal.table(("", "", ""), rows))
    for hrsg, findings in checked.findings.items():
        rows = [
            [
                f.name,
                f.location,
                terminal.six_digits(f.raw),
                terminal.six_digits(unit(f.value)),
                unit.symbol,
                f.verdict,
            ]
            for f in findings
            for unit in [display.unit(f.unit, f.name.partition(":")[0])]
        ]
        titles = [hrsg, "Read from", ">Raw", ">Value", "", "Quality"]
        if health := checked.health.get(hrsg):
            titles += ["Since", ">Good, last 7 days"]
            rows = [
                [*row, *_health_cells(f, health.get(f.name), zone)]
                for row, f in zip(rows, findings, strict=True)
            ]
        print()
        terminal.show(terminal.table(titles, rows))
        print()
        terminal.show(headline_table({hrsg: checked.cycles[hrsg]}, display=display))
        answered = [finding for finding in findings if not finding.source_down]
        notes = causes(f for f in answered if f.problem and not f.is_fault)
        for note in notes + [f"{f.name}: " + f.suspicion for f in answered if f.suspicion]:
            print(f"Note: {hrsg} {display.text(note)}")
        problems += [f"{hrsg} " + cause for cause in causes(f for f in answered if f.is_fault)]
    return problems


def run(config_file: ConfigFile) -> None:
    """Run the monitoring service and its web console.

    The service reads the plant, stores the results and raises alarms. Press Ctrl+C to stop it.

    Monitor the plant that plant.toml describes.
    $ hrsg-monitor run plant.toml
    """
    terminal.exit_quietly_on_signals()
    _on_hangup(lambda: None)  # there is nothing to reload yet
    import asyncio

    from hrsg_monitor.config import load_config
    from hrsg_monitor.service import logs
    from hrsg_monitor.service.live import Service

    config = load_config(config_file)
    logs.configure(config.service.log_format == "json", config.service.zone)

    async def serve() -> None:
        service = Service(config)
        _on_hangup(service.reload_soon)
        async with service.running():
            gc.freeze()  # what is loaded by now lives until the end, and need not be checked
            await asyncio.Future()

    terminal.run_until_stopped(serve())


def _on_hangup(action: "Callable[[], None]") -> None:
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, lambda *_: action())
