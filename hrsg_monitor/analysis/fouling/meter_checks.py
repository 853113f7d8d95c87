"""Warns of a leak or a faulty meter, from how the meters have drifted since the baseline.

A single cycle can only show a gross fault, because the film model is uncertain. Against the
baseline, the model's and the meters' constant errors cancel, and much smaller faults show.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from hrsg_monitor.analysis.fouling.baseline import CleanExchanger, ColdWallExchanger
from hrsg_monitor.analysis.fouling.steady_hours import METERS, Hours
from hrsg_monitor.thermo.exchanger.rating import fit_deposit
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array, Mask, blank
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.times import DAY

_RECENT_DAYS, _MIN_HOURS, _MAX_BASELINE_HOURS = 3, 24, 300
# In % of the heat: how far two meters may drift apart, and one meter from the model.
_MAX_METER_DIFFERENCE, _MAX_MODEL_DIFFERENCE = 3.0, 5.0
_LEAK_SHARE, _LEAK_PER_GAS = 0.25, 0.003  # of the predicted condensate; kg per kg of gas

_ADVICE = {
    "suspect_tube_leak": "The condensate meter shows more water than the gas has given. Check for "
    "a tube leak, and then the meter.",
    "suspect_condensate_meter": "The condensate meter shows less water than the gas has given. "
    "Check the meter and its drain.",
    "suspect_coolant_meter": "The coolant's heat does not fit the gas side. Check the coolant "
    "meter and the coolant's thermometers.",
    "suspect_wet_probe": "t₂ is lower than the meters allow. Check whether its probe is wet.",
    "suspect_outlet_probe": "t₂ does not fit the meters or the coolant. Check whether its probe "
    "is wet or has failed.",
    "suspect_gas_side": "A wrong fuel flow, O₂ or t₁ would look the same.",
    "suspect_coolant_temperatures": "The coolant seems to cool, or to be warmer than the gas. "
    "Check its two thermometers.",
}
_OUTLET_SUSPECTS = {"suspect_wet_probe", "suspect_outlet_probe"}
_WITH_ONE_METER = " With no second meter, a faulty t₂ probe would look the same."


@dataclass(frozen=True)
class MeterCheck:
    warnings: Mapping[str, str]  # by the name of the suspect
    heat_balance_drift_pp: float | None = None
    excess_condensate_kg_s: float | None = None

    @property
    def doubted_meters(self) -> set[str]:
        return {name for suspect in self.warnings for name in SUSPECTS[suspect].blamed} & {*METERS}

    @property
    def doubts_outlet(self) -> bool:
        return not _OUTLET_SUSPECTS.isdisjoint(self.warnings)


class _Offsets(NamedTuple):
    """By how much the two meters exceed the values predicted from the temperatures alone."""

    heat_pct: Array
    condensate: Array  # kg/s
    condensate_pct: Array  # its latent heat in % of the whole heat; NaN unless well predicted
    # These two are not offsets. They give the scale by which the offsets are judged.
    leak_limit: Array  # kg/s
    kelvins_per_pct: Array  # the change of t₂ that makes 1 % of the heat

    def mean(self, where: Mask | slice = slice(None)) -> "_Offsets":
        return _Offsets(*(_mean(values[where]) for values in self))

    def since(self, before: "_Offsets") -> "_Offsets":
        return self._replace(
            heat_pct=self.heat_pct - before.heat_pct,
            condensate=self.condensate - before.condensate,
            condensate_pct=self.condensate_pct - before.condensate_pct,
        )

    @property
    def difference_pct(self) -> Array:
        """The difference between the two meters' offsets."""
        return self.condensate_pct - self.heat_pct

    def disagree(self) -> Mask:
        """Whether the two meters disagree with each other, or a single meter with the model."""
        from_model = (abs(self.condensate) > self.leak_limit) | (
            abs(self.heat_pct) > _MAX_MODEL_DIFFERENCE
        )
        apart = abs(self.difference_pct) > _MAX_METER_DIFFERENCE
        return np.where(np.isfinite(self.difference_pct), apart, from_model)


def check_meters(clean: CleanExchanger | None, baseline: Hours, period: Hours) -> MeterCheck:
    """`clean` is None if no clean exchanger could be fitted."""
    recent = period.last(_RECENT_DAYS)
    if len(recent) < _MIN_HOURS:
        return MeterCheck({})
    if isinstance(clean, ColdWallExchanger):
        recent = recent.with_film_ratio(float(clean.exchanger.film_ratio))
    results = recent.results()
    warnings = {name: _ADVICE[name] for name in SUSPECTS if _mean(getattr(results, name)) >= 0.5}
    before = _offsets(clean, baseline.at_most(_MAX_BASELINE_HOURS)).mean()
    if not period.model.settings.has_cold_wall:
        before = before._replace(condensate=np.zeros(()))
    drift = _offsets(clean, recent).mean().since(before)
    moved = _drift_suspects(clean, recent, before, drift)
    # The prediction uses the thermometers, so it must not replace a warning about them.
    if moved and warnings.keys().isdisjoint({*_OUTLET_SUSPECTS, "suspect_coolant_temperatures"}):
        warnings = {name: _drift_text(name, drift) + _ADVICE[name] for name in moved}
    if sum(map(recent.mostly_have, METERS)) == 1 and MeterCheck(warnings).doubted_meters:
        kept = (name for name in warnings if name not in _OUTLET_SUSPECTS)
        warnings = {name: warnings[name] + _WITH_ONE_METER for name in kept}
    figures = (drift.heat_pct, drift.condensate)
    return MeterCheck(warnings, *(float(x) if np.isfinite(x) else None for x in figures))


