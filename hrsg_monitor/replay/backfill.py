"""`backfill`: from export files to the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hrsg_monitor import times
from hrsg_monitor.analysis.output.table_writer import ResultWriter
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import InputError
from hrsg_monitor.historian.columns.titles import folded
from hrsg_monitor.historian.on_change import describe_holds
from hrsg_monitor.historian.options import Options
from hrsg_monitor.historian.reader import read_files, refuse_many_conflicts
from hrsg_monitor.historian.spool import Spool
from hrsg_monitor.historian.unit_check import check_units
from hrsg_monitor.historian.wanted_series import Outcome, WantedSeries
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.instruments import Instrument
from hrsg_monitor.readings.raw import FROM_FILE
from hrsg_monitor.replay.importing import (
    Backfilled,
    Plan,
    Progress,
    new_spool,
    require_room,
    store,
)


@dataclass
class Wanted:
    """A column that the configuration asks for."""

    title: str
    is_flag: bool
    # The column's unit must agree with the units of these.
    instruments: list[Instrument] = field(default_factory=list)
    unit: str = ""  # as it is configured
    has_max_age: bool = False


def backfill(
    config: Config,
    units: Sequence[Unit],
    files: Sequence[Path],
    options: Options,
    output: ResultWriter | None,
    progress: Progress,
) -> Backfilled:
    """Stores a page at a time and skips what is unchanged, so it can be stopped and repeated."""
    notes: list[str] = []
    plans = [plan for unit in units if (plan := _plan(config, unit, notes))]
    if not plans:
        raise InputError(
            f'{config.path}: no signal has a column. Name each in the file: column = "TT102".'
        )
    wanted = _wanted(plans)
    folder = config.service.data_dir
    with new_spool(folder) as spool:
        titles = [column.title for column in wanted.values()]
        stated = {} if options.ignore_units else {name: w.unit for name, w in wanted.items()}
        request = WantedSeries(titles, spool.add, lambda name: wanted[name].is_flag, stated)
        options = replace(options, unpack_into=folder)
        outcome = read_files(files, request, options, lambda share: progress("Reading", share))
        _require_columns(plans, wanted, outcome, spool)
        if not options.ignore_units:
            _check_units(wanted, outcome)
        if not options.keep_last:
            refuse_many_conflicts(spool, outcome, lambda name: wanted[name].title)
        holds = {wanted[n].title: t for n, t in spool.holds().items() if not wanted[n].has_max_age}
        require_room(output, plans, spool)
        with Journal.in_folder(folder, config.service.zone, create=True) as journal:
            summaries = [
                store(
                    journal, plan, spool, options.every or config.service.interval, output, progress
                )
                for plan in plans
            ]
    notes += outcome.notes + describe_holds(holds)
    if (last := max(summary.last or 0 for summary in summaries)) > times.now() + times.MINUTE:
        notes.append(
            f"The rows reach {times.format_duration(last - times.now())} into the future. If their "
            "time zone was wrong, `discard` them, and import them again with --timezone."
        )
    if twice := [
        f"{wanted[name].title} ({count:,})" for name, count in spool.conflicts.items() if count
    ]:
        notes.append(
            "Some times came twice with different values, and the last one stands: "
            f"{', '.join(twice)}."
        )
    return Backfilled(outcome.rows, summaries, notes, list(dict.fromkeys(outcome.how_read))[:4])


def _plan(config: Config, unit: Unit, notes: list[str]) -> Plan | None:
    tags = {name: unit.tags[name] for name in unit.model.measured}
    if not any(tag.column for tag in tags.values()):
        notes.append(f"{unit.name} is left out: none of its signals has a column.")
        return None
    available = [name for name, tag in tags.items() if tag.column or tag.fallback is not None]
    lacking = ", ".join(name for name in tags if name not in available)
    model = unit.model.with_only(available)
    if model is None:
        raise InputError(
            f"{config.path}: hrsg.{unit.name} cannot do without {lacking}. Give each a column "
            "or a fallback."
        )
    if lacking:
        notes.append(f"{unit.name} is computed without {lacking}: no column is configured.")
    columns = {name: folded(tags[name].column or "") or None for name in model.measured}
    return Plan(unit, model, columns, FROM_FILE)


def _wanted(plans: Sequence[Plan]) -> dict[str, Wanted]:
    wanted: dict[str, Wanted] = {}
    for plan in plans:
        for instrument in plan.model.instruments:
            if key := plan.columns.get(instrument.name):
                tag = plan.unit.tags[instrument.name]
                is_flag = instrument.is_flag or instrument.input == "heartbeat"
                column = wanted.setdefault(key, Wanted(tag.column or "", is_flag))
                if not instrument.scales_files or (instrument.scale, instrument.offset) == (1, 0):
                    column.instruments.append(instrument)
                    if not is_flag:
                        column.unit = tag.unit or instrument.signal.unit
                column.has_max_age |= tag.max_age is not None
    return wanted


def _require_columns(
    plans: Sequence[Plan], wanted: dict[str, Wanted], outcome: Outcome, spool: Spool
) -> None:
    lines = [
        f"{plan.unit.name} {name}: the files have {outcome.missing(wanted[key].title)}"
        for plan in plans
        for name, key in plan.columns.items()
        if key and key not in outcome.units
    ]
    if lines:
        hint = ["To read one unit only, add --hrsg NAME."] if len(plans) > 1 else []
        raise InputError("\n".join(lines + hint))
    for plan in plans:
        if not any(key in spool for key in plan.columns.values() if key):
            raise InputError(
                f"The files have the columns of {plan.unit.name}, and no readings in them."
            )


def _check_units(wanted: dict[str, Wanted], outcome: Outcome) -> None:
    for name, column in wanted.items():
        for instrument in column.instruments:
            check_units(column.title, outcome.units[name], instrument, outcome.usual_step(name))
