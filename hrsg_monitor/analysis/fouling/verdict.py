"""The fouling verdict as a record, and in words."""

from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling import wash
from hrsg_monitor.config import Unit
from hrsg_monitor.times import DAY

# In % of the clean UA, or of its heat. Drifting sensors alone could give a smaller loss.
MIN_LOSS = 3.0
_MIN_PRESSURE_RISE = 5.0  # %


@dataclass(frozen=True)
class Step:
    time: int
    change_pct: float


@dataclass
class Fouling:
    """Figures of the present state are means over the period's last 14 days."""

    verdict: Literal["fouling", "clean", "cannot tell"]
    text: str
    warnings: list[str] = field(default_factory=list)
    steady_hours: int = 0
    baseline: tuple[int, int] | None = None
    loss_pct: float | None = None  # of the clean UA
    resistance_k_per_mw: float | None = None  # of the deposit, over the whole surface
    expected_heat_kw: float | None = None  # of the clean exchanger
    loss_kw: float | None = None
    loss_per_day: float | None = None  # money, for a day of running
    rate_pct_per_year: float | None = None
    rate_low: float | None = None
    rate_high: float | None = None
    steps: list[Step] = field(default_factory=list)
    film_ratio: float | None = None  # of the clean exchanger, where meters have shown it
    pressure_drop_rise_pct: float | None = None  # against the baseline, at equal conditions
    backpressure_loss_kw: float | None = None  # the turbine's power that this rise costs
    wash_payback_days: float | None = None
    wash_due_in_days: float | None = None
    heat_balance_drift_pp: float | None = None
    excess_condensate_kg_s: float | None = None
    days: list[int] = field(default_factory=list)
    ua_pct: list[float] = field(default_factory=list)  # each day's, against the baseline
    fitted_pct: list[float] = field(default_factory=list)
    daily_loss_kw: list[float] = field(default_factory=list)
    pressure_drop_days: list[int] = field(default_factory=list)
    pressure_drop_pct: list[float] = field(default_factory=list)


def wording(found: Fouling, unit: Unit, zone: tzinfo, currency: str) -> str:
    loss, rate = found.loss_pct or 0.0, found.rate_pct_per_year or 0.0
    side = "below" if loss > 0 else "above"
    sentences = [f"At equal load and weather, UA is {abs(loss):.1f} % {side} the baseline."]
    if loss < -MIN_LOSS:
        sentences.append(
            "Nothing is better than clean: either the baseline was fouled, or t₂ now reads low."
        )
    if found.verdict == "fouling" and loss > 0:
        per_day = found.loss_per_day
        money = "" if per_day is None else f", or {per_day:,.0f} {currency} a day"
        sentences.append(
            f"That is a deposit of {found.resistance_k_per_mw:.3g} K/MW. Of the "
            f"{found.expected_heat_kw:,.0f} kW that a clean exchanger would give, it costs "
            f"{found.loss_kw:,.0f} kW{money}."
        )
    sentences.append(
        f"The rate of loss is {rate:z.1f} % a year (95 % interval {found.rate_low:z.1f} to "
        f"{found.rate_high:z.1f})."
    )
    if found.verdict == "cannot tell":
        sentences.append("That interval is too wide for a verdict.")
    for step in found.steps:
        day = times.to_datetime(step.time + DAY // 2, zone).date()
        kind = "rose, as after a wash," if step.change_pct > 0 else "fell"
        sentences.append(f"Around {day} it {kind} by {abs(step.change_pct):.1f} points.")
    sentences += _pressure_drop_wording(found)
    if found.wash_payback_days is not None and unit.wash_cost:
        advice = wash.WashAdvice(found.wash_payback_days, found.wash_due_in_days)
        sentences.append(advice.text(unit.wash_cost, currency))
    return " ".join(sentences)


def _pressure_drop_wording(found: Fouling) -> list[str]:
    rise, power = found.pressure_drop_rise_pct, found.backpressure_loss_kw
    if rise is not None and rise > _MIN_PRESSURE_RISE:
        cost = "" if power is None else f" and costs the turbine {power:,.0f} kW of power"
        meaning = (
            "That too points to a deposit on the gas side."
            if found.verdict == "fouling"
            else "Check the droplet separator, the dampers and the pressure taps."
        )
        return [f"The pressure drop has risen by {rise:.0f} %{cost}.", meaning]
    if rise is not None and found.verdict == "fouling":
        return [
            "The pressure drop has not clearly risen, so the deposit may be on the coolant side."
        ]
    return []
