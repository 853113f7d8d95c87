"""Units of one structure, which a live cycle computes side by side."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hrsg_monitor.alarms.inputs import AlarmInputs
from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.panel import Observation, Panel
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.alarms.trend import Trends
from hrsg_monitor.config import Unit
from hrsg_monitor.journal.cycle_series import FLOAT, Cycle, Setup, pack_readings
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.evaluation import Evaluation, Evaluator
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.raw import Readings
from hrsg_monitor.replay.recall import FOR_SERVICE, frozen_values, recall
from hrsg_monitor.sentences import joined
from hrsg_monitor.service.pacing import Tick
from hrsg_monitor.sources.findings import Finding, causes, findings
from hrsg_monitor.sources.live_sources import LiveSources
from hrsg_monitor.thermo.numerics.arrays import Array, Mask

_CAUGHT_UP = 2  # cycles; so few are gone through between two others
_CATCHING_UP_PAGE = 20_000  # cycles of all units


class UnitGroup:
    def __init__(self, units: Sequence[Unit], live: LiveSources) -> None:
        self.units, self._live = units, live
        self._evaluator = Evaluator([unit.model for unit in units])
        table = self._evaluator.table
        self._trends = Trends(table.models)
        self._minutes_to_zero: dict[str, Array] = {}
        self._setups = [Setup.of(unit.model) for unit in units]
        # The evaluation has the gas components of every unit. Each stores only its own.
        names = (*table.model.names, *table.model.result_names)
        self._stored = [
            np.array([names.index(name) for name in s.value_names]) for s in self._setups
        ]
        of_units = [live.points[unit.name].values() for unit in units]
        self._points = [point for twins in zip(*of_units, strict=True) for point in twins]
        sources = [
            [(i.constant is None and unit.tags[i.name].source) or "" for i in model.instruments]
            for unit, model in zip(units, table.models, strict=True)
        ]
        self._source_names = np.array(sources, str).T[:, :, np.newaxis]
        self.evaluation: Evaluation | None = None
        # Until the checks have their past: the readings since the start, and what was frozen.
        self._since_start: list[Readings] | None = None
        self._frozen_at: Array | float = np.nan

    def model(self, index: int) -> UnitModel:
        """The unit's model in this group, which includes the other units' gas components."""
        return self._evaluator.table.models[index]

    def fingerprint(self, index: int) -> str:
        return self.model(index).fingerprint

    def await_recall(self, journal: Journal) -> None:
        """Until `recall` has ended, a frozen instrument stays frozen, and no alarm ends."""
        of_units = [frozen_values(journal, model) for model in self._evaluator.table.models]
        self._since_start, self._frozen_at = [], np.array(of_units).T[:, :, np.newaxis]

    async def recall(self, reader: Callable[[], Journal], start: int) -> None:
        """Gives the checks their past up to the start, while the cycles go on."""

        def of_unit(model: UnitModel) -> Memory:
            with reader() as journal:
                return recall(journal, model, start, FOR_SERVICE)

        models, waiting = self._evaluator.table.models, self._since_start
        if waiting is None:
            return
        try:
            memories = [await asyncio.to_thread(of_unit, model) for model in models]
            recalled = await asyncio.to_thread(
                lambda: Evaluator(models, Memory.joined_from(memories))
            )
            while len(waiting) > _CAUGHT_UP:
                page = waiting[: 1 + _CATCHING_UP_PAGE // len(models)]
                del waiting[: len(page)]
                await asyncio.to_thread(recalled.evaluate, Readings.joined(page))
            if waiting:
                recalled.evaluate(Readings.joined(waiting))
            self._evaluator = recalled
        finally:
            self._since_start = None

    def continue_from(
        self, places: Mapping[str, tuple["UnitGroup", int]], recalled: Mapping[str, Memory]
    ) -> None:
        """`places` has each unit's group before a reload, and its index there."""
        memories, trends = [], []
        for unit in self.units:
            group, index = places.get(unit.name, (None, 0))
            trends.append((group._trends, index) if group else None)
            is_kept = group and unit.name not in recalled
            memories.append(
                group._evaluator.memory.of_unit(index) if group and is_kept else recalled[unit.name]
            )
        self._evaluator.memory = Memory.joined_from(memories)
        self._trends.continue_from(trends)

    def compute(self, tick: Tick, clock: int, duration: int) -> list[Cycle]:
        def shaped(of_points: list[Any], kind: type) -> Any:
            count = len(of_points) // len(self.units)
            return np.array(of_points, kind).reshape(count, len(self.units), 1)

        raw = Readings(
            np.array([tick.time]),
            np.array([duration]),
            shaped([point.raw for point in self._points], float),
            shaped([point.marks_at(clock) for point in self._points], np.uint8),
            shaped([point.age_at(clock) for point in self._points], float),
        )
        judged = raw
        if self._since_start is not None:
            self._since_start.append(replace(raw, times=raw.times - tick.clock_steps))
            judged = raw.with_status(Status.FROZEN, raw.values == self._frozen_at)
        self.evaluation = evaluation = self._evaluator.evaluate(judged, tick.clock_steps)
        self._minutes_to_zero = self._trends.follow(np.array([tick.elapsed]), evaluation)
        figures = np.ascontiguousarray(evaluation.values[:, :, 0].T, FLOAT)
        return [
            Cycle(unit.name, tick.time, duration, setup, True, quality, faults, None, *packed)
            for unit, setup, quality, faults, *packed in zip(
                self.units,
                self._setups,
                evaluation.quality[:, 0].tolist(),
                evaluation.faults[:, 0],
                map(bytes, pack_readings(raw, evaluation.status[evaluation.table.measured])),
                (
                    values[rows].tobytes()
                    for values, rows in zip(figures, self._stored, strict=True)
                ),
                strict=True,
            )
        ]

    def judge(self, panels: Mapping[str, Panel], tick: Tick, duration: int) -> list[Event]:
        assert self.evaluation is not None
        inputs = AlarmInputs(self.evaluation, self._minutes_to_zero, self._source_is_down())
        found = inputs.judge([unit.rules for unit in self.units])
        if self._since_start is not None:
            found[0][found[0] == Verdict.CLEAR] = Verdict.HOLD
        verdicts, values = (of_parts[:, :, 0].T.tolist() for of_parts in found)
        running, events = inputs.running[:, 0].tolist(), []
        for index, unit in enumerate(self.units):
            facts, at_fault = partial(self._facts, index, inputs), inputs.causes_at(index, 0)
            seen = Observation(
                running[index], verdicts[index], values[index], facts, at_fault, duration
            )
            events += panels[unit.name].step(tick.time, tick.elapsed, seen)
        return events

    def _source_is_down(self) -> Mask:
        """For each [instrument, unit, time], whether its source is down."""
        down = [name for name, source in self._live.sources.items() if source.is_down]
        return np.isin(self._source_names, down)

    def findings(self, index: int) -> list[Finding]:
        return (
            findings(self.units[index], index, self.evaluation, self._live)
            if self.evaluation
            else []
        )

    def _facts(self, index: int, inputs: AlarmInputs, alarm: Alarm) -> str:
        rule = alarm.leading
        if not rule.follows_causes:
            return inputs.facts(rule, index, 0, alarm.active)
        names = inputs.causes_at(index, 0).get(rule.watch, {})
        blamed = (f for f in self.findings(index) if f.name in names and not f.ignored)
        return joined(causes(finding for finding in blamed if finding.problem))
