"""Recognises a tag that its historian stores only when it changes.

Such a tag is silent because its value still holds. A tag that is polled is silent because its
readings are lost. The two differ in their pauses: those of the first come in all lengths.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.journal.aggregates.summary import Times
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.times import DAY, HOUR, LATEST, MINUTE, SECOND, format_duration

UNTIL_NEXT_READING = LATEST  # how long a switch is held, since it may stay on for months

_LONGEST_PAUSE = 4 * DAY  # a long weekend; any longer silence is an outage
# Pauses are counted in bins that are 5 % wide, so that years of them take no memory.
_LENGTHS = np.geomspace(SECOND / 10, _LONGEST_PAUSE, 300)
_OVERDUE = 3  # times its usual pause, after which a polled reading is stale
_MIN_RECURRENCES = 3  # a pause is a habit of the tag if it comes this often,
_RECURS_WITHIN = 14 * DAY  # and once in this time on average
_MIN_NIGHTS = 4  # a long pause that ends in an ordinary change must come this often,
_NIGHT_WITHIN = 3 * DAY  # and once in this time, since an outage may end so too
_PAUSES_COMPARED = 20  # the longest of each tag, to see whether other tags have the same
_UNEVEN_RATIO = 1.5  # of a pause to the one before it; a logger's jitter is less
_MIN_UNEVEN_SHARE = 0.25  # a logger that loses one reading in ten stays under this
_MAX_REPEATED_SHARE = 0.02  # of quick readings that repeat a value, if only changes are stored
_MIN_TIMER_READINGS = 5  # equal pauses that show the historian's own timer


class Pauses:
    """Counts the pauses between one tag's readings by their length."""

    def __init__(self) -> None:
        self.readings = 0
        # False once a batch of readings has come between earlier ones, which spoils the counts.
        self.are_known = True
        self._first, self._last = LATEST, -1
        self._last_value = np.nan
        self._is_switch = True
        self._all = np.zeros(_LENGTHS.size, np.int64)
        self._uneven = self._all.copy()  # much longer or shorter than the pause before
        self._repeating = self._all.copy()  # followed by the same value again
        self._quiet = self._all.copy()  # followed by no more than an ordinary change
        self._at_zero = self._all.copy()
        self._longest: list[tuple[int, int]] = []  # each with its length and its start

    def add(self, times: Times, values: Array) -> None:
        """Takes a batch of readings, sorted by time. Batches may come newest first."""
        if not times.size:
            return
        self.readings += times.size
        first, last = int(times[0]), int(times[-1])
        self.are_known &= first >= self._last or last <= self._first
        if 0 <= self._last <= first:
            times, values = np.append(self._last, times), np.append(self._last_value, values)
        if last > self._last:
            self._last, self._last_value = last, values[-1]
        self._first = min(self._first, first)
        pauses = np.diff(times)
        repeats = (values[1:] == values[:-1]) & (pauses > 0)
        self._is_switch = self._is_switch and not repeats.any() and _are_on_or_off(values)
        counted = (pauses > 0) & (pauses <= _LONGEST_PAUSE)
        changes = np.nan_to_num(abs(np.diff(values))[counted], nan=np.inf)
        pauses, starts = pauses[counted], times[:-1][counted]
        if not pauses.size:
            return
        bins = _LENGTHS.searchsorted(pauses)
        is_uneven = abs(np.log(pauses[1:] / pauses[:-1])) > np.log(_UNEVEN_RATIO)
        self._all += _count(bins)
        self._uneven += _count(bins[1:][is_uneven])
        self._repeating += _count(bins[repeats[counted]])
        self._quiet += _count(bins[changes <= _UNEVEN_RATIO * np.median(changes)])
        self._at_zero += _count(bins[values[:-1][counted] == 0])
        top = np.argsort(pauses, kind="stable")[-_PAUSES_COMPARED:]
        found = zip(pauses[top].tolist(), starts[top].tolist(), strict=True)
        self._longest = sorted([*self._longest, *found])[-_PAUSES_COMPARED:]

    @property
    def starts_of_longest(self) -> list[int]:
        return [start for _, start in self._longest]

    def hold(self, most_readings: int, pauses_alone: bool = True) -> int | None:
        """How long a reading is valid if the tag is stored on change, or else None.

        `most_readings` is the count of the busiest tag in the same files. `pauses_alone` is false
        if most tags fall silent with this one, as they do where whole rows are missing.

        >>> def hold(minutes):
        ...     pauses = Pauses()
        ...     pauses.add(np.cumsum(minutes) * MINUTE, np.arange(len(minutes)) + 50.0)
        ...     return pauses.hold(len(minutes))
        >>> format_duration(hold([1, 1, 2, 1, 5, 1, 12, 1, 30, 1, 1, 75] * 5 + [2000]))
        '2 h'
        >>> print(hold(([1] * 100 + [75]) * 5))  # polled each minute, with five outages
        None
        """
        if not self.are_known:
            return None
        if self._is_switch and 0 < 2 * self.readings < most_readings:
            return UNTIL_NEXT_READING
        span = self._last - self._first
        habit = max(_MIN_RECURRENCES, span // _RECURS_WITHIN)
        night = _nth_longest(self._quiet, max(_MIN_NIGHTS, span // _NIGHT_WITHIN))
        usual = _nth_longest(self._all, self._all.sum() / 2)
        rest = _nth_longest(np.maximum(self._repeating, self._at_zero), habit)
        longest = self._longest_ordinary(max(usual, rest, night), habit)
        quick = np.less(_LENGTHS, longest / _OVERDUE)
        count = self._all[quick].sum()
        if count < _MIN_RECURRENCES or self._all[~quick].sum() < _MIN_RECURRENCES:
            return None
        is_uneven = self._uneven[quick].sum() >= _MIN_UNEVEN_SHARE * count
        # A busy tag changes at every scan while the unit runs, and shows its kind only at rest.
        rests = rest > _OVERDUE * usual and (
            self._repeating[quick].sum() <= _MAX_REPEATED_SHARE * count
        )
        return _rounded_up(longest) if (is_uneven and pauses_alone) or rests else None

    def _longest_ordinary(self, start: float, habit: int) -> float:
        """Follows the pauses up from this length. An outage stands far above the rest of them."""
        longest, recurring = start, _nth_longest(self._all, habit)
        for index in np.flatnonzero(self._all):
            length = _LENGTHS[index]
            if longest < length <= _OVERDUE * min(longest, recurring):
                longest = length
            # Most historians store a value again after a fixed time, and never pause for longer.
            is_timer = self._repeating[index] >= max(_MIN_TIMER_READINGS, self._all[index] / 2)
            if is_timer and length == recurring == longest:
                break
        return float(longest)


def find_holds(pauses: Mapping[str, Pauses]) -> dict[str, int]:
    """For each of these tags that is stored on change, how long a reading is valid."""
    most = max((one.readings for one in pauses.values()), default=0)
    silent_tags = Counter(start for one in pauses.values() for start in one.starts_of_longest)
    holds = {}
    for name, one in pauses.items():
        shared = [silent_tags[start] > max(1, len(pauses) / 2) for start in one.starts_of_longest]
        if hold := one.hold(most, pauses_alone=2 * sum(shared) <= len(shared)):
            holds[name] = hold
    return holds


def _are_on_or_off(values: Array) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def _count(bins: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.bincount(bins, minlength=_LENGTHS.size)


def _nth_longest(counts: NDArray[np.int64], rank: float) -> float:
    """The length of the pause with this rank, or 0 if there are fewer."""
    reached = np.flatnonzero(counts[::-1].cumsum()[::-1] >= max(rank, 1))
    return float(_LENGTHS[reached[-1]]) if reached.size else 0.0


def _rounded_up(length: float) -> int:
    """With a tenth to spare, in whole hours, minutes or seconds."""
    step = next((step for step in (HOUR, MINUTE) if length >= step), SECOND)
    return int(np.ceil(1.1 * length / step)) * step


def describe_holds(holds: Mapping[str, int]) -> list[str]:
    """A sentence about the tags that are stored on change, if there are any."""
    listed = [
        f"{name} (until its next reading)"
        if hold == UNTIL_NEXT_READING
        else f"{name} (for up to {format_duration(hold)})"
        for name, hold in holds.items()
    ]
    if not listed:
        return []
    shown = ", ".join(listed[:8]) + (f" and {len(listed) - 8:,} more" if listed[8:] else "")
    return [
        f"These tags are stored on change, so each reading is held: {shown}. A longer silence is "
        "a gap. To choose the time yourself, set the signal's max_age."
    ]
