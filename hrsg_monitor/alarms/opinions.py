"""Further evidence that some alarms need, besides the value that they watch."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.thermo.properties.acid import TRACE_SO2_PPM
from hrsg_monitor.thermo.results import MIN_DELTA_D, WEIGHTS

Columns = Mapping[str, Any]  # inputs and results by name, as numbers or as arrays
Verdicts = NDArray[np.int8]

_CONDENSATE_FLOOR = 0.05  # kg/s; a meter shows less than this when nothing flows
_SO2_DEADBAND = 0.8  # the share of the limit under which the acid no longer matters


class Verdict(IntEnum):
    CLEAR = 0
    HOLD = 1  # inside the deadband
    TRIP = 2
    UNKNOWN = 3


def verdict_of(trip: Any, clear: Any, unknown: Any) -> Verdicts:
    """The verdict of the first mask that is set, or else HOLD."""
    undecided = np.where(unknown, Verdict.UNKNOWN, Verdict.HOLD)
    return np.where(trip, Verdict.TRIP, np.where(clear, Verdict.CLEAR, undecided)).astype(np.int8)


def wall_condensation(columns: Columns) -> Any:
    """Condensation on the tubes, as a multiple of the detection threshold. NaN if unknown.

    The estimate of Δd is used. If the condensate meter has no weight in that estimate, and no tube
    leak is suspected, the meter's reading is used when it is the greater.
    """
    by_meter = columns.get("condensate_flow", np.nan) / _CONDENSATE_FLOOR
    if "film_model_weight_pct" not in columns:
        return np.nan_to_num(by_meter)
    is_estimated = sum(columns[weight] for weight in WEIGHTS) > 0
    by_estimate = np.where(is_estimated, columns["delta_d_g_kg"] / MIN_DELTA_D, np.nan)
    meter_is_accounted_for = (columns["condensate_meter_weight_pct"] > 0) | (
        columns["suspect_tube_leak"] == 1
    )
    return np.fmax(by_estimate, np.where(meter_is_accounted_for, np.nan, by_meter))


def tubes_are_dry(columns: Columns) -> Verdicts:
    """Cold tubes condense even while the bulk of the gas is unsaturated.

    An exchanger whose bypass has been opened is not meant to condense.
    """
    on_wall, is_bypassed = wall_condensation(columns), _is_bypassed(columns)
    return verdict_of((on_wall <= 1) & ~is_bypassed, (on_wall > 2) | is_bypassed, np.isnan(on_wall))


def bypass_is_shut(columns: Columns) -> Verdicts:
    """The meters may see different flows while some gas or water goes round the exchanger."""
    is_bypassed = _is_bypassed(columns)
    return verdict_of(~is_bypassed, clear=False, unknown=is_bypassed)


def acid_matters(columns: Columns) -> Verdicts:
    """The odorant of pipeline gas has an acid dew point too, but makes too little acid to harm."""
    so2 = columns.get("flue_so2_ppm", np.nan)
    return verdict_of(so2 > TRACE_SO2_PPM, so2 < _SO2_DEADBAND * TRACE_SO2_PPM, np.isnan(so2))


def _is_bypassed(columns: Columns) -> Any:
    return np.equal(columns.get("bypass_open", 0), 1)
