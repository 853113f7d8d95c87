"""One live cycle: from the points' latest readings to cycles and alarm events."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hrsg_monitor.alarms.inputs import AlarmInputs
from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.panel import Observation, Panel
from hrsg_monitor.alarms.rules import SERVICE, STALLS
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.alarms.trend import Trends
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.journal.cycles import FLOAT, Cycle, Setup, pack_readings
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.evaluation import Evaluation, Evaluator
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.raw import Readings
from hrsg_monitor.replay.recall import FOR_SERVICE, recall
from hrsg_monitor.sentences import joined
from hrsg_monitor.sources.findings import Finding, causes, findings
from hrsg_monitor.sources.live_sources import LiveSources
from hrsg_monitor.thermo.numerics.arrays import Array, Mask


class _Group:
    """Units of one structure, which are computed side by side."""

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

    def model(self, index: int) -> UnitModel:
        """The unit's model in this group, which includes the other units' gas components."""
        return self._evaluator.table.models[index]

    def fingerprint(self, index: int) -> str:
        return self.model(index).fingerprint

    def recall(self, journal: Journal, time: int) -> None:
        models = self._evaluator.table.models
        of_units = [recall(journal, model, time, FOR_SERVICE) for model in models]
        self._evaluator.memory = Memory.joined_from(of_units)

    def continue_from(
        self, places: Mapping[str, tuple["_Group", int]], recalled: Mapping[str, Memory]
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

    def compute(self, time: int, elapsed: int, clock: int, duration: int) -> list[Cycle]:
        def shaped(of_points: list[Any], kind: type) -> Any:
            count = len(of_points) // len(self.units)
            return np.array(of_points, kind).reshape(count, len(self.units), 1)

        raw = Readings(
            np.array([time]),
            np.array([duration]),
            shaped([point.raw for point in self._points], float),
            shaped([point.marks_at(clock) for point in self._points], np.uint8),
            shaped([point.age_at(clock) for point in self._points], float),
        )
        self.evaluation = evaluation = self._evaluator.evaluate(raw)
        self._minutes_to_zero = self._trends.follow(np.array([elapsed]), evaluation)
        return [
            Cycle(unit.name, time, duration, setup, True, quality, faults, None, readings, figures)
            for unit, setup, quality, faults, readings, figures in zip(
                self.units,
                self._setups,
                evaluation.quality[:, 0].tolist(),
                evaluation.faults[:, 0],
                pack_readings(raw, evaluation.status[evaluation.table.measured]),
                [
                    evaluation.values[rows, i].astype(FLOAT).tobytes()
                    for i, rows in enumerate(self._stored)
                ],
                strict=True,
            )
        ]

    def judge(
        self, panels: Mapping[str, Panel], time: int, elapsed: int, duration: int
    ) -> list[Event]:
        assert self.evaluation is not None
        inputs = AlarmInputs(self.evaluation, self._minutes_to_zero, self._source_is_down())
        found = inputs.judge([unit.rules for unit in self.units])
        verdicts, values = (of_parts[:, :, 0].T.tolist() for of_parts in found)
        running, events = inputs.running[:, 0].tolist(), []
        for index, unit in enumerate(self.units):
            facts, at_fault = partial(self._facts, index, inputs), inputs.causes_at(index, 0)
            seen = Observation(
                running[index], verdicts[index], values[index], facts, at_fault, duration
            )
            events += panels[unit.name].step(time, elapsed, seen)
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


class Monitor:
    def __init__(self, config: Config, live: LiveSources) -> None:
        self._interval = config.service.interval
        alike: dict[Any, list[Unit]] = {}
        for unit in config.units.values():
            watched = tuple(
                (r.name, part.watch, part.recent_level) for r in unit.rules for part in r.parts
            )
            alike.setdefault((unit.model.structure, watched), []).append(unit)
        self._groups = [_Group(units, live) for units in alike.values()]
        self._place = {u.name: (g, i) for g in self._groups for i, u in enumerate(g.units)}
        self.panels = {
            u.name: Panel(u.name, u.rules, u.startup_time) for u in config.units.values()
        }
        # The service applies this alarm's on-delay itself, since some causes cannot wait.
        self.panels[SERVICE] = Panel(
            SERVICE, [replace(r, on_delay=0) for r in config.service_rules]
        )

    def alarms(self) -> Iterator[Alarm]:
        return (alarm for panel in self.panels.values() for alarm in panel.alarms.values())

    def restore(self, saved: Mapping[str, Any], time: int) -> tuple[list[Event], dict[str, Any]]:
        """Restores the saved alarm states. Returns the events and states that this causes."""
        events, states = [], {}
        for hrsg, state in saved.items():
            panel = self.panels.get(hrsg) or Panel(hrsg, [])
            if ended := panel.restore(state, time):
                events += ended
                states[hrsg] = panel.saved()
        return events, states

    def recall(self, journal: Journal, time: int) -> None:
        """Restores what the instrument checks knew when the service last stopped."""
        for group in self._groups:
            group.recall(journal, time)

    def recall_changed(self, journal: Journal, time: int, old: "Monitor") -> dict[str, Memory]:
        """The memory of each unit that the old monitor does not compute in the same way."""
        recalled = {}
        for name, (group, index) in self._place.items():
            before = old._place.get(name)
            if before is None or before[0].fingerprint(before[1]) != group.fingerprint(index):
                recalled[name] = recall(journal, group.model(index), time, FOR_SERVICE)
        return recalled

    def take_over(
        self, old: "Monitor", recalled: Mapping[str, Memory], time: int
    ) -> tuple[list[Event], dict[str, Any]]:
        """Continues from the old monitor. Returns the events and states that this causes."""
        for group in self._groups:
            group.continue_from(old._place, recalled)
        events = []
        for hrsg, panel in old.panels.items():
            new = self.panels.get(hrsg) or Panel(hrsg, [])
            events += panel.follow(
                [alarm.rule for alarm in new.alarms.values()], new.startup_time, time
            )
            if hrsg in self.panels:
                self.panels[hrsg] = panel
        return events, {hrsg: panel.saved() for hrsg, panel in old.panels.items()}

    def compute(self, time: int, elapsed: int, clock: int) -> list[Cycle]:
        """`elapsed` is the time for trends. The steady `clock` gives the age of each reading."""
        return [c for g in self._groups for c in g.compute(time, elapsed, clock, self._interval)]

    def judge(self, time: int, elapsed: int, stalls: Sequence[str], stall_text: str) -> list[Event]:
        """The alarm events of the cycle just computed. `stalls` has a key for each problem."""
        events = [
            e
            for group in self._groups
            for e in group.judge(self.panels, time, elapsed, self._interval)
        ]
        own = self.panels[SERVICE]
        found = [Verdict.TRIP if stalls else Verdict.CLEAR] * len(own.alarms)
        present = {STALLS: dict.fromkeys(stalls, 0)}
        seen = Observation(1, found, [math.nan] * len(found), lambda _: stall_text, present, 0)
        events += own.step(time, elapsed, seen)
        return events + [e for panel in self.panels.values() for e in panel.keep_time(time)]

    def findings(self, hrsg: str) -> list[Finding]:
        group, index = self._place[hrsg]
        return group.findings(index)
