"""What the commands on stored history share: their flags, and the way to the journal."""

import gc
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from hrsg_monitor import times
from hrsg_monitor.cli.options.flag_tables import option
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.errors import InputError

if TYPE_CHECKING:
    from hrsg_monitor.config import Config
    from hrsg_monitor.journal.database import Journal
    from hrsg_monitor.replay.unit_replay import UnitSummary

START_HELP = "Start at this time, such as 2026-03-13 or 2026-03-13T06:00."
STOP_HELP = "Stop just before this time."
From = Annotated[
    str | None, option("TIME", f"{START_HELP} The default is the start of the history.", "--from")
]
To = Annotated[
    str | None, option("TIME", f"{STOP_HELP} The default is the end of the history.", "--to")
]
OneUnit = Annotated[
    str | None, option("NAME", "Use only this unit. The default is all units.", "--hrsg")
]


def load_for_history(config_file: Path) -> "Config":
    from hrsg_monitor.config import load_config
    from hrsg_monitor.service import logs

    config = load_config(config_file)
    logs.configure(zone=config.service.zone)
    terminal.note_unconfigured_units(config)
    # Reading history makes millions of short-lived tuples. Collect garbage less often, for speed.
    gc.set_threshold(200_000)
    return config


def open_journal(config: "Config") -> "Journal":
    from hrsg_monitor.journal.database import Journal

    return Journal.in_folder(config.service.data_dir, config.service.zone)


def chosen_period(config: "Config", start: str | None, stop: str | None) -> tuple[int, int]:
    zone = config.service.zone
    first = times.EARLIEST if start is None else times.parse_time(start, zone)
    last = times.LATEST if stop is None else times.parse_time(stop, zone)
    if first >= last:
        raise InputError("The period is empty: --from must be before --to.")
    return first, last


def add_to_audit_log(journal: "Journal", text: str) -> None:
    from hrsg_monitor.journal import audit
    from hrsg_monitor.service import host

    audit.record(journal, "history", host.user_name(), text)


def send_to_influxdb(config: "Config", summaries: "Sequence[UnitSummary]" = ()) -> None:
    """Sends what a command has changed, and the exchangers' health that follows from it."""
    if config.influxdb is None:
        return
    from hrsg_monitor.analysis.fouling.daily_health import daily_health
    from hrsg_monitor.service.delivery import deliver

    with open_journal(config) as journal:
        for unit in (unit for unit in config.units.values() if unit.model.has_exchanger):
            daily_health(journal, unit).store(journal)
    with terminal.progress_bars() as progress:
        outcome = deliver(config, progress, any(s.tally.overwritten for s in summaries))
    print(outcome)
