"""The computation that backfill and recalculation share: rows of readings to cycles and events."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hrsg_monitor.alarms.inputs import AlarmInputs
from hrsg_monitor.alarms.panel import Panel
from hrsg_monitor.alarms.series import Page
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.alarms.trend import Trends
from hrsg_monitor.config import Unit
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.cycle_series import Series, Setup
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting.alarm_history import AlarmRewriter, EventsOf
from hrsg_monitor.journal.rewriting.revisions import Tally
from hrsg_monitor.readings.evaluation import Evaluation, Evaluator
from hrsg_monitor.readings.explain import diagnosis
from hrsg_monitor.readings.explain.health import Health
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Codes, Quality, Status
from hrsg_monitor.readings.raw import Readings, Times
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
        self, evaluation: Evaluation, rows: Readings, setup: Setup, readings: Codes
    ) -> Series:
        figures = np.ascontiguousarray(evaluation.values[:, 0].T)
        series = Series.new(self._unit.name, setup, rows.times, rows.durations, readings, figures)
        return replace(series, quality=evaluation.quality[0], faults=evaluation.faults[0])

    def store(
        self,
        journal: Journal,
        alarms: AlarmRewriter,
        evaluation: Evaluation,
        computed: Series,
        store_step: Callable[[slice], Mask],
    ) -> None:
        """Stores the cycles in steps, each with its alarms in one transaction.

        `store_step` stores some rows, and returns those whose alarms must stay as they are.
        """
        events_of = self._events_of(evaluation, computed.times, computed.durations)
        for step in cycles.steps(journal, computed):
            with journal.transaction():
                left_alone = store_step(step)
                in_step = partial(_from_row, step.start, events_of)
                alarms.rewrite(computed.times[step], computed.stops[step], left_alone, in_step)

    def events(self, evaluation: Evaluation, rows: Readings) -> Sequence[Event]:
        """The alarms that would have been raised and cleared. None of them notifies."""
        return self._events_of(evaluation, rows.times, rows.durations)(_ALL, None)

    def _events_of(self, evaluation: Evaluation, times: Times, durations: Times) -> EventsOf:
        inputs = AlarmInputs(evaluation, self._minutes_to_zero)
        page = Page(self._panel, inputs, times, durations)

        def events_of(part: slice, standing: Collection[str] | None) -> list[Event]:
            if standing is not None:
                self._panel.assume(standing)
            found = []
            for event, blamed in page.events(part, self._replayed_until):
                self.summary.count(event, blamed)
                if event.event in ("raised", "cleared"):
                    found.append(event.as_historical())
            self._replayed_until = int(times[part][-1] + durations[part][-1])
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


def _from_row(
    first: int, events_of: EventsOf, rows: slice, standing: Collection[str] | None
) -> Sequence[Event]:
    """The events of rows that are counted from `first`."""
    return events_of(slice(first + rows.start, first + rows.stop), standing)
