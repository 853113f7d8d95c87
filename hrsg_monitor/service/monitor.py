"""One live cycle: from the points' latest readings to cycles and alarm events."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.panel import Observation, Panel
from hrsg_monitor.alarms.rules import SERVICE, STALLS
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.errors import describe
from hrsg_monitor.journal.cycle_series import Cycle
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.replay.recall import FOR_SERVICE, recall
from hrsg_monitor.service.pacing import Tick
from hrsg_monitor.service.unit_group import UnitGroup
from hrsg_monitor.sources.findings import Finding
from hrsg_monitor.sources.live_sources import LiveSources

log = logging.getLogger(__name__)


class Monitor:
    def __init__(self, config: Config, live: LiveSources) -> None:
        self._interval = config.service.interval
        alike: dict[Any, list[Unit]] = {}
        for unit in config.units.values():
            watched = tuple(
                (r.name, part.watch, part.recent_level) for r in unit.rules for part in r.parts
            )
            alike.setdefault((unit.model.structure, watched), []).append(unit)
        self._groups = [UnitGroup(units, live) for units in alike.values()]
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

    def await_recall(self, journal: Journal) -> None:
        for group in self._groups:
            group.await_recall(journal)

    async def recall(self, reader: Callable[[], Journal], start: int) -> None:
        """Restores what the instrument checks knew when the service last stopped."""
        for group in self._groups:
            try:
                await group.recall(reader, start)
            except Exception as error:  # the checks then learn anew, as at a first start
                log.warning("The checks start without their past: %s", describe(error))

    def follow_clock(self, step: int) -> None:
        """Keeps each shelving, reminder and start-up as long as it was, after the clock is set."""
        for panel in self.panels.values():
            panel.follow_clock(step)

    def recall_changed(
        self, journal: Journal, old: "Monitor", clock_steps: int
    ) -> dict[str, Memory]:
        """The memory of each unit that the old monitor does not compute in the same way."""
        recalled = {}
        for name, (group, index) in self._place.items():
            before = old._place.get(name)
            if before is None or before[0].fingerprint(before[1]) != group.fingerprint(index):
                recalled[name] = recall(
                    journal, group.model(index), times.now(), FOR_SERVICE, clock_steps
                )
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

    def compute(self, tick: Tick, clock: int) -> list[Cycle]:
        """The steady `clock` gives the age of each reading."""
        return [c for group in self._groups for c in group.compute(tick, clock, self._interval)]

    def judge(self, tick: Tick, stalls: Sequence[str], stall_text: str) -> list[Event]:
        """The alarm events of the cycle just computed. `stalls` has a key for each problem."""
        events = [e for g in self._groups for e in g.judge(self.panels, tick, self._interval)]
        own = self.panels[SERVICE]
        found = [Verdict.TRIP if stalls else Verdict.CLEAR] * len(own.alarms)
        present = {STALLS: dict.fromkeys(stalls, 0)}
        seen = Observation(1, found, [math.nan] * len(found), lambda _: stall_text, present, 0)
        events += own.step(tick.time, tick.elapsed, seen)
        return events + [e for panel in self.panels.values() for e in panel.keep_time(tick.time)]

    def findings(self, hrsg: str) -> list[Finding]:
        group, index = self._place[hrsg]
        return group.findings(index)
