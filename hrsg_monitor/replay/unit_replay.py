"""The computation that backfill and recalculation share: rows of readings to cycles and events."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from hrsg_monitor.alarms.inputs import AlarmInputs
from hrsg_monitor.alarms.panel import Panel
from hrsg_monitor.alarms.series import Page
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.alarms.trend import Trends
from hrsg_monitor.config import Unit
from hrsg_monitor.journal.cycles import Cycle, Setup, pack_figures
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting.alarm_history import AlarmRewriter, EventsOf
from hrsg_monitor.journal.rewriting.revisions import Tally
from hrsg_monitor.readings.evaluation import Evaluation, Evaluator
from hrsg_monitor.readings.explain import diagnosis
from hrsg_monitor.readings.explain.health import Health
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Quality, Status
from hrsg_monitor.readings.raw import Readings
from hrsg_monitor.replay.recall import FOR_HISTORY, recall
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

_ALL = slice(None)
_SELF_EXPLANATORY = (Status.BAD, Status.STALE)


@dataclass
class UnitSummary:
    name: str
    first: int | None = None
    last: int | None = None
    qualities: Counter[Quality] = field(default_factory=Counter)
    reasons: Counter[tuple[str, Status]] = field(default_factory=Counter)
    examples: dict[tuple[str, Status], str] = field(default_factory=dict)
    suspicions: dict[str, str] = field(default_factory=dict)
    health: Health = field(default_factory=Health)
    alarms: Counter[str] = field(default_factory=Counter)
    worsened: int = 0  # how often an alarm that was active was announced again
    blamed: Counter[str] = field(default_factory=Counter)  # the announcements of each instrument
    duration: int = 0  # of all rows
    tally: Tally = field(default_factory=Tally)
    watched_live: int = 0
    scaled_before_storing: int = 0

    def count(self, event: Event, blamed: Sequence[str]) -> None:
        if event.event == "raised":
            self.alarms[event.name] += 1
        elif event.event == "worsened":
            self.worsened += 1
        else:
            return
        self.blamed.update(blamed)


class Replay:
    """Follows one unit through its history, oldest rows first."""

    def __init__(self, unit: Unit, journal: Journal | None = None) -> None:
        """With a journal, the instrument checks start from the readings before the first row."""
        self._unit, self._journal = unit, journal
        self._evaluator: Evaluator | None = None
        self._trends = Trends([unit.model])
        self._minutes_to_zero: dict[str, Array] = {}  # of the rows that were evaluated last
        self._replayed_until = 0
        self._panel = Panel(unit.name, unit.rules, unit.startup_time)
        self.summary = UnitSummary(unit.name)

    def evaluate(
        self, model: UnitModel, rows: Readings, counted: Mask | slice = _ALL
    ) -> Evaluation:
        if self._evaluator is None or self._evaluator.table.model.fingerprint != model.fingerprint:
            start = int(rows.times[0])
            memory = recall(self._journal, model, start, FOR_HISTORY) if self._journal else None
            self._evaluator = Evaluator([model], memory)
        evaluation = self._evaluator.evaluate(rows)
        self._minutes_to_zero = self._trends.follow(rows.times, evaluation)
        self._count(evaluation, rows, counted)
        return evaluation

    def cycles(
        self,
        evaluation: Evaluation,
        rows: Readings,
        setup: Setup,
        readings: list[bytes],
        live: list[bool],
    ) -> list[Cycle]:
        name = self._unit.name
        return [
            Cycle(name, time, duration, setup, is_live, quality, faults, None, read, figures)
            for time, duration, is_live, quality, faults, read, figures in zip(
                rows.times.tolist(),
                rows.durations.tolist(),
                live,
                evaluation.quality[0].tolist(),
                evaluation.faults[0],
                readings,
                pack_figures(evaluation.values[:, 0]),
                strict=True,
            )
        ]

    def record_alarms(
        self, record: AlarmRewriter, evaluation: Evaluation, rows: Readings, left_alone: Mask
    ) -> None:
        stops = rows.times + rows.durations
        record.rewrite(rows.times, stops, left_alone, self._events_of(evaluation, rows))

    def events(self, evaluation: Evaluation, rows: Readings) -> Sequence[Event]:
        """The alarms that would have been raised and cleared. None of them notifies."""
        return self._events_of(evaluation, rows)(_ALL, None)

    def _events_of(self, evaluation: Evaluation, rows: Readings) -> EventsOf:
        inputs = AlarmInputs(evaluation, self._minutes_to_zero)
        page = Page(self._panel, inputs, rows.times, rows.durations)

        def events_of(part: slice, standing: Collection[str] | None) -> list[Event]:
            if standing is not None:
                self._panel.assume(standing)
            found = []
            for event, blamed in page.events(part, self._replayed_until):
                self.summary.count(event, blamed)
                if event.event in ("raised", "cleared"):
                    found.append(event.as_historical())
            self._replayed_until = int(rows.times[part][-1] + rows.durations[part][-1])
            return found

        return events_of

    def _count(self, evaluation: Evaluation, rows: Readings, counted: Mask | slice) -> None:
        summary, table = self.summary, evaluation.table
        summary.first = summary.first or int(rows.times[0])
        summary.last = int(rows.times[counted][-1])
        summary.duration += int(rows.durations.sum())
        summary.qualities.update(
            dict(zip(Quality, np.bincount(evaluation.quality[0, counted]).tolist(), strict=False))
        )
        status = evaluation.status[:, 0]
        summary.health.add(table.model.measured, rows.times, rows.durations, status[table.measured])
        for row, instrument in enumerate(table.instruments):
            counts = np.bincount(status[row, counted])
            for code in {*map(Status, np.flatnonzero(counts).tolist())} - {
                Status.GOOD,
                Status.NOT_IN_USE,
            }:
                key = instrument.name, code
                summary.reasons[key] += int(counts[code])
                if code not in _SELF_EXPLANATORY and key not in summary.examples:
                    at = 0, int((status[row] == code).argmax())
                    summary.examples[key] = diagnosis.why_not_good(evaluation, row, at)
            # O₂ that is given as a fraction looks like zero gas.
            in_range = np.isin(status[row], (Status.GOOD, Status.TEST_GAS))
            good = evaluation.screened.measurements.values[row, 0, in_range]
            if (
                good.size
                and instrument.constant is None
                and (hint := diagnosis.suspicion(instrument, np.median(good)))
            ):
                summary.suspicions.setdefault(instrument.name, hint)
