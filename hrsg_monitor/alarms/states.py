"""The life of one alarm, modelled on ISA-18.2."""

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from hrsg_monitor.alarms.rules import UNUSABLE_INPUTS, Priority, Rule, Verdict
from hrsg_monitor.errors import InputError
from hrsg_monitor.times import DAY, format_duration

LONGEST_SHELVING = 7 * DAY
_SAVED = (
    "active",
    "acknowledged",
    "suppression",
    "shelved_until",
    "since",
    "message",
    "announced_at",
    "faults",
)


@dataclass(frozen=True)
class Event:
    id: str
    time: int
    hrsg: str
    name: str
    event: str
    state: str
    priority: Priority
    value: float | None
    message: str
    user: str = ""  # empty for what the service did itself
    comment: str = ""
    notify: bool = False
    historical: bool = False  # would have happened, had the service been watching

    def as_historical(self) -> "Event":
        """With an id that is the same each time that it is worked out."""
        id_ = f"{self.hrsg}/{self.name}/{self.event}/{self.time}"
        return replace(self, id=id_, notify=False, historical=True)


@dataclass
class Alarm:
    hrsg: str
    rule: Rule
    active: bool = False
    acknowledged: bool = True
    suppression: str = ""  # why, if it is suppressed by design
    shelved_until: int | None = None
    since: int | None = None  # when it was last raised or cleared
    message: str = ""
    announced_at: int = 0
    faults: float = 0  # of data_bad: how many unusable inputs the operator has been told of
    value: float = math.nan
    # Delays run on the steady clock, and so start again with the service.
    _changing_since: int | None = field(default=None, repr=False)
    _recount_since: int | None = field(default=None, repr=False)
    _last_event: int = field(default=0, repr=False)

    @property
    def state(self) -> str:
        if self.shelved_until is not None:
            return "shelved"
        if not self.active and not self.acknowledged:
            return "returned"
        if self.suppression:
            return "suppressed"
        if not self.active:
            return "normal"
        return "acknowledged" if self.acknowledged else "unacknowledged"

    @property
    def reading(self) -> float | None:
        return self.value if math.isfinite(self.value) else None

    @property
    def deadline(self) -> int | None:
        """When a running delay ends."""
        if self._changing_since is None:
            return None
        return self._changing_since + (self.rule.off_delay if self.active else self.rule.on_delay)

    def saved(self) -> dict[str, Any]:
        return {"priority": self.rule.priority, **{name: getattr(self, name) for name in _SAVED}}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, name, saved.get(name, getattr(self, name)))

    def suppress(self, time: int, reason: str, ends_condition: bool = False) -> list[Event]:
        """Sets why the alarm is suppressed by design; an empty reason lifts that."""
        events = []
        if ends_condition and self.active:
            events.append(self._change(time, False, f"Ended because {reason}."))
        if bool(reason) != bool(self.suppression):
            self.suppression, self._changing_since = reason, None
            event, text = ("suppressed", f"Suppressed because {reason}.")
            if not reason:
                event, text = ("unsuppressed", "No longer suppressed.")
            events.append(self._event(time, event, text, notify=self.active and self._audible))
        self.suppression = reason
        return events

    def observe(
        self, time: int, clock: int, verdict: int, value: float, facts: Callable[[], str]
    ) -> list[Event]:
        """Takes one verdict. `facts` words the situation, and is asked only for an event."""
        self.value = value
        if self.rule.watch == UNUSABLE_INPUTS and self.active and verdict == Verdict.TRIP:
            self._changing_since = None
            return self._recount(time, clock, facts)
        wanted = Verdict.CLEAR if self.active else Verdict.TRIP
        if verdict != wanted or (self.suppression and not self.active):
            # A sensor that keeps dropping out must not hold back an alarm for ever.
            if verdict != Verdict.UNKNOWN or self.active:
                self._changing_since = None
            return []
        if self._changing_since is None:
            self._changing_since = clock
        if clock < (self.deadline or 0):
            return []
        if self.active:
            return [self._change(time, False, f"Back to normal. {facts()}".rstrip())]
        return [self._change(time, True, facts())]

    def _recount(self, time: int, clock: int, facts: Callable[[], str]) -> list[Event]:
        """One known bad sensor must not hide the loss of the rest."""
        if self.value == self.faults:
            self._recount_since = None
            return []
        worse = self.value > self.faults
        self._recount_since = clock if self._recount_since is None else self._recount_since
        if clock - self._recount_since < (self.rule.on_delay if worse else self.rule.off_delay):
            return []
        self.faults, self._recount_since = self.value, None
        return [self._announce(time, "worsened", facts())] if worse else []

    def restart_delay(self) -> None:
        self._changing_since = None

    def keep_time(self, time: int) -> list[Event]:
        """Ends a shelving that has run out, and repeats a high alarm that nobody has answered."""
        if self.shelved_until is not None and time >= self.shelved_until:
            return [self.unshelve(time, "", "The shelving time ran out.")]
        waiting = self.active and self.rule.priority == "high" and self.state == "unacknowledged"
        # abs(): the clock may have been set back.
        if waiting and 0 < self.rule.remind_after <= abs(time - self.announced_at):
            self.announced_at = time
            return [self._event(time, "reminder", f"Still unacknowledged. {self._recalled}")]
        return []

    def acknowledge(self, time: int, user: str, comment: str) -> Event:
        self.acknowledged = True
        return self._event(time, "acknowledged", f"Acknowledged by {user}.", user, comment)

    def shelve(self, time: int, user: str, comment: str, duration: int) -> Event:
        if not comment.strip():
            raise InputError("Shelving needs a reason. Give it as the comment.")
        if not 0 < duration <= LONGEST_SHELVING:
            raise InputError(
                f"An alarm can be shelved for up to {format_duration(LONGEST_SHELVING)}."
            )
        self.shelved_until = time + duration
        text = f"Shelved by {user} for {format_duration(duration)}."
        return self._event(time, "shelved", text, user, comment)

    def unshelve(self, time: int, user: str, comment: str) -> Event:
        if self.shelved_until is None:
            raise InputError(f"{self.rule.name} is not shelved.")
        # What is still there wants attention again; what has gone meanwhile does not.
        self.shelved_until, self.acknowledged, self.announced_at = None, not self.active, time
        text = f"Unshelved and still active. {self._recalled}" if self.active else "Unshelved."
        return self._event(time, "unshelved", text, user, comment)

    @property
    def _recalled(self) -> str:
        """The message, whose figures are no longer the present ones."""
        headline = f"{self.rule.headline}. "
        return f"{headline}When raised: {self.message.removeprefix(headline)}"

    @property
    def _audible(self) -> bool:
        return self.shelved_until is None

    def _change(self, time: int, active: bool, facts: str) -> Event:
        self.active, self.since, self._changing_since = active, time, None
        if not active:
            return self._event(time, "cleared", facts, notify=self._audible)
        self.faults = self.value if self.rule.watch == UNUSABLE_INPUTS else 0
        return self._announce(time, "raised", facts)

    def _announce(self, time: int, event: str, facts: str) -> Event:
        self.acknowledged, self.announced_at, self._recount_since = False, time, None
        self.message = f"{self.rule.headline}. {facts} {self.rule.advice}".rstrip()
        return self._event(time, event, self.message, notify=self._audible)

    def _event(
        self,
        time: int,
        event: str,
        text: str,
        user: str = "",
        comment: str = "",
        notify: bool = True,
    ) -> Event:
        if 0 <= self._last_event - time < 10:  # InfluxDB would merge two events of one instant
            time = self._last_event + 1
        self._last_event = time
        rule = self.rule
        return Event(
            uuid.uuid4().hex,
            time,
            self.hrsg,
            rule.name,
            event,
            self.state,
            rule.priority,
            self.reading,
            text,
            user,
            comment,
            notify,
        )
