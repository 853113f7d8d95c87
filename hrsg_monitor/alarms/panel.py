"""The alarms of one unit together: which suppress which, and what a stop does to them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.rules import Rule
from hrsg_monitor.alarms.states import OFFLINE as OFFLINE
from hrsg_monitor.alarms.states import STARTING_UP as STARTING_UP
from hrsg_monitor.alarms.states import Alarm, Event, Facts
from hrsg_monitor.times import SECOND

STOP_TIME = 10 * SECOND  # a stop counts once it has lasted this long, and at least one cycle
_ENDING = "it is about to end"


class Observation(NamedTuple):
    """One cycle of one unit, as its alarms see it."""

    running: float  # 1, 0 or NaN
    verdicts: Sequence[int]  # for each part of each rule
    values: Sequence[float]  # likewise
    facts: Facts
    causes: Mapping[str, Mapping[str, int]]  # for each count that is watched: each one's status
    duration: int


def _end_removed_alarm(alarm: Alarm, time: int) -> Event:
    return alarm.suppress(time, "it is no longer configured", ends_condition=True)[0]


class Panel:
    def __init__(self, hrsg: str, rules: Sequence[Rule], startup_time: int = 0) -> None:
        self.hrsg, self.startup_time = hrsg, startup_time
        self.alarms = {rule.name: Alarm(hrsg, rule) for rule in rules}
        self._running = True  # as last known
        self._has_run = False
        self._stop_counts_at: int | None = None  # on the steady clock
        self._started_at: int | None = None

    def saved(self) -> dict[str, Any]:
        alarms = {name: alarm.saved() for name, alarm in self.alarms.items()}
        return {"running": self._running, "started_at": self._started_at, "alarms": alarms}

    @property
    def phase(self) -> tuple[bool, int | None]:
        """What can change in the saved state without an event."""
        return self._running, self._started_at

    def restore(self, saved: Mapping[str, Any], time: int) -> list[Event]:
        """Restores a saved state. An active alarm that is no longer configured is ended."""
        self._running, self._started_at = saved["running"], saved["started_at"]
        self._has_run = True
        events = []
        for name, state in saved["alarms"].items():
            if name in self.alarms:
                self.alarms[name].restore(state)
                events += self.alarms[name].follow_rule(state, time)
            elif state["active"]:
                gone = Alarm(self.hrsg, Rule(name, "", state["priority"], name, ""), active=True)
                events.append(_end_removed_alarm(gone, time))
        return events

    def follow(self, rules: Sequence[Rule], startup_time: int, time: int) -> list[Event]:
        """Applies changed rules. Each alarm keeps its state, and any delay that is running."""
        before, self.startup_time = self.alarms, startup_time
        self.alarms = {r.name: before.pop(r.name, Alarm(self.hrsg, r)) for r in rules}
        events = [_end_removed_alarm(alarm, time) for alarm in before.values() if alarm.active]
        for rule, alarm in zip(rules, self.alarms.values(), strict=True):
            saved, alarm.rule = alarm.saved(), rule
            events += alarm.follow_rule(saved, time)
        return events

    @property
    def startup_ends(self) -> int | None:
        return None if self._started_at is None else self._started_at + self.startup_time

    def step(self, time: int, clock: int, seen: Observation) -> list[Event]:
        idle_reason = self._idle_reason(time, clock, seen.running, seen.duration)
        events: list[Event] = []
        first = 0
        for alarm in self.alarms.values():
            rule, followed, was_suppressed = alarm.rule, alarm.part, bool(alarm.suppression)
            if rule.also:
                alarm.part = self._leading_part(alarm, seen.verdicts[first:])
            verdict, alarm.value = (
                seen.verdicts[first + alarm.part],
                seen.values[first + alarm.part],
            )
            first += len(rule.parts)
            if rule.process and idle_reason:
                verdict = Verdict.UNKNOWN
            reason = self._suppression(alarm, verdict, idle_reason)
            if reason != alarm.suppression:
                ends = bool(idle_reason) and not rule.outlasts_stops
                events += alarm.suppress(time, reason, ends_condition=ends)
            if alarm.active and alarm.part != followed:
                events += alarm.change_surface(time, seen.facts, was_suppressed and not reason)
            causes = seen.causes.get(rule.watch, {})
            events += alarm.observe(time, clock, verdict, seen.facts, causes)
        return events

    def follow_clock(self, step: int) -> None:
        if self._started_at is not None:
            self._started_at += step
        for alarm in self.alarms.values():
            alarm.announced_at += step
            if alarm.shelved_until is not None:
                alarm.shelved_until += step

    def keep_time(self, time: int) -> list[Event]:
        return [event for alarm in self.alarms.values() for event in alarm.keep_time(time)]

    def assume(self, standing: Collection[str]) -> None:
        """Sets the active alarms without events, so that a replay continues a stored record."""
        for name, alarm in self.alarms.items():
            alarm.assume(name in standing)

    def deadlines(self) -> Iterator[int]:
        """The times at which something may change although no verdict does."""
        for alarm in self.alarms.values():
            yield from alarm.deadlines()
        yield from (d for d in (self._stop_counts_at, self.startup_ends) if d is not None)

    def _leading_part(self, alarm: Alarm, verdicts: Sequence[int]) -> int:
        """The surface to follow: one that trips, if possible one that has no worse alarm."""
        parts = alarm.rule.parts

        def urgency(part: int) -> tuple[bool, bool, bool]:
            trips = verdicts[part] == Verdict.TRIP
            is_current = part == alarm.part and (alarm.active or verdicts[part] != Verdict.CLEAR)
            return trips and not self._more_severe(parts[part]), trips, is_current

        return max(range(len(parts)), key=urgency)

    def _more_severe(self, rule: Rule) -> str:
        """The name of an active alarm that suppresses this rule, or ""."""
        for name in rule.suppressed_by:
            if name in self.alarms and self.alarms[name].active:
                return name
        return ""

    def _suppression(self, alarm: Alarm, verdict: int, idle_reason: str) -> str:
        """Why the alarm is suppressed by design, or ""."""
        if not alarm.rule.process:
            return idle_reason if alarm.active and verdict == Verdict.UNKNOWN else ""
        if idle_reason:
            return idle_reason
        if more_severe := self._more_severe(alarm.leading):
            return f"{more_severe} is active"
        # An alarm that only waits for its off-delay is not announced again.
        is_ending = alarm.suppression and alarm.active and verdict == Verdict.CLEAR
        return _ENDING if is_ending and not alarm.rule.lingers else ""

    def _idle_reason(self, time: int, clock: int, running: float, duration: int) -> str:
        """Tracks stops and starts. Returns why process alarms are suppressed, or ""."""
        if running == 1:
            self._has_run, self._stop_counts_at = True, None
            if not self._running:
                self._running, self._started_at = True, time
        elif running == 0 and self._running:
            if self._stop_counts_at is None:
                wait = max(STOP_TIME, duration) if self._has_run else 0
                self._stop_counts_at = clock + wait
            if clock >= self._stop_counts_at:
                self._running, self._started_at, self._stop_counts_at = False, None, None
        if not self._running:
            return OFFLINE
        # abs(): the clock may have been set back while the service was stopped.
        if self._started_at is not None and abs(time - self._started_at) >= self.startup_time:
            self._started_at = None
        return "" if self._started_at is None else STARTING_UP
