"""Whether something is wrong, once its delays have passed, and whether it keeps coming back."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from hrsg_monitor.alarms.opinions import Verdict
from hrsg_monitor.alarms.rule_record import Rule
from hrsg_monitor.times import DAY

# Twice may be chance. From this many spells on, a fault counts as one that keeps coming back.
_SPELLS_OF_ONE_FAULT = 3
_FORGOTTEN_AFTER = 7 * DAY
# A pause or a spell that is this many times as long as any before it is something new.
_UNLIKE_BEFORE = 3
_LONGEST_LINGERING = 3 * DAY


@dataclass
class Condition:
    """Its times are of the steady clock, so they start again with the service.

    >>> rule = Rule("wet", "tube_margin_k", "high", "", "", on_delay=10)
    >>> condition = Condition()
    >>> [condition.follow(rule, clock, Verdict.TRIP) for clock in (0, 5, 10)]
    [False, False, True]
    """

    is_present: bool = False
    changing_since: int | None = None
    _changed_at: int | None = None
    _spells: int = 0
    _longest_pause: int = 0
    _longest_spell: int = 0

    def follow(self, rule: Rule, clock: int, verdict: int) -> bool:
        """Applies one verdict, and returns whether the condition is present."""
        if verdict == (Verdict.CLEAR if self.is_present else Verdict.TRIP):
            if self.changing_since is None:
                self.changing_since = clock
            if clock >= self.changing_since + self._delay(rule):
                self.set(not self.is_present, clock)
        # An unknown verdict does not restart the on-delay. Otherwise a sensor that keeps dropping
        # out could prevent the alarm for ever.
        elif verdict != Verdict.UNKNOWN or self.is_present:
            self.changing_since = None
        return self.is_present

    def set(self, is_present: bool, clock: int) -> None:
        self.changing_since = None
        if is_present == self.is_present:
            return
        lasted = 0 if self._changed_at is None else clock - self._changed_at
        self.is_present, self._changed_at = is_present, clock
        if not is_present:
            self._longest_spell = max(self._longest_spell, lasted)
        elif lasted > _FORGOTTEN_AFTER:
            self._spells, self._longest_pause, self._longest_spell = 1, 0, 0
        else:
            self._spells += 1
            self._longest_pause = max(self._longest_pause, lasted)

    def patience(self, rule: Rule) -> int:
        """For how long the condition must stay away before it counts as ended."""
        if not rule.lingers or self._spells < _SPELLS_OF_ONE_FAULT:
            return 0
        return min(_UNLIKE_BEFORE * self._longest_pause, _LONGEST_LINGERING)

    def stands(self, rule: Rule, clock: int) -> bool:
        """Whether it is present, or is expected back."""
        return self.is_present or clock < self._expected_until(rule)

    def has_come_to_stay(self, clock: int) -> bool:
        """Whether the present spell has lasted far longer than any before it."""
        return self.is_present and clock >= self._stays_from

    def deadlines(self, rule: Rule) -> Iterator[int]:
        """The times at which something may change, although the verdict does not."""
        if self.changing_since is not None:
            yield self.changing_since + self._delay(rule)
        if rule.lingers:
            yield self._stays_from if self.is_present else self._expected_until(rule)

    def _delay(self, rule: Rule) -> int:
        return rule.off_delay if self.is_present else rule.on_delay

    def _expected_until(self, rule: Rule) -> int:
        return 0 if self._changed_at is None else self._changed_at + self.patience(rule)

    @property
    def _stays_from(self) -> int:
        return (self._changed_at or 0) + _UNLIKE_BEFORE * self._longest_spell


class Causes:
    """The causes of one alarm, such as its faulty instruments. Each is announced once."""

    def __init__(self, announced: Collection[str] = ()) -> None:
        self.announced = set(announced)
        self.conditions = {name: Condition(is_present=True) for name in announced}
        self.newest: list[str] = []  # those that the last cycle has added
        self._in_a_pause: set[str] = set()  # announced, and away at some time since

    def take(self, present: Collection[str], clock: int) -> None:
        """Takes these causes as announced, whether or not their on-delays have passed."""
        for name in present:
            self.conditions.setdefault(name, Condition()).set(True, clock)
        self.newest += [name for name in present if name not in self.announced]
        self.announced |= set(present)

    def follow(self, rule: Rule, clock: int, present: Collection[str]) -> None:
        """Applies one cycle. `newest` then has the causes that have to be announced."""
        for name in present:
            self.conditions.setdefault(name, Condition())
        self.newest = []
        for name, condition in self.conditions.items():
            condition.follow(rule, clock, Verdict.TRIP if name in present else Verdict.CLEAR)
            if not condition.stands(rule, clock):
                self.announced.discard(name)
                self._in_a_pause.discard(name)
            elif not condition.is_present:
                self._in_a_pause.add(name)
            # A loose contact that has now broken for good must not hide behind its old alarm.
            elif name not in self.announced or (
                name in self._in_a_pause and name in present and condition.has_come_to_stay(clock)
            ):
                self.announced.add(name)
                self._in_a_pause.discard(name)
                self.newest.append(name)

    def expected_back(self, rule: Rule) -> dict[str, int]:
        """The announced causes that keep coming back, each with its patience."""
        patience = {name: self.conditions[name].patience(rule) for name in sorted(self.announced)}
        return {name: duration for name, duration in patience.items() if duration}
