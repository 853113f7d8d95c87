"""Fields that a summary works out from each cycle, so that their integrals are totals."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.readings.quality import Codes, Quality
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank
from hrsg_monitor.thermo.properties.acid import TRACE_SO2_PPM
from hrsg_monitor.thermo.results import MARGINS, MIN_DELTA_D
from hrsg_monitor.times import MINUTE, SECOND

Columns = Mapping[str, Array]

# A share is 1 or 0 in each cycle, so its integral is a time.
QUALITY_SHARES = tuple(f"share_{quality.label}" for quality in Quality)
_SHARE_NAMES = {"dew_point_margin_k": "share_wet", "tube_margin_k": "share_tube_wet"}
ACID_MARGINS = ("tube_acid_margin_k", "acid_margin_k")
# Every cycle since 0.3.0 has this result. From then on, cycles are computed from flame-on.
SINCE_FLAME_ON = "safe_feedwater_c"
# A time: until then, wet tubes belong to the spell that is under way.
SPELL_UNTIL = "tube_spell_until"

# A spell ends only when the tubes have been clearly dry for a while, so that noise cannot split it.
CLEARLY_DRY = 1.0  # K above the dew point
SPELL_PAUSE = 30 * MINUTE


class Pieces(NamedTuple):
    """Cycles, cut at the edges of a summary's spans."""

    starts: NDArray[np.int64]
    durations: NDArray[np.int64]
    quality: Codes


def share_below(margin: str) -> str:
    """The name of the share that is 1 while this margin is negative."""
    return _SHARE_NAMES.get(margin, f"share_below_{margin}")


def with_sulphur(result: str) -> str:
    """The name of the field that holds a result only while the sulphur is more than a trace."""
    return f"{result}_with_sulphur"


def derived_fields(columns: Columns, pieces: Pieces, spell_until: float) -> dict[str, Array]:
    """`spell_until` is the greatest `SPELL_UNTIL` of the cycles before these."""
    fields = {f"share_{kind.label}": (pieces.quality == kind).astype(float) for kind in Quality}
    offline = pieces.quality == Quality.OFFLINE
    no_flame = offline & np.isnan(columns["dew_point_c"])
    fields["share_firing_off_load"] = (offline & ~no_flame).astype(float)
    if "fuel_kg_s" in columns:
        fields["share_fuel_off_load"] = (offline & np.isfinite(columns["fuel_kg_s"])).astype(float)
    for margin in MARGINS:
        if margin in columns and margin != "tube_margin_k":
            fields[share_below(margin)] = _share_below_zero(columns[margin])
    if "outlet_margin_k" in columns:
        fields["share_condensing"] = _share_condensing(columns)
    # Older cycles miss the starts, so they would give too little exposure.
    if SINCE_FLAME_ON in columns:
        fields |= _acid(columns)
        if "tube_margin_k" in columns:
            fields |= _tube_exposure(columns, offline, no_flame)
            fields |= _spells(columns["tube_margin_k"], pieces, spell_until)
    return fields


def _share_below_zero(margin: Array) -> Array:
    return np.where(np.isnan(margin), np.nan, margin < 0)


def _share_condensing(columns: Columns) -> Array:
    in_bulk = _share_below_zero(columns["outlet_margin_k"])
    if "film_model_weight_pct" not in columns:
        return in_bulk
    # Cold tubes condense even while the gas is above its dew point.
    return np.where(columns["delta_d_g_kg"] > MIN_DELTA_D, 1.0, in_bulk)


def _acid(columns: Columns) -> dict[str, Array]:
    is_trace = ~(columns["flue_so2_ppm"] > TRACE_SO2_PPM)
    if is_trace.all():
        return {}
    fields = {
        with_sulphur(name): blank(columns[name], is_trace)
        for name in (*ACID_MARGINS, "acid_kg_h")
        if name in columns
    }
    margins = [name for name in map(with_sulphur, ACID_MARGINS) if name in fields]
    return fields | {share_below(name): _share_below_zero(fields[name]) for name in margins}


def _tube_exposure(columns: Columns, offline: Mask, no_flame: Mask) -> dict[str, Array]:
    """How the coldest tubes stand to both dew points, and to the safe feedwater temperature."""
    margin = columns["tube_margin_k"]
    acid_margin = np.where(columns["flue_so2_ppm"] == 0, np.inf, columns["tube_acid_margin_k"])
    above_safe = columns["feedwater_temperature"] - columns["safe_feedwater_c"]
    above_safe = blank(above_safe, np.isnan(margin))
    amounts = {
        "share_tube_wet": _share_below_zero(margin),
        "share_tube_wet_off_load": np.where(offline, _share_below_zero(margin), 0.0),
        "tube_wet_depth_k": np.maximum(-margin, 0),
        "share_tube_acid": _share_below_zero(acid_margin),
        "share_below_safe_feedwater": _share_below_zero(above_safe),
        "share_above_safe_feedwater": 1 - _share_below_zero(above_safe),
    }
    # With no flame there is no flue gas, so the exposure is known to be zero.
    return {name: np.where(no_flame, 0.0, values) for name, values in amounts.items()} | {
        "feedwater_shortfall_k": np.where(above_safe < 0, -above_safe, np.nan),
        "feedwater_surplus_k": np.where(above_safe >= 0, above_safe, np.nan),
    }


def _spells(margin: Array, pieces: Pieces, spell_until: float) -> dict[str, Array]:
    starts, stops = pieces.starts, pieces.starts + pieces.durations
    begins, within = find_spells(margin, starts, stops, spell_until)
    return {
        "tube_spells_per_s": np.where(begins, SECOND / pieces.durations, 0.0),
        "tube_wet_at": np.where(margin < 0, starts, np.nan),
        SPELL_UNTIL: np.where(within, stops + SPELL_PAUSE, np.nan),
    }


def find_spells(
    margin: Array, starts: NDArray[np.int64], stops: NDArray[np.int64], until: float
) -> tuple[Mask, Mask]:
    """The cycles that begin a spell of wet tubes, and all those that keep one going.

    `until` is the time at which a spell from before these cycles ends, unless they prolong it.

    >>> margin = np.array([0.5, -0.2, 0.4, 0.6, 0.3, -3, 8, 9, -1])
    >>> starts = np.arange(9) * 15 * MINUTE
    >>> find_spells(margin, starts, starts + 15 * MINUTE, until=0)[0].nonzero()
    (array([1, 8]),)
    """
    begins, within = np.zeros((2, margin.size), bool)
    near = np.flatnonzero(margin < CLEARLY_DRY)
    if not near.size:
        return begins, within
    pauses = starts[near[1:]] - stops[near[:-1]]
    for stretch in np.split(near, 1 + np.flatnonzero(pauses >= SPELL_PAUSE)):
        if starts[stretch[0]] < until:
            within[stretch] = True
        elif (wet := stretch[margin[stretch] < 0]).size:
            begins[wet[0]] = True
            within[stretch[stretch >= wet[0]]] = True
    return begins, within
