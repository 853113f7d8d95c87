"""The computation that backfill and recalculation share: rows of readings to cycles and events."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from hrsg_monitor.alarms.panel import Panel
from hrsg_monitor.alarms.rules import UNUSABLE_INPUTS
from hrsg_monitor.alarms.states import Event
from hrsg_monitor.alarms.trend import Forecaster
from hrsg_monitor.config import Unit
from hrsg_monitor.journal.alarm_history import AlarmRewriter, EventsOf
from hrsg_monitor.journal.cycles import Cycle, Setup, pack
from hrsg_monitor.journal.revisions import Tally
from hrsg_monitor.readings import diagnosis
from hrsg_monitor.readings.evaluation import Evaluation, Evaluator
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Quality, Status
from hrsg_monitor.sources.exports.alignment import Rows
from hrsg_monitor.thermo.arrays import Mask

_ALL = slice(None)
_SOURCE_SAYS = (Status.GOOD, Status.BAD, Status.STALE)  # these need no explanation


@dataclass
class UnitSummary:
    name: str
    first: int | None = None
    last: int | None = None
    qualities: Counter[Quality] = field(default_factory=Counter)
    reasons: Counter[tuple[str, Status]] = field(default_factory=Counter)
    examples: dict[tuple[str, Status], str] = field(default_factory=dict)
    suspicions: dict[str, str] = field(default_factory=dict)
    alarms: Counter[str] = field(default_factory=Counter)
    tally: Tally = field(default_factory=Tally)
    watched_live: int = 0


class Replay:
    """Follows one unit through its history, oldest rows first."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._forecaster = Forecaster(1)
        self._panel = Panel(unit.name, unit.rules, unit.startup_time)
        self.summary = UnitSummary(unit.name)

    def evaluate(self, model: UnitModel, rows: Rows, counted: Mask | slice = _ALL) -> Evaluation:
        evaluation = Evaluator([model]).evaluate(
            rows.readings[:, np.newaxis], rows.status[:, np.newaxis]
        )
        self._forecaster.fill(rows.times, evaluation.columns())
        self._count(evaluation, rows, counted)
        return evaluation

    def cycles(
        self,
        evaluation: Evaluation,
        rows: Rows,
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
                pack(evaluation.values[:, 0]),
                strict=True,
            )
        ]

    def record_alarms(
        self, record: AlarmRewriter, evaluation: Evaluation, rows: Rows, left_alone: Mask
    ) -> None:
        stops = rows.times + rows.durations
        record.rewrite(rows.times, stops, left_alone, self._events_of(evaluation, rows))

    def events(self, evaluation: Evaluation, rows: Rows) -> Sequence[Event]:
        """The alarms that would have been raised and cleared. None of them notifies."""
        return self._events_of(evaluation, rows)(_ALL, None)

    def _events_of(self, evaluation: Evaluation, rows: Rows) -> EventsOf:
        nothing = np.full((1, rows.times.size), np.nan)
        columns = {rule.watch: nothing for rule in self._unit.rules} | {"flue_so2_ppm": nothing}
        columns |= evaluation.columns() | {UNUSABLE_INPUTS: evaluation.unusable_inputs()}

        def events_of(part: slice, standing: Collection[str] | None) -> list[Event]:
            if standing is not None:
                self._panel.assume(standing)
            found = self._panel.replay(
                rows.times[part],
                rows.durations[part],
                {name: values[:, part] for name, values in columns.items()},
                evaluation.faults[0, part],
            )
            self.summary.alarms.update(event.name for event in found if event.event == "raised")
            return found

        return events_of

    def _count(self, evaluation: Evaluation, rows: Rows, counted: Mask | slice) -> None:
        summary, model = self.summary, evaluation.model
        summary.first = summary.first or int(rows.times[0])
        summary.last = int(rows.times[counted][-1])
        summary.qualities.update(
            dict(zip(Quality, np.bincount(evaluation.quality[0, counted]).tolist(), strict=False))
        )
        running = evaluation.quality[0] != Quality.OFFLINE
        for row, channel in enumerate(model.channels):
            status, key = evaluation.status[row, 0], channel.name
            for code, count in enumerate(np.bincount(status[counted]).tolist()):
                if code and count:
                    summary.reasons[key, Status(code)] += count
                if code not in _SOURCE_SAYS and count and (key, code) not in summary.examples:
                    at = int((status == code).argmax())
                    raw = (
                        rows.readings[model.measured.index(key), at]
                        if key in model.measured
                        else 0.0
                    )
                    summary.examples[key, Status(code)] = diagnosis.implausible(
                        evaluation, channel, (0, at), raw
                    )
            usable = evaluation.values[row, 0, running & (status == Status.GOOD)]
            if (
                usable.size
                and key in model.measured
                and (hint := diagnosis.suspicion(channel, np.median(usable)))
            ):
                summary.suspicions.setdefault(key, hint)
