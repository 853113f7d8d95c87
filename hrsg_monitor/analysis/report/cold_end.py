"""How the surfaces that should stay dry stood to the dew points of water and of acid."""

import math
from dataclasses import dataclass

import numpy as np

from hrsg_monitor.journal.aggregates import derived, rollups
from hrsg_monitor.journal.aggregates.summary import GREATEST, INTEGRAL, LEAST, SECONDS, Summary
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.results import MARGINS
from hrsg_monitor.times import HOUR, SECOND

_SECONDS_PER_HOUR = HOUR / SECOND
_DAILY_FIELDS = (
    *MARGINS,
    *map(derived.share_below, MARGINS),
    *map(derived.with_sulphur, derived.ACID_MARGINS),
    *(derived.share_below(derived.with_sulphur(name)) for name in derived.ACID_MARGINS),
    derived.with_sulphur("acid_kg_h"),
    "dew_point_c",
    "safe_feedwater_c",
    "share_tube_wet_off_load",
    "feedwater_shortfall_k",
)
_SPELL_FIELDS = (
    "share_tube_wet",
    "tube_wet_depth_k",
    "tube_wet_at",
    "tube_spells_per_s",
    derived.SPELL_UNTIL,
    "share_offline",
)


@dataclass(frozen=True)
class Surface:
    margin: str  # the name of its result
    least_k: float
    time: int  # the start of the day on which the margin was least
    hours: float  # below the dew point; NaN if only older rollups remain
    known_h: float  # with a margin at all


@dataclass(frozen=True)
class Spell:
    start: int
    hours: float  # with wet tubes
    depth_k: float  # the greatest
    kelvin_h: float
    at_start: bool  # the unit stood still for most of the clock hour before


@dataclass(frozen=True)
class ColdEnd:
    """A figure that is not known is NaN."""

    surfaces: list[Surface]  # the worst first
    acid: list[Surface]  # the same, over the time with more than a trace of sulphur
    acid_kg_h: float  # the mean over that time
    spells: list[Spell]  # the worst first
    off_load_h: float  # of the time with wet tubes
    highest_dew_point_c: float
    mean_safe_c: float
    highest_safe_c: float
    greatest_shortfall_k: float  # of the feedwater, below the safe temperature

    def surface(self, margin: str) -> Surface | None:
        return next((s for s in (*self.surfaces, *self.acid) if s.margin == margin), None)


def gather(journal: Journal, hrsg: str, start: int, stop: int) -> ColdEnd:
    edges = journal.calendar.edges_within("day", start, stop)
    days = rollups.summarise(journal, hrsg, edges, _DAILY_FIELDS)
    whole = Summary.gathered([days], np.array([start, stop]), _DAILY_FIELDS)
    was_wet = whole.greatest("share_tube_wet") > 0
    return ColdEnd(
        surfaces=_worst_first(days, {name: name for name in MARGINS}),
        acid=_worst_first(days, {n: derived.with_sulphur(n) for n in derived.ACID_MARGINS}),
        acid_kg_h=whole.mean(derived.with_sulphur("acid_kg_h")).item(),
        spells=_spells(journal, hrsg, start, stop) if was_wet else [],
        off_load_h=_hours(whole, INTEGRAL, "share_tube_wet_off_load"),
        highest_dew_point_c=whole.greatest("dew_point_c"),
        mean_safe_c=whole.mean("safe_feedwater_c").item(),
        highest_safe_c=whole.greatest("safe_feedwater_c"),
        greatest_shortfall_k=whole.greatest("feedwater_shortfall_k"),
    )


def _hours(summary: Summary, statistic: int, field: str) -> float:
    return float(summary.statistic(statistic, field).sum()) / _SECONDS_PER_HOUR


def _worst_first(days: Summary, fields: dict[str, str]) -> list[Surface]:
    """Those that were below the dew point for longest, and then those that came closest to it."""
    found = []
    for margin, field in fields.items():
        least, below = days.statistic(LEAST, field), derived.share_below(field)
        if np.isfinite(least).any():
            day = int(np.nanargmin(least))
            hours = _hours(days, INTEGRAL, below)
            if least[day] < 0 and not hours:
                hours = math.nan
            known_h = _hours(days, SECONDS, field)
            found.append(Surface(margin, float(least[day]), int(days.starts[day]), hours, known_h))
    # With no exchanger, one thermometer may stand for both the boiler's outlet and the stack.
    distinct = {(surface.least_k, surface.time): surface for surface in reversed(found)}
    return sorted(
        distinct.values(), key=lambda surface: (-np.nan_to_num(surface.hours), surface.least_k)
    )


def _spells(journal: Journal, hrsg: str, start: int, stop: int) -> list[Spell]:
    """From the hourly rollups. Two spells that share a clock hour are taken as one."""
    edges = journal.calendar.edges_within("hour", start, stop)
    hours = rollups.summarise(journal, hrsg, edges, _SPELL_FIELDS)
    first_wet = hours.statistic(LEAST, "tube_wet_at")
    spell_before = np.append(np.nan, hours.statistic(GREATEST, derived.SPELL_UNTIL)[:-1])
    begins = (hours.statistic(INTEGRAL, "tube_spells_per_s") > 0) & ~(first_wet < spell_before)
    after_stop = np.append(False, hours.mean("share_offline")[:-1] > 0.5)
    wet_seconds = hours.statistic(INTEGRAL, "share_tube_wet")
    kelvin_seconds = hours.statistic(INTEGRAL, "tube_wet_depth_k")
    depth = hours.statistic(GREATEST, "tube_wet_depth_k")
    wet = np.flatnonzero(np.isfinite(first_wet))
    spells = [
        Spell(
            start=int(first_wet[own[0]]),
            hours=float(wet_seconds[own].sum()) / _SECONDS_PER_HOUR,
            depth_k=float(depth[own].max()),
            kelvin_h=float(kelvin_seconds[own].sum()) / _SECONDS_PER_HOUR,
            at_start=bool(after_stop[own[0]]),
        )
        for own in np.split(wet, 1 + np.flatnonzero(begins[wet[1:]]))
    ]
    return sorted(spells, key=lambda spell: -spell.kelvin_h)
