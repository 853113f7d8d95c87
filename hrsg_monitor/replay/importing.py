"""From readings of the past, whether of files or of a server, to the journal."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from hrsg_monitor.analysis.output.table_writer import ResultWriter
from hrsg_monitor.config import Unit
from hrsg_monitor.historian.alignment import aligned, by_hour
from hrsg_monitor.historian.spool import Spool
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.cycles import Cycle, Series, Setup, pack_readings
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting import revisions
from hrsg_monitor.journal.rewriting.alarm_history import AlarmRewriter
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.raw import Readings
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
    with tempfile.TemporaryFile(dir=folder) as file:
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
            computed = replay.cycles(evaluation, rows, setup, readings, [False] * len(readings))
            if output:
                output.add_cycles(Series(list(compress(computed, in_files.tolist()))))
            with journal.transaction():
                left_alone = _rows_to_skip(journal, rows, computed, opening[source], replay.summary)
                if new := list(compress(computed, (~left_alone).tolist())):
                    revisions.store_imported(journal, new, replay.summary.tally)
                replay.record_alarms(alarms, evaluation, rows, left_alone)
        progress(f"Computing {unit.name}", share)
        rollups.refresh(journal, unit.name)
    return replay.summary


def _rows_to_skip(
    journal: Journal, rows: Readings, computed: Sequence[Cycle], opening: Mask, summary: UnitSummary
) -> Mask:
    """The rows that must not replace what the journal has.

    These are times that the service watched live, and opening rows whose stored cycle has fewer
    faults.
    """
    kept = revisions.watched_live(journal, summary.name, rows.times, rows.times + rows.durations)
    summary.watched_live += int(kept.sum())
    for index in np.flatnonzero(opening & ~kept).tolist():
        kept[index] = revisions.stored_with_fewer_faults(journal, computed[index])
        summary.tally.unchanged += int(kept[index])
    return kept
