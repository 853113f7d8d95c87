"""History that an earlier release stored, which counted no condensation on cold tubes."""

import numpy as np

from hrsg_monitor.config import Unit
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.aggregates.summary import SECONDS
from hrsg_monitor.journal.database import Journal

_WITH_COLD_WALL = "film_model_weight_pct"
_EVIDENCE = ("coolant_inlet_temperature", "condensate_flow")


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
