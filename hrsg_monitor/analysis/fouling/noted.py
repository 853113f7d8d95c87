"""What the notes say about the steps in the exchanger's UA."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from hrsg_monitor.analysis.fouling import regression
from hrsg_monitor.analysis.fouling.equal_conditions import Daily
from hrsg_monitor.journal.notes import Kind, Note
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.times import DAY

Cause = Literal["", "wash", "instrument", "wash and instrument"]
_LEAST_STEP = 0.005  # of the clean UA
_NEAR = 3  # days; a note may have the day of the work, or that of its report


def days_of(notes: Sequence[Note], kind: Kind) -> list[float]:
    """Rounded, since a local midnight may lie just before that of UTC."""
    return [round(note.time / DAY) for note in notes if note.kind == kind]


def cause_of(notes: Sequence[Note], days: Array, first: int) -> Cause:
    """Of the step before the day with this index. Work is often done in a stop between the two."""
    washed, changed = (
        any(days[first - 1] - _NEAR < day <= days[first] + _NEAR for day in days_of(notes, kind))
        for kind in ("wash", "instrument")
    )
    if washed:
        return "wash and instrument" if changed else "wash"
    return "instrument" if changed else ""


def without_instrument_steps(
    ua: Daily, notes: Sequence[Note], baseline_day: float
) -> tuple[Daily, Daily]:
    """The UA as the baseline's instruments would show it, and the steps that are taken out."""
    if not days_of(notes, "instrument"):
        return ua, Daily(np.empty(0), np.empty(0))
    decline = regression.fit_decline(*ua, days_of(notes, "wash") + days_of(notes, "instrument"))
    shares, steps = ua.shares.copy(), {}
    for first in (i for i in decline.steps if cause_of(notes, ua.days, i) == "instrument"):
        before, after = regression.levels_around(*ua, first, decline.slope)
        if abs(after - before) < _LEAST_STEP:  # as when its correction has been applied
            continue
        factor, steps[first] = after / before, after - before
        if ua.days[first] > baseline_day:
            shares[first:] /= factor
        else:
            shares[:first] *= factor
    return Daily(ua.days, shares), Daily(ua.days[list(steps)], np.array(list(steps.values())))
