"""The cold end in plain words: what got wet or met acid, and how warm the feedwater had to be."""

import math

from hrsg_monitor.analysis.report.cold_end import Surface
from hrsg_monitor.analysis.report.gathering import UnitReport
from hrsg_monitor.analysis.report.wording import Wording, about, hours
from hrsg_monitor.thermo.results import RESULTS

_TUBES = "tube_margin_k"
_GAS = "dew_point_margin_k"
# Shares of the time for which a surface's margin is known.
_WORTH_A_HEADLINE = 0.01
_THROUGHOUT = 0.99


def subject(surface: Surface) -> str:
    """What a margin is about, as the subject of a sentence."""
    names = {
        _TUBES: "The coldest tubes",
        "tube_acid_margin_k": "The coldest tubes",
        _GAS: "The gas leaving the boiler",
        "acid_margin_k": "The gas leaving the boiler",
    }
    return names.get(surface.margin) or f"The {str(RESULTS[surface.margin].place).lower()}"


def _was(surface: Surface) -> str:
    name = subject(surface)
    return f"{name} were" if name.endswith("tubes") else f"{name} was"


def _for_how_long(surface: Surface) -> str:
    if math.isnan(surface.hours):
        return "for a time that is not known"
    if surface.hours >= _THROUGHOUT * surface.known_h:
        return f"throughout, for {hours(surface.hours)}"
    return f"for {hours(surface.hours)}"


def warnings(report: UnitReport) -> list[str]:
    """What a reader must see before anything else: acid, and more than a moment's wetness."""
    cold_end, found = report.cold_end, []
    if cold_end.acid and (worst := cold_end.acid[0]).least_k < 0:
        found.append(f"{_was(worst)} below the acid dew point {_for_how_long(worst)}.")
    if cold_end.surfaces:
        worst = cold_end.surfaces[0]
        if worst.hours >= _WORTH_A_HEADLINE * worst.known_h:
            found.append(_wetness(worst, report))
    return found


def headline(report: UnitReport, wording: Wording) -> str:
    """For a unit with no exchanger."""
    if not report.cold_end.surfaces:
        if report.totals.first("running_h") == 0:
            return "The unit did not run."
        return "How close the boiler came to the dew point is not known."
    if urgent := warnings(report):
        return " ".join(urgent)
    worst = report.cold_end.surfaces[0]
    if worst.least_k < 0:
        return _wetness(worst, report)
    return f"{subject(worst)} stayed at least {wording.kelvins(worst.least_k)} above the dew point."


def _wetness(surface: Surface, report: UnitReport) -> str:
    if surface.margin != _TUBES:
        return f"{_was(surface)} below its dew point {_for_how_long(surface)}."
    spells = report.totals.first("tube_wet_events")
    in_spells = f", in {spells:,.0f} spells" if spells > 1 else ""
    return f"{_was(surface)} wet {_for_how_long(surface)}{in_spells}."


def water(report: UnitReport, wording: Wording) -> list[str]:
    """A sentence or two for each surface, the worst first."""
    if not report.cold_end.surfaces:
        return [
            "How close the gas came is not known. That needs usable readings of a running unit."
        ]
    found: list[str] = []
    for surface in report.cold_end.surfaces:
        found.append(_against("it" if found else "the dew point", surface, wording))
        if surface.margin == _TUBES and surface.hours > 0:
            found += _exposure(surface, report, wording)
    return found


def _against(dew_point: str, surface: Surface, wording: Wording) -> str:
    margin, day = wording.kelvins(surface.least_k), wording.day(surface.time)
    if surface.least_k < 0:
        time = _for_how_long(surface)
        return f"{_was(surface)} below {dew_point} {time}, by up to {margin} on {day}."
    closest = "" if dew_point == "it" else f", and came closest on {day}"
    return f"{subject(surface)} stayed at least {margin} above {dew_point}{closest}."


def _exposure(tubes: Surface, report: UnitReport, wording: Wording) -> list[str]:
    depth = report.totals.first("tube_wet_kelvin_h") / tubes.hours
    found = [f"While wet, they were {wording.kelvins(depth)} below it on average."]
    if (off_load := report.cold_end.off_load_h / tubes.hours) >= 0.05:
        found.append(f"For {100 * off_load:.0f} % of that time the unit was starting or stopping.")
    return found


def acid(report: UnitReport, wording: Wording) -> list[str]:
    """Nothing for a trace of sulphur, such as the odorant of pipeline gas."""
    cold_end = report.cold_end
    found = [
        _against("it" if place else "the acid dew point", surface, wording)
        for place, surface in enumerate(cold_end.acid)
    ]
    if math.isfinite(cold_end.acid_kg_h):
        amount = wording.amount(cold_end.acid_kg_h, "kg/h")
        in_all = wording.amount(cold_end.acid_kg_h * cold_end.acid[0].known_h / 1000, "t")
        found.append(
            f"The fuel's sulphur made about {amount} of sulphuric acid, or {in_all} in all. "
            "Only a part of that settles on cold steel."
        )
    return found


def feedwater(report: UnitReport, wording: Wording) -> list[str]:
    """How the feedwater ran against the safe temperature. It has no price."""
    cold_end, first = report.cold_end, report.totals.first
    if math.isnan(cold_end.mean_safe_c):
        return []
    found = [
        f"The lowest feedwater temperature that safely keeps water off the tubes was "
        f"{wording.temperature(cold_end.mean_safe_c)} on average, and at most "
        f"{wording.temperature(cold_end.highest_safe_c)}."
    ]
    if not report.totals.figures["tube_wet_h"].applies:
        return [*found, "The feedwater is not measured, so the tubes may have been wet unseen."]
    below, above = first("below_safe_feedwater_h"), first("above_safe_feedwater_h")
    if below > 0:
        found.append(
            f"The feedwater ran below it for {_part(below, below + above)}, by "
            f"{wording.kelvins(first('below_safe_feedwater_k'))} on average and by up to "
            f"{wording.kelvins(cold_end.greatest_shortfall_k)}."
        )
    elif above > 0:
        found.append("The feedwater never ran below it.")
    if above > 0:
        found.append(
            f"It ran above it for {_part(above, below + above)}, by "
            f"{wording.kelvins(first('above_safe_feedwater_k'))} on average."
        )
    if cold_end.acid:
        found.append("That temperature does not keep acid off the tubes.")
    elif above > below:
        found.append(
            "What a lower set-point would bring depends on the steam cycle, and the maker's "
            "minimum comes first."
        )
    return found


def _part(part_h: float, whole_h: float) -> str:
    share = 100 * part_h / whole_h
    percent = about(share, 1) if share < 1 else f"{min(share, 99 if part_h < whole_h else 100):.0f}"
    return f"{hours(part_h)} ({percent} % of the time)"
