"""Warns of a leak or a faulty meter, from how the meters have drifted since the baseline.

A single cycle can only show a gross fault, because the film model is uncertain. Against the
baseline, the model's and the meters' constant errors cancel, and much smaller faults show.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from hrsg_monitor.analysis.fouling.baseline import CleanExchanger, ColdWallExchanger
from hrsg_monitor.analysis.fouling.rules import Conclusion, conclusion
from hrsg_monitor.analysis.fouling.steady_hours import METERS, Hours
from hrsg_monitor.sentences import Figure, Sentence
from hrsg_monitor.thermo.exchanger.rating import fit_deposit
from hrsg_monitor.thermo.numerics.arrays import PERCENT, Array, Mask, blank
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.times import DAY

_RECENT_DAYS = 3
_MIN_HOURS = 24  # for a mean
_MAX_BASELINE_HOURS = 300
_MAX_METER_DIFFERENCE = 3.0  # % of the heat by which two meters may drift apart
_MAX_MODEL_DIFFERENCE = 5.0  # % of the heat by which one meter may drift from the model
_LEAK_SHARE = 0.25  # of the predicted condensate; less may be the model's error
_LEAK_PER_GAS = 0.003  # kg per kg of gas; the least leak that shows

_OUTLET_SUSPECTS = {"suspect_wet_probe", "suspect_outlet_probe"}
_WITH_ONE_METER = " With no second meter, a faulty t₂ probe would look the same."


@dataclass(frozen=True)
class MeterCheck:
    faults: Sequence[Conclusion] = ()  # each rule has the name of its suspect
    heat_balance_drift_pp: float | None = None
    excess_condensate_kg_s: float | None = None

    @property
    def doubted_meters(self) -> set[str]:
        return {name for fault in self.faults for name in SUSPECTS[fault.rule].blamed} & {*METERS}

    @property
    def doubts_outlet(self) -> bool:
        return any(fault.rule in _OUTLET_SUSPECTS for fault in self.faults)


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
        return MeterCheck()
    if isinstance(clean, ColdWallExchanger):
        recent = recent.with_film_ratio(float(clean.exchanger.film_ratio))
    results = recent.results()
    suspects = [name for name in SUSPECTS if _mean(getattr(results, name)) >= 0.5]
    faults = [conclusion(name) for name in suspects]
    before = _offsets(clean, baseline.at_most(_MAX_BASELINE_HOURS)).mean()
    if not period.model.settings.has_cold_wall:
        before = before._replace(condensate=np.zeros(()))
    drift = _offsets(clean, recent).mean().since(before)
    moved = _drift_suspects(clean, recent, before, drift)
    # The prediction uses the thermometers, so it must not replace a warning about them.
    if moved and {*_OUTLET_SUSPECTS, "suspect_coolant_temperatures"}.isdisjoint(suspects):
        faults = [_with_drift(name, drift) for name in moved]
    if sum(map(recent.mostly_have, METERS)) == 1 and MeterCheck(faults).doubted_meters:
        faults = [
            fault._replace(action=fault.action + _WITH_ONE_METER)
            for fault in faults
            if fault.rule not in _OUTLET_SUSPECTS
        ]
    # A t₂ that is in doubt makes sound meters disagree too, so it is the first thing to look at.
    faults.sort(key=lambda fault: fault.rule not in _OUTLET_SUSPECTS)
    figures = (drift.heat_pct, drift.condensate)
    return MeterCheck(faults, *(float(x) if np.isfinite(x) else None for x in figures))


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


def _with_drift(suspect: str, drift: _Offsets) -> Conclusion:
    """The rule's conclusion, with the size of the drift as its evidence."""
    if suspect == "suspect_coolant_meter":
        evidence = Sentence(
            "The water-side heat has drifted {drift:+.1f} % against the gas side's.",
            drift=float(drift.heat_pct),
        )
    elif suspect == "suspect_outlet_probe":
        kelvins = float(drift.difference_pct * drift.kelvins_per_pct)
        evidence = Sentence(
            "The meters would fit a t₂ that is about {error} {side}.",
            error=Figure(abs(kelvins), "K", ".0f"),
            side="higher" if kelvins > 0 else "lower",
        )
    else:
        evidence = Sentence(
            "The condensate meter shows {excess} {side} than the gas can explain.",
            excess=Figure(abs(float(drift.condensate)), "kg/s"),
            side="more" if drift.condensate > 0 else "less",
        )
    return conclusion(suspect)._replace(evidence=evidence)


def _offsets(clean: CleanExchanger | None, hours: Hours) -> _Offsets:
    """The meters' offsets in each hour."""
    unknown = np.full(len(hours), np.nan)
    if not hours:
        return _Offsets(*[unknown] * 5)
    results, unmetered = hours.results(), hours.without(METERS)
    reading = hours.input("condensate_flow")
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
