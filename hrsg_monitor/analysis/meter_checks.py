"""Warnings of a leak or a faulty meter, from how the exchanger's evidence has moved.

A single cycle can only show a gross fault, because the film model is uncertain. Against the
baseline, the model's and the meters' constant errors cancel, and much smaller faults show.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hrsg_monitor.analysis.baseline import CleanExchanger, ColdWallExchanger
from hrsg_monitor.analysis.steady_hours import METERS, Hours
from hrsg_monitor.thermo.arrays import PERCENT, Array
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.thermo.rating import fit_deposit

_RECENT_DAYS, _LEAST_HOURS, _MOST_BASELINE_HOURS = 3, 24, 300
# In % of the heat: how far two meters may drift apart, and one meter from the model.
_METERS_APART, _FROM_THE_MODEL = 3.0, 5.0
_LEAK_SHARE, _LEAK_PER_GAS = 0.25, 0.003  # of the predicted condensate; kg per kg of gas

_ADVICE = {
    "suspect_tube_leak": "The condensate meter shows more water than the gas has given. Check for "
    "a tube leak, and then the meter.",
    "suspect_condensate_meter": "The condensate meter shows less water than the gas has given. "
    "Check the meter and its drain.",
    "suspect_coolant_meter": "The coolant's heat does not fit the gas side. Check the coolant "
    "meter and the coolant's thermometers.",
    "suspect_wet_probe": "t₂ is lower than the meters allow. Check whether its probe is wet.",
    "suspect_coolant_temperatures": "The coolant seems to cool, or to be warmer than the gas. "
    "Check its two thermometers.",
}


@dataclass(frozen=True)
class MeterCheck:
    warnings: Mapping[str, str]  # by the name of the suspect
    heat_balance_drift_pp: float | None = None
    excess_condensate_kg_s: float | None = None

    @property
    def doubted_meters(self) -> set[str]:
        return {name for suspect in self.warnings for name in SUSPECTS[suspect].blamed} & {*METERS}


@dataclass(frozen=True)
class _Offsets:
    """The means by which the two meters exceed what the temperatures alone lead to."""

    heat_pct: float
    condensate: float  # kg/s
    condensate_pct: float  # its latent heat, in % of the whole heat
    leak_limit: float  # kg/s


def check_meters(clean: CleanExchanger | None, baseline: Hours, period: Hours) -> MeterCheck:
    """`clean` is None where the baseline is too short to learn from."""
    recent = period.last(_RECENT_DAYS)
    if not recent:
        return MeterCheck({})
    if isinstance(clean, ColdWallExchanger):
        recent = recent.with_film_ratio(float(clean.exchanger.film_ratio))
    results = recent.results()
    suspects = [name for name in SUSPECTS if _mean(getattr(results, name)) >= 0.5]
    if clean is None and period.model.settings.has_cold_wall:
        return MeterCheck({name: _ADVICE[name] for name in suspects})
    before, now = _offsets(clean, baseline.at_most(_MOST_BASELINE_HOURS)), _offsets(clean, recent)
    heat_drift = now.heat_pct - before.heat_pct
    excess, excess_pct = now.condensate, now.condensate_pct - before.condensate_pct
    if isinstance(clean, ColdWallExchanger):
        excess -= np.nan_to_num(before.condensate)
    else:
        excess_pct = np.nan  # the bulk figure is too rough to set two meters against each other
    moved = _moved(heat_drift, excess, excess_pct, now.leak_limit, clean)
    # The prediction rests on the thermometers, so it cannot settle a doubt about them.
    if moved and not {"suspect_wet_probe", "suspect_coolant_temperatures"} & set(suspects):
        suspects = moved
    facts = {
        "suspect_coolant_meter": f"The water-side heat has drifted {heat_drift:+.1f} % against "
        "the gas side since the baseline. ",
        "suspect_tube_leak": f"The condensate is {excess:.1f} kg/s above what is predicted. ",
        "suspect_condensate_meter": f"The condensate is {-excess:.1f} kg/s under what is "
        "predicted. ",
    }
    return MeterCheck(
        {name: (facts[name] if name in moved else "") + _ADVICE[name] for name in suspects},
        *(float(figure) if np.isfinite(figure) else None for figure in (heat_drift, excess)),
    )


def _moved(
    heat_drift: float,
    excess: float,
    excess_pct: float,
    leak_limit: float,
    clean: CleanExchanger | None,
) -> list[str]:
    """The suspects, by which meter has moved against the other and against the model."""
    of_condensate = "suspect_tube_leak" if excess > 0 else "suspect_condensate_meter"
    if np.isfinite(heat_drift + excess_pct):
        if abs(heat_drift - excess_pct) <= _METERS_APART:
            return []
        # The one that has moved further from the model, or both if that is not clear.
        sizes = {of_condensate: abs(excess_pct), "suspect_coolant_meter": abs(heat_drift)}
        return [name for name, size in sizes.items() if size >= max(sizes.values()) / 2]
    if isinstance(clean, ColdWallExchanger):
        too_far = abs(excess) > leak_limit, abs(heat_drift) > _FROM_THE_MODEL
    else:
        too_far = excess > leak_limit, abs(heat_drift) > _METERS_APART
    names = (of_condensate, "suspect_coolant_meter")
    return [name for name, is_off in zip(names, too_far, strict=True) if is_off]


def _offsets(clean: CleanExchanger | None, hours: Hours) -> _Offsets:
    if len(hours) < _LEAST_HOURS:
        return _Offsets(np.nan, np.nan, np.nan, np.nan)
    results = hours.results()
    heat_pct, predicted = results.heat_balance_error_pct, results.condensate_kg_s
    reading = hours.inputs.get("condensate_flow", np.array(np.nan))
    excess_pct = np.array(np.nan)
    if isinstance(clean, ColdWallExchanger):
        # The deposit is found from t₂ alone, so that neither meter has a say in the prediction.
        at = hours.without(METERS).operation()
        rated = clean.exchanger.rate_at_measured_rise(at, fit_deposit(clean.exchanger, at))
        coolant_heat = results.recovered_heat_kw * (1 + heat_pct / PERCENT)
        heat_pct, predicted = PERCENT * (coolant_heat / rated.heat - 1), rated.condensate
        excess_pct = PERCENT * (reading - predicted) * at.gas.latent_heat / rated.heat
    limit = max(_LEAK_SHARE * _mean(predicted), _LEAK_PER_GAS * _mean(results.flue_gas_kg_s))
    return _Offsets(_mean(heat_pct), _mean(reading - predicted), _mean(excess_pct), limit)


def _mean(values: Array) -> float:
    """NaN unless a day's worth of hours have it."""
    known = np.atleast_1d(values)[np.isfinite(np.atleast_1d(values))]
    return float(known.mean()) if known.size >= _LEAST_HOURS else np.nan
