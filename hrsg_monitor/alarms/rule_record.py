"""The record that says how an alarm behaves, and how its value is judged against its limit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hrsg_monitor.alarms.opinions import Columns, Verdict, Verdicts, verdict_of
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.sentences import Figure, Sentence
from hrsg_monitor.thermo.results import STORED_RESULTS, Result
from hrsg_monitor.thermo.signals import Signal
from hrsg_monitor.times import MINUTE, SECOND
from hrsg_monitor.units.display import ELECTRIC_RESULTS

Priority = Literal["low", "medium", "high"]
WATCHABLE: dict[str, Signal | Result] = {**INPUTS, **STORED_RESULTS}
IN_DOUBT = "in_doubt"  # a column: true while a margin uses a suspect reading that is no fault yet
# An early warning ends when the crossing is this many times as far away as its horizon.
_HORIZON_DEADBAND = 1.5


@dataclass(frozen=True)
class Rule:
    name: str
    watch: str  # a result or signal, or else a count of causes
    priority: Priority
    headline: str
    advice: str  # the likely consequence, and what to check
    _: KW_ONLY
    description: str = ""  # for the reference page: when it is raised

    limit: float = 0.0
    above: bool = False  # trips above the limit, not under it
    deadband: float = 1.0
    has_fixed_limit: bool = False  # the configuration sets neither the limit nor the deadband
    horizon: int | None = None  # also trips when the trend of its margin reaches zero this soon
    recent_level: str = ""  # a column with the value's level over hours, which must trip too
    second_opinion: Callable[[Columns], Verdicts] | None = None  # must trip too; can clear alone
    doubt_holds_it: bool = True  # a doubted reading of the dew point's inputs cannot clear it
    also: tuple["Rule", ...] = ()  # other surfaces that raise this same alarm

    on_delay: int = 10 * SECOND
    off_delay: int = 30 * SECOND
    remind_after: int = 15 * MINUTE  # while a high alarm is unacknowledged
    process: bool = True  # it cannot be raised while the unit is offline or starting
    outlasts_stops: bool = False  # a stop only suppresses it, since a stop mends nothing
    lingers: bool = False  # if it keeps coming back, it stays active in between
    suppressed_by: tuple[str, ...] = ()  # more severe alarms that have the same cause

    # The headline states a fact that holds from this value on. A limit that trips sooner gets
    # the early headline in its place.
    holds_from: float = 0.0
    early_headline: str = ""
    explain: Callable[[Columns], list[str]] | None = None  # sentences to give for the value
    # An alarm with this text follows its causes one by one. It says this when they have gone.
    mended: str = ""
    causes_are: str = ""  # stands before a list of their names
    causes_bring_headline: bool = False

    # Whether a unit gets this alarm. By default, each one does that has what it watches.
    suits: Callable[[UnitModel], bool] | None = None
    without_exchanger: Mapping[str, Any] = field(default_factory=dict)  # changes for such a unit

    @cached_property
    def parts(self) -> tuple["Rule", ...]:
        """This rule and its other surfaces. Each is judged by itself."""
        return (self, *self.also)

    @property
    def title(self) -> str:
        """The headline, or the early headline if the limit trips before `holds_from`."""
        trips_sooner = self.limit < self.holds_from if self.above else self.limit > self.holds_from
        return self.early_headline if trips_sooner and self.early_headline else self.headline

    @property
    def condition(self) -> str:
        return f"{self.watch} {'above' if self.above else 'below'}"

    @property
    def follows_causes(self) -> bool:
        """Whether the active alarm is announced again when a new cause appears."""
        return bool(self.mended)

    def reading(self, value: float) -> Sentence:
        """The value against the limit."""
        quantity = WATCHABLE[self.watch]
        unit = f"{quantity.unit}e" if self.watch in ELECTRIC_RESULTS else quantity.unit  # as MWe
        decimals = 1 if unit in ("K", "°C") or abs(value) >= 10 else 2
        # Add decimals until rounding cannot put the value on the other side of the limit, even in
        # US units.
        while 0 < abs(value - self.limit) < 4 * 10**-decimals and decimals < 5:
            decimals += 1
        return Sentence(
            "{label} is {value}; the limit is {limit}.",
            label=quantity.label,
            value=Figure(value, unit, f".{decimals}f"),
            limit=Figure(self.limit, unit, "g"),
        )


def minutes_to_zero(margin: str) -> str:
    """The name of the column that says when the trend of this margin reaches zero."""
    return f"minutes to zero of {margin}"


def verdicts(rules: Sequence[Rule], columns: Columns) -> Verdicts:
    """One rule's verdict for each [unit, time]. `rules` holds each unit's version of it."""
    rule = rules[0]
    limit, deadband, horizon, sign = np.array(
        [(r.limit, r.deadband, (r.horizon or 0) / MINUTE, 1 if r.above else -1) for r in rules]
    ).T[:, :, np.newaxis]
    past_limit = sign * (columns[rule.watch] - limit)
    trip, clear, unknown = past_limit > 0, past_limit <= -deadband, np.isnan(past_limit)
    if rule.horizon is not None:
        minutes = columns.get(minutes_to_zero(rule.watch), np.nan)
        trip |= minutes < horizon
        clear &= ~(minutes < _HORIZON_DEADBAND * horizon)
    if rule.recent_level:
        level_past_limit = sign * (columns.get(rule.recent_level, np.nan) - limit)
        trip &= level_past_limit > 0
        clear = (level_past_limit <= -deadband) & ~unknown
        unknown |= level_past_limit > 0  # so that scatter does not restart the on-delay
    if rule.second_opinion:
        opinion = rule.second_opinion(columns)
        trip &= opinion == Verdict.TRIP
        clear |= opinion == Verdict.CLEAR
        unknown |= opinion == Verdict.UNKNOWN
    if rule.doubt_holds_it:
        clear &= columns.get(IN_DOUBT, 0) == 0
    return verdict_of(trip, clear, unknown)
