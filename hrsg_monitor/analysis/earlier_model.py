"""History that an earlier release stored, and where it differs from what this one computes."""

import numpy as np

from hrsg_monitor.config import Unit
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.derived import SINCE_FLAME_ON
from hrsg_monitor.journal.aggregates.summary import ENERGY, INTEGRAL, SECONDS, Summary
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.numerics.arrays import Array

_WITH_COLD_WALL = "film_model_weight_pct"
_EVIDENCE = ("coolant_inlet_temperature", "condensate_flow")
_REMEDY = (
    "`hrsg-monitor recalculate` brings them to the corrected model. Hours that are past the "
    "retention need `backfill` again."
)
FOSSIL_FIELDS = ("co2_avoided_kg_s", "co2_kg_s", "fossil_co2_kg_s", SINCE_FLAME_ON)


def fossil_part_of_avoided_co2(summary: Summary) -> Array:
    """The share of the stored avoided CO₂ that is fossil. Before 0.3.0 it held biogenic CO₂ too."""
    with np.errstate(invalid="ignore", divide="ignore"):
        emitted, fossil = (summary.statistic(INTEGRAL, n) for n in ("co2_kg_s", "fossil_co2_kg_s"))
        fossil_share = fossil / emitted
        fuel = summary.statistic(ENERGY, "co2_avoided_kg_s")
        new_share = np.minimum(summary.statistic(ENERGY, SINCE_FLAME_ON) / fuel, 1)
        part = fossil_share / (1 - new_share + new_share * fossil_share)
    return np.where(np.isfinite(part), part, 1.0)


def bulk_hours(journal: Journal, unit: Unit, start: int, stop: int) -> float:
    """The hours of the period whose Δd is the bulk figure, although they have better evidence."""
    if _WITH_COLD_WALL not in unit.model.result_names:
        return 0.0
    edges = journal.calendar.edges_within("month", start, stop)
    names = ("delta_d_g_kg", _WITH_COLD_WALL, *_EVIDENCE)
    summary = rollups.summarise(journal, unit.name, edges, names)
    any_figure, corrected, *evidence = (summary.statistic(SECONDS, name) for name in names)
    seconds = np.minimum(any_figure, np.maximum(*evidence)) - corrected
    return float(seconds[seconds > 1].sum()) / 3600


def hours_without_exposure(journal: Journal, unit: Unit, start: int, stop: int) -> float:
    """The hours of the period that have a margin at the tubes, but no totals of their exposure."""
    names = ("tube_margin_k", "feedwater_shortfall_k", "feedwater_surplus_k")
    summary = rollups.summarise(journal, unit.name, (start, stop), names)
    with_margin, below, above = (summary.statistic(SECONDS, name).item() for name in names)
    return float(with_margin - below - above) / 3600 if with_margin - below - above > 1 else 0.0


def notice_for(journal: Journal, unit: Unit, start: int, stop: int) -> str:
    """What an earlier release left out of this period, and how to add it. Empty if nothing."""
    said = notice(bulk_hours(journal, unit, start, stop))
    if not (hours := hours_without_exposure(journal, unit, start, stop)):
        return said
    exposure = f"For {max(hours, 1):,.0f} h of running, the exposure of the tubes is not covered."
    return f"{exposure} {said or f'An earlier release stored them. {_REMEDY}'}"


def notice(hours: float) -> str:
    if not hours:
        return ""
    return (
        f"{max(hours, 1):,.0f} h of this history were computed without condensation on cold tubes, "
        f"so their heat and water are too low. {_REMEDY} The fouling verdict is not affected."
    )