def on_days_of_disagreement(clean: ColdWallExchanger, hours: Hours, baseline: Mask) -> Mask:
    """The hours of the days on which the meters had moved from their baseline."""
    if not any(name in hours.inputs for name in METERS):
        return np.zeros(len(hours), bool)
    offsets, (_, day) = _offsets(clean, hours), np.unique(hours.starts // DAY, return_inverse=True)
    with np.errstate(invalid="ignore"):
        daily = _Offsets(
            *(
                np.bincount(day, np.nan_to_num(x)) / np.bincount(day, np.isfinite(x))
                for x in offsets
            )
        )
    return daily.since(offsets.mean(baseline)).disagree()[day] & ~baseline


def _drift_suspects(
    clean: CleanExchanger | None, recent: Hours, before: _Offsets, drift: _Offsets
) -> list[str]:
    """The suspects, from which meter has drifted against the other and against the model."""
    of_condensate = "suspect_tube_leak" if drift.condensate > 0 else "suspect_condensate_meter"
    if np.isnan(drift.difference_pct):
        if recent.model.settings.has_cold_wall:
            off = (
                abs(drift.condensate) > drift.leak_limit,
                abs(drift.heat_pct) > _MAX_MODEL_DIFFERENCE,
            )
        else:
            off = drift.condensate > drift.leak_limit, abs(drift.heat_pct) > _MAX_METER_DIFFERENCE
        return list(compress((of_condensate, "suspect_coolant_meter"), off))
    if not drift.disagree():
        return []
    # Three faults can make the meters differ. Each would leave this much of the drift unexplained.
    shifted = recent.with_shifted_outlet(float(drift.difference_pct * drift.kelvins_per_pct))
    unexplained = {
        of_condensate: abs(drift.heat_pct),
        "suspect_coolant_meter": abs(drift.condensate_pct),
        "suspect_outlet_probe": abs(_offsets(clean, shifted).mean().since(before).heat_pct),
    }
    least = np.nanmin(list(unexplained.values()))
    return [name for name, size in unexplained.items() if size <= 2 * least]


def _drift_text(suspect: str, drift: _Offsets) -> str:
    if suspect == "suspect_coolant_meter":
        return (
            f"The water-side heat has drifted {drift.heat_pct:+.1f} % against the gas side since "
            "the baseline. "
        )
    if suspect == "suspect_outlet_probe":
        kelvins = drift.difference_pct * drift.kelvins_per_pct
        return f"A t₂ about {abs(kelvins):.0f} K {'higher' if kelvins > 0 else 'lower'} would fit. "
    side = "above" if drift.condensate > 0 else "under"
    return f"The condensate is {abs(drift.condensate):.1f} kg/s {side} what is predicted. "


def _offsets(clean: CleanExchanger | None, hours: Hours) -> _Offsets:
    """The meters' offsets in each hour."""
    unknown = np.full(len(hours), np.nan)
    if not hours:
        return _Offsets(*[unknown] * 5)
    results, unmetered = hours.results(), hours.without(METERS)
    reading = hours.inputs.get("condensate_flow", unknown)
    heat_pct, excess_pct, kelvins_per_pct = results.heat_balance_error_pct, unknown, unknown
    if isinstance(clean, ColdWallExchanger):
        # The deposit is found from t₂ alone, so that neither meter affects the prediction.
        at = unmetered.operation()
        rated = clean.exchanger.rate_at_measured_rise(at, fit_deposit(clean.exchanger, at))
        coolant_heat = results.recovered_heat_kw * (1 + heat_pct / PERCENT)
        heat_pct, predicted = PERCENT * (coolant_heat / rated.heat - 1), rated.condensate
        excess_pct = PERCENT * (reading - predicted) * at.gas.latent_heat / rated.heat
        kelvins_per_pct = rated.heat / PERCENT / (at.gas_flow * at.gas.heat_capacity)
    elif hours.model.settings.has_cold_wall:
        # With no exchanger to rate, only gas that leaves saturated is predicted well enough.
        rough = unmetered.results()
        heat_pct, predicted = unknown, blank(rough.condensate_kg_s, rough.outlet_margin_k >= 0)
    else:
        predicted = results.condensate_kg_s
    limit = np.fmax(_LEAK_SHARE * predicted, _LEAK_PER_GAS * results.flue_gas_kg_s)
    figures = heat_pct, reading - predicted, excess_pct, limit, kelvins_per_pct
    return _Offsets(*(np.broadcast_to(values, len(hours)) for values in figures))


def _mean(values: Array) -> Array:
    """The mean of the known values. NaN if there are fewer than a day's hours of them."""
    known = np.atleast_1d(values)[np.isfinite(np.atleast_1d(values))]
    return np.array(known.mean() if known.size >= _MIN_HOURS else np.nan)
