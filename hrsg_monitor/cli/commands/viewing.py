"""`view` and `note`."""

from dataclasses import replace
from typing import Annotated

from hrsg_monitor import times
from hrsg_monitor.cli.commands.history_access import (
    load_for_history,
    open_journal,
    send_to_influxdb,
)
from hrsg_monitor.cli.options.flag_tables import argument, option
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.terminal import ConfigFile
from hrsg_monitor.errors import InputError


def view(
    config_file: ConfigFile,
    port: Annotated[
        int | None,
        option("NUMBER", "Serve on this port. The default is web.port.", min=0, max=65535),
    ] = None,
) -> None:
    """Show the stored history in a browser.

    This is the console without its live pages. It reads no source and stores no cycle, so it may
    run beside the service, on another port. Press Ctrl+C to stop it.

    Show what `backfill` has stored, at http://127.0.0.1:8080.
    $ hrsg-monitor view plant.toml --port 8080
    """
    terminal.exit_quietly_on_signals()
    from hrsg_monitor.service.viewer import Viewer

    config = load_for_history(config_file)
    open_journal(config).close()  # this says so if there is none
    if port is not None:
        config = replace(config, web=config.web.model_copy(update={"port": port}))
    terminal.run_until_stopped(Viewer(config).serve())


def note(
    config_file: ConfigFile,
    text: Annotated[str, argument("TEXT", "What was done, in up to 2,000 characters.")] = "",
    hrsg: Annotated[
        str | None, option("NAME", "The unit, if the configuration has several.", "--hrsg")
    ] = None,
    time: Annotated[
        str | None, option("TIME", "When it was done, such as 2025-05-14. The default is now.")
    ] = None,
    kind: Annotated[str, option("NAME", "Choose wash, instrument or other.")] = "other",
    signal: Annotated[
        str | None, option("NAME", "The signal whose instrument was changed or calibrated.")
    ] = None,
) -> None:
    """Note a wash, a changed instrument or another event.

    Notes show on trends and in the report. A wash gets its measured gain there, and the step that
    a changed instrument makes is not taken for a wash. To withdraw a note, use the History page.

    Note a wash.
    $ hrsg-monitor note plant.toml --time 2025-05-14 --kind wash "Washed by hand"
    """
    from hrsg_monitor.journal import notes
    from hrsg_monitor.service import host

    config = load_for_history(config_file)
    unit, *others = config.chosen(hrsg)
    if others:
        raise InputError(f"Name the unit with --hrsg: {', '.join(config.units)}.")
    zone = config.service.zone
    at = times.parse_time(time, zone) if time else times.now()
    new = notes.new(unit, at, kind, signal, text, host.user_name())
    with open_journal(config) as journal:
        notes.add(journal, unit.name, new)
    print(f"Noted on {unit.name}, at {times.iso(at, zone)}.")
    send_to_influxdb(config)
