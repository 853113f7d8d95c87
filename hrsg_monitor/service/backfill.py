"""`backfill`: from export files to the journal."""

from collections.abc import Sequence
from pathlib import Path

from hrsg_monitor.analysis.result_files import ResultWriter
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.raw import FROM_FILE
from hrsg_monitor.service.importing import Backfilled, Plan, Progress, new_spool, store
from hrsg_monitor.sources.exports.layout import folded
from hrsg_monitor.sources.exports.options import Options
from hrsg_monitor.sources.exports.reader import Outcome, Wanted, read_files
from hrsg_monitor.sources.exports.spool import Spool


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
        outcome = read_files(
            files, wanted, options, spool, lambda share: progress("Reading", share)
        )
        _require_columns(plans, wanted, outcome, spool)
        _refuse_rival_readings(wanted, spool)
        with Journal.in_folder(folder, config.service.zone, create=True) as journal:
            summaries = [
                store(
                    journal, plan, spool, options.every or config.service.interval, output, progress
                )
                for plan in plans
            ]
    notes += outcome.notes
    if twice := [
        f"{wanted[name].title} ({count:,})" for name, count in spool.conflicts.items() if count
    ]:
        notes.append(
            "Some times came twice with different values, and the last one stands: "
            f"{', '.join(twice)}."
        )
    return Backfilled(outcome.rows, summaries, notes)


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
                column = wanted.setdefault(key, Wanted(tag.column or "", [], is_flag))
                if not instrument.scales_files or (instrument.scale, instrument.offset) == (1, 0):
                    column.instruments.append(instrument)
    return wanted


def _require_columns(
    plans: Sequence[Plan], wanted: dict[str, Wanted], outcome: Outcome, spool: Spool
) -> None:
    lines = [
        f"{plan.unit.name} {name}: the files have {outcome.missing(wanted[key].title)}"
        for plan in plans
        for name, key in plan.columns.items()
        if key and key not in outcome.found
    ]
    if lines:
        hint = ["To read one unit only, add --hrsg NAME."] if len(plans) > 1 else []
        raise InputError("\n".join(lines + hint))
    for plan in plans:
        if not any(key in spool for key in plan.columns.values() if key):
            raise InputError(
                f"The files have the columns of {plan.unit.name}, and no readings in them."
            )


def _refuse_rival_readings(wanted: dict[str, Wanted], spool: Spool) -> None:
    """A few are an overlap of two exports. Many mean that the files are not what they seem."""
    spool.find_conflicts()
    for name, count in spool.conflicts.items():
        if count > max(10, spool.count(name) / 4):
            raise InputError(
                "In the files, most times come more than once, with different values of "
                f"{wanted[name].title}. "
                "If they are of different units, read one at a time, with --hrsg and --sheet. "
                "Otherwise export each row's full date and time in one column."
            )
