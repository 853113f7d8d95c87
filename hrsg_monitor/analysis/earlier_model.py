"""History that an earlier release stored, and where it differs from what this one computes."""

import numpy as np

from hrsg_monitor.config import Unit
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import ENERGY, INTEGRAL, SECONDS, Summary
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.thermo.numerics.arrays import Array

_WITH_COLD_WALL = "film_model_weight_pct"
_EVIDENCE = ("coolant_inlet_temperature", "condensate_flow")
# Every cycle with a dew point has had this result since 0.3.0.
_OF_THIS_MODEL = "safe_feedwater_c"
FOSSIL_FIELDS = ("co2_avoided_kg_s", "co2_kg_s", "fossil_co2_kg_s", _OF_THIS_MODEL)


def fossil_part_of_avoided_co2(summary: Summary) -> Array:
    """The share of the stored avoided CO₂ that is fossil. Before 0.3.0 it held biogenic CO₂ too."""
    with np.errstate(invalid="ignore", divide="ignore"):
        emitted, fossil = (summary.statistic(INTEGRAL, n) for n in ("co2_kg_s", "fossil_co2_kg_s"))
        fossil_share = fossil / emitted
        fuel = summary.statistic(ENERGY, "co2_avoided_kg_s")
        new_share = np.minimum(summary.statistic(ENERGY, _OF_THIS_MODEL) / fuel, 1)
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


def notice(hours: float) -> str:
    if not hours:
        return ""
    return (
        f"{max(hours, 1):,.0f} h of this history were computed without condensation on cold tubes, "
        "so their heat and water are too low. `hrsg-monitor recalculate` brings them to the "
        "corrected model. Hours that are past the retention need `backfill` again. The fouling "
        "verdict is not affected."
    )
