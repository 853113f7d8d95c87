"""The state machine of one alarm, modelled on ISA-18.2."""

import math
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hrsg_monitor.alarms.conditions import Causes, Condition
from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.rules import PRIORITIES, Priority, Rule
from hrsg_monitor.errors import InputError
from hrsg_monitor.sentences import from_stored, joined, stored
from hrsg_monitor.times import DAY, format_duration

LONGEST_SHELVING = 7 * DAY
STARTING_UP = "the unit is starting up"
OFFLINE = "the unit is offline"
_SAVED = (
    "active",
    "acknowledged",
    "suppression",
    "shelved_until",
    "shelved_by",
    "shelving_reason",
    "since",
    "announced_at",
    "occurrence",
)
# Describes an alarm's situation. It is called only when there is something to announce.
Facts = Callable[["Alarm"], str]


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
        """A historical copy. Its id is deterministic, so a repeated replay gives the same id."""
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
    shelved_by: str = ""
    shelving_reason: str = ""
    since: int | None = None  # when it was last raised or cleared
    message: str = ""
    announced_at: int = 0
    occurrence: int = 0  # when it was last raised or worsened
    remarks: set[tuple[str, str]] = field(default_factory=set)  # (user, comment) since then
    value: float = math.nan
    part: int = 0  # which of the rule's parts it now follows
    _condition: Condition = field(default_factory=Condition, repr=False)
    _causes: Causes = field(default_factory=Causes, repr=False)
    _causes_in_message: Mapping[str, int] = field(default_factory=dict, repr=False)
    _last_event: int = field(default=0, repr=False)

    @property
    def leading(self) -> Rule:
        """The rule of the surface that has raised it."""
        return self.rule.parts[self.part]

    @property
    def newest_causes(self) -> list[str]:
        return self._causes.newest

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
    def headline(self) -> str:
        """The first sentence of its message."""
        if self.active and self.message:
            return self.message.partition(". ")[0]
        return self.leading.title

    @property
    def reading(self) -> float | None:
        return self.value if math.isfinite(self.value) else None

    def deadlines(self) -> Iterator[int]:
        """The times at which it may change although its verdict does not."""
        for condition in (self._condition, *self._causes.conditions.values()):
            yield from condition.deadlines(self.rule)

    def saved(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SAVED} | {
            "priority": self.rule.priority,
            "condition": self.leading.condition,
            "message": stored(self.message),
            "known_faults": sorted(self._causes.announced),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, name, saved.get(name, getattr(self, name)))
        self.message = from_stored(saved.get("message", ""))
        self._condition = Condition(is_present=self.active)
        self._causes = Causes(saved.get("known_faults", ()) if self.active else ())

    def assume(self, active: bool) -> None:
        """Sets whether it is active, with no event."""
        if active != self.active:
            self.active, self.acknowledged = active, not active
            self._condition, self._causes = Condition(is_present=active), Causes()

    def follow_rule(self, before: Mapping[str, Any], time: int) -> list[Event]:
        """Updates an active alarm after its rule has changed. `before` is its saved state."""
        conditions = [part.condition for part in self.rule.parts]
        condition = before.get("condition", self.rule.condition)
        self.part = conditions.index(condition) if condition in conditions else 0
        if not self.active:
            return []
        if condition not in conditions:
            return [self._end(time, "it now watches something else")]
        rule = self.leading
        # With a changed limit, the early headline may be the true one.
        if self.headline == rule.headline:
            self.message = rule.title + self.message.removeprefix(rule.headline)
        if PRIORITIES.index(rule.priority) <= PRIORITIES.index(before["priority"]):
            return []
        text = f"Its priority is now {rule.priority}. " + self._message_when_raised
        return [self._announce(time, "worsened", text)]

    def suppress(self, time: int, reason: str, ends_condition: bool = False) -> list[Event]:
        """Sets why the alarm is suppressed by design; an empty reason lifts that."""
        events = []
        if ends_condition and self.active:
            events.append(self._end(time, reason))
        # Nobody needs a message at each stop and start about a fault that is known.
        is_routine = not {reason, self.suppression}.isdisjoint((OFFLINE, STARTING_UP))
        if bool(reason) != bool(self.suppression):
            self.suppression = reason
            self.restart_delay()
            event, text = ("suppressed", f"Suppressed because {reason}.")
            if not reason:
                event, text = ("unsuppressed", "No longer suppressed.")
            notify = self.active and self._may_notify and not is_routine
            events.append(self._event(time, event, text, notify=notify))
        self.suppression = reason
        return events

    def observe(
        self, time: int, clock: int, verdict: int, facts: Facts, causes: Mapping[str, int]
    ) -> list[Event]:
        """Applies one verdict. `causes` has the status of each cause that the rule follows."""
        rule = self.rule
        if self.suppression and not self.active and verdict != Verdict.UNKNOWN:
            verdict = Verdict.CLEAR
        was_present = self._condition.is_present
        is_present = self._condition.follow(rule, clock, verdict)
        if not self.active:
            if not is_present:
                return []
            self._causes.take(causes, clock)
            self._causes_in_message = causes
            return [self._raise(time, facts)]
        events = []
        if rule.follows_causes:
            events = self._follow_causes(time, clock, facts, causes, is_present and not was_present)
            stands = is_present or bool(self._causes.announced)
        else:
            stands = self._condition.stands(rule, clock)
        if stands or verdict == Verdict.TRIP:
            return events
        self.active = False  # before its facts are asked for
        return [*events, self._clear(time, joined(["Back to normal.", facts(self)]))]

    def change_surface(self, time: int, facts: Facts, is_news: bool) -> list[Event]:
        """Rewrites the message of an active alarm that now follows another part of its rule."""
        self.message = self._full_message(facts(self))
        return [self._announce(time, "worsened", self.message)] if is_news else []

    def _follow_causes(
        self, time: int, clock: int, facts: Facts, causes: Mapping[str, int], is_back: bool
    ) -> list[Event]:
        """Announces each new cause, so that one known bad sensor does not hide another."""
        self._causes.follow(self.rule, clock, causes)
        if is_back:  # causes that take turns may each be too short for the on-delay
            self._causes.take(causes, clock)
        has_changed, self._causes_in_message = causes != self._causes_in_message, causes
        if self._causes.newest:
            self.message = self._full_message(facts(self))
            return [self._announce(time, "worsened", self.message)]
        if has_changed and not causes:
            self.message = self._mended_message()
        elif has_changed and (present := facts(self)):  # a stop may hide all that is wrong
            self.message = self._full_message(present)
        return []

    def _full_message(self, facts: str) -> str:
        rule = self.leading
        return joined(["" if rule.causes_bring_headline else f"{rule.title}.", facts, rule.advice])

    def _mended_message(self) -> str:
        if not (expected := self._causes.expected_back(self.rule)):
            return f"{self.rule.mended} This alarm ends if that lasts."
        return (
            f"{self.rule.mended} The trouble with {', '.join(expected)} keeps coming back, so this "
            f"alarm ends only after {format_duration(max(expected.values()))} without it."
        )

    def restart_delay(self) -> None:
        for condition in (self._condition, *self._causes.conditions.values()):
            condition.changing_since = None

    def keep_time(self, time: int) -> list[Event]:
        """Ends a shelving that has run out, and repeats a high alarm that nobody has answered."""
        # The clock may have been set back while the service was stopped.
        if (
            self.shelved_until is not None
            and not 0 < self.shelved_until - time < 2 * LONGEST_SHELVING
        ):
            return [self.unshelve(time, "", "The shelving time ran out.")]
        waiting = self.active and self.rule.priority == "high" and self.state == "unacknowledged"
        if waiting and 0 < self.rule.remind_after <= abs(time - self.announced_at):
            self.announced_at = time
            text = "Still unacknowledged. " + self._message_when_raised
            return [self._event(time, "reminder", text)]
        return []

    def acknowledge(self, time: int, user: str, comment: str) -> Event:
        self.acknowledged = True
        self.remarks.add((user, comment))
        return self._event(time, "acknowledged", f"Acknowledged by {user}.", user, comment)

    def shelve(self, time: int, user: str, comment: str, duration: int) -> Event:
        if not comment.strip():
            raise InputError("Shelving needs a reason. Give it as the comment.")
        if not 0 < duration <= LONGEST_SHELVING:
            raise InputError(
                f"An alarm can be shelved for up to {format_duration(LONGEST_SHELVING)}."
            )
        self.shelved_until, self.shelved_by, self.shelving_reason = time + duration, user, comment
        text = f"Shelved by {user} for {format_duration(duration)}."
        return self._event(time, "shelved", text, user, comment)

    def unshelve(self, time: int, user: str, comment: str) -> Event:
        if self.shelved_until is None:
            raise InputError(f"{self.rule.name} is not shelved.")
        # An alarm that is still active must be acknowledged again. One that has cleared need not.
        self.shelved_until, self.acknowledged, self.announced_at = None, not self.active, time
        self.shelved_by = self.shelving_reason = ""
        text = f"Unshelved by {user}." if user else "Unshelved."
        if self.active:
            still = f"Unshelved by {user}, and still" if user else "Unshelved and still"
            text = f"{still} active. " + self._message_when_raised
        return self._event(time, "unshelved", text, user, comment)

    @property
    def _message_when_raised(self) -> str:
        """The message, with its figures marked as those of the time when it was raised."""
        if self.rule.follows_causes:  # such a message is kept up to date
            return self.message
        headline = f"{self.headline}. "
        return f"{headline}When raised: " + self.message.removeprefix(headline)

    @property
    def _may_notify(self) -> bool:
        return self.shelved_until is None

    def _raise(self, time: int, facts: Facts) -> Event:
        self.active, self.since = True, time
        self.message = self._full_message(facts(self))
        return self._announce(time, "raised", self.message)

    def _announce(self, time: int, event: str, text: str) -> Event:
        self.acknowledged, self.announced_at, self.occurrence = False, time, time
        self.remarks = set()
        return self._event(time, event, text, notify=self._may_notify)

    def _end(self, time: int, reason: str) -> Event:
        """Clears the alarm whatever its verdict is."""
        self._condition, self._causes = Condition(), Causes()
        return self._clear(time, f"Ended because {reason}.")

    def _clear(self, time: int, text: str) -> Event:
        self.active, self.since = False, time
        return self._event(time, "cleared", text, notify=self._may_notify)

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
