"""From readings of the past, whether of files or of a server, to the journal."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from hrsg_monitor.analysis.output.table_writer import ResultWriter
from hrsg_monitor.config import Unit
from hrsg_monitor.historian.alignment import aligned, by_hour
from hrsg_monitor.historian.spool import Spool
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.cycle_series import Series, Setup, pack_readings
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting import revisions
from hrsg_monitor.journal.rewriting.alarm_history import AlarmRewriter
from hrsg_monitor.outputs import draft_folder
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.replay.unit_replay import Replay, UnitSummary
from hrsg_monitor.thermo.numerics.arrays import Mask

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Backfilled:
    rows_read: int
    units: list[UnitSummary]
    notes: list[str]
    how_read: Sequence[str] = ()  # how the files' times and qualities were understood


@dataclass(frozen=True)
class Plan:
    unit: Unit
    model: UnitModel
    columns: dict[str, str | None]  # the series of each measured instrument in the spool
    origin: int  # the mark that says where the readings came from


@contextmanager
def new_spool(folder: Path) -> Iterator[Spool]:
    """A spool in the data folder, since the system's temporary folder is often in memory."""
    folder.mkdir(parents=True, exist_ok=True)
    with draft_folder(folder) as drafts, tempfile.TemporaryFile(dir=drafts) as file:
        yield Spool(file)


def require_room(output: ResultWriter | None, plans: Sequence[Plan], spool: Spool) -> None:
    """Refuses an output that would be too long, before anything is stored."""
    series = [list({key for key in plan.columns.values() if key}) for plan in plans]
    if output and sum(spool.count(key) for keys in series for key in keys) > output.max_rows:
        output.require_room(sum(map(spool.count_times, series)))


def store(
    journal: Journal,
    plan: Plan,
    spool: Spool,
    lone_step: int,
    output: ResultWriter | None,
    progress: Progress,
) -> UnitSummary:
    unit, setup, replay = plan.unit, Setup.of(plan.model), Replay(plan.unit, journal)
    alarms = AlarmRewriter(journal, unit.name, [rule.name for rule in unit.rules])
    for window, share in spool.windows(list({key for key in plan.columns.values() if key})):
        for found, opening in aligned(window, unit, plan.columns, lone_step, plan.origin):
            rows, source = by_hour(found, journal.calendar)
            in_files = rows.times == found.times[source]
            evaluation = replay.evaluate(plan.model, rows, counted=in_files)
            readings = pack_readings(rows, evaluation.status[evaluation.table.measured])
            computed = replay.cycles(evaluation, rows, setup, readings)
            if output:
                output.add_cycles(computed[in_files])
            store_step = partial(_store_step, journal, computed, opening[source], replay.summary)
            replay.store(journal, alarms, evaluation, computed, store_step)
        progress(f"Computing {unit.name}", share)
        rollups.refresh(journal, unit.name)
    return replay.summary


def _store_step(
    journal: Journal, computed: Series, opening: Mask, summary: UnitSummary, step: slice
) -> Mask:
    """Returns the rows that must not replace what the journal has.

    These are times that the service watched live, and opening rows whose stored cycle has fewer
    faults.
    """
    new = computed[step]
    skipped = revisions.watched_live(journal, new.hrsg, new.times, new.stops)
    summary.watched_live += int(skipped.sum())
    for row in np.flatnonzero(opening[step] & ~skipped).tolist():
        skipped[row] = revisions.stored_with_fewer_faults(journal, new.cycle(row))
        summary.tally.unchanged += int(skipped[row])
    if not skipped.all():
        revisions.store_imported(journal, new[~skipped] if skipped.any() else new, summary.tally)
    return skipped
