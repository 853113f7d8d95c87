"""The fouling verdict as a record, and its figures in words."""

from dataclasses import dataclass, field
from datetime import tzinfo

from hrsg_monitor import times
from hrsg_monitor.analysis.fouling.noted import Cause
from hrsg_monitor.analysis.fouling.rules import MIN_LOSS, Conclusion, Verdict
from hrsg_monitor.sentences import Figure, Sentence
from hrsg_monitor.times import DAY

_NOTABLE_PRESSURE_RISE = 5.0  # %
_LEAST_GAIN = 1.0  # points of UA; the days scatter by about this much


@dataclass(frozen=True)
class Step:
    time: int
    change_pct: float  # points of UA
    cause: Cause = ""  # as it is noted
    gain_kw: float | None = None  # of a noted wash


# What the verdict's single figures mean, for the reference.
FIGURES = {
    "loss_pct": "The UA that is lost, in % of the clean UA",
    "resistance_k_per_mw": "The deposit's thermal resistance, over the whole surface",
    "expected_heat_kw": "What the clean exchanger would give, with the same gas and coolant",
    "loss_kw": "The heat that is lost",
    "loss_per_day": "Its cost for a day of running",
    "rate_pct_per_year": "How fast the UA falls. `rate_low` and `rate_high` give its interval",
    "film_ratio": "The clean exchanger's film ratio, where a meter has shown it",
    "pressure_drop_rise_pct": "The rise of the pressure drop, at equal conditions",
    "gas_bypass_pct": "The bypass that a fall of that pressure drop stands for",
    "backpressure_loss_kw": "The turbine's power that a rise costs",
    "wash_payback_days": "After how many days a wash has paid for itself",
    "wash_due_in_days": "When the money lost since the last wash equals the cost of one",
}


@dataclass
class Fouling:
    """The one verdict for a period. Figures of the present state are means over its last 14 days.

    With "cannot tell" there are no figures of a deposit, of lost heat or of money.
    """

    verdict: Verdict
    summary: str  # its evidence, in one sentence
    cause: str = "no_evidence"  # or the name of the rule that gave the verdict
    action: str = ""
    text: str = ""  # all of it in words
    warnings: list[str] = field(default_factory=list)
    meter_faults: list[Conclusion] = field(default_factory=list)  # the same, each in its parts
    steady_hours: int = 0
    baseline: tuple[int, int] | None = None
    loss_pct: float | None = None
    resistance_k_per_mw: float | None = None
    expected_heat_kw: float | None = None
    loss_kw: float | None = None
    loss_per_day: float | None = None
    rate_pct_per_year: float | None = None
    rate_low: float | None = None
    rate_high: float | None = None
    steps: list[Step] = field(default_factory=list)
    film_ratio: float | None = None
    pressure_drop_rise_pct: float | None = None
    gas_bypass_pct: float | None = None
    backpressure_loss_kw: float | None = None
    wash_payback_days: float | None = None
    wash_due_in_days: float | None = None
    heat_balance_drift_pp: float | None = None
    excess_condensate_kg_s: float | None = None
    days: list[int] = field(default_factory=list)
    ua_pct: list[float] = field(default_factory=list)  # each day's, against the baseline
    fitted_pct: list[float] = field(default_factory=list)
    daily_loss_kw: list[float] = field(default_factory=list)
    # The health: each day's heat, against the clean exchanger's with the same gas and coolant.
    heat_pct: list[float] = field(default_factory=list)
    pressure_drop_days: list[int] = field(default_factory=list)
    pressure_drop_pct: list[float] = field(default_factory=list)

    @property
    def has_changed(self) -> bool:
        """Whether the exchanger itself has made a step."""
        return any(s.cause != "instrument" and abs(s.change_pct) > _LEAST_GAIN for s in self.steps)


def figures_in_words(found: Fouling, zone: tzinfo, currency: str) -> list[str]:
    if (loss := found.loss_pct) is None or found.cause == "scatter":
        return []
    side = "below" if loss > 0 else "above"
    sentences = [f"UA is {abs(loss):.1f} % {side} the baseline."]
    if loss < -MIN_LOSS:
        sentences.append(
            "Nothing is better than clean: the baseline was fouled or had a bypass open, or t₂ now "
            "reads low."
        )
    if found.verdict == "fouling" and loss > 0:
        sentences.append(_cost_of_deposit(found, currency))
    sentences.append(
        f"The rate of loss is {found.rate_pct_per_year:z.1f} % a year (95 % interval "
        f"{found.rate_low:z.1f} to {found.rate_high:z.1f})."
    )
    sentences += [_step_in_words(step, zone) for step in found.steps]
    return sentences + _pressure_drop_in_words(found)


def _step_in_words(step: Step, zone: tzinfo) -> str:
    day = times.to_datetime(step.time + DAY // 2, zone).date()
    went, size = "rose" if step.change_pct > 0 else "fell", f"{abs(step.change_pct):.1f} points"
    if step.cause == "instrument":
        return (
            f"Around {day} it {went} by {size} at a noted change of an instrument. That step is "
            "left out. For right totals, give the instrument a correction and recalculate."
        )
    if step.cause == "wash and instrument":
        return f"Around {day} it {went} by {size}. That may be the wash or the instrument."
    if step.cause != "wash":
        return f"Around {day} it {'rose, as after a wash,' if went == 'rose' else went} by {size}."
    if step.change_pct < _LEAST_GAIN or step.gain_kw is None:
        return f"The wash that is noted around {day} brought no gain that can be measured."
    return Sentence(
        "The wash that is noted around {day} raised it by {size}, which is {gain} of heat.",
        day=str(day),
        size=size,
        gain=Figure(step.gain_kw, "kW", ",.0f"),
    )


def _cost_of_deposit(found: Fouling, currency: str) -> Sentence:
    return Sentence(
        "That is a deposit of {resistance}. Of the {expected} that a clean exchanger would give, "
        "it costs {lost}{money}.",
        resistance=Figure(found.resistance_k_per_mw or 0.0, "K/MW", ".3g"),
        expected=Figure(found.expected_heat_kw or 0.0, "kW", ",.0f"),
        lost=Figure(found.loss_kw or 0.0, "kW", ",.0f"),
        money=f", or {found.loss_per_day:,.0f} {currency} a day" if found.loss_per_day else "",
    )


def _pressure_drop_in_words(found: Fouling) -> list[str]:
    rise, power = found.pressure_drop_rise_pct, found.backpressure_loss_kw
    if rise is None or rise <= _NOTABLE_PRESSURE_RISE:
        return []
    cost = "" if power is None else f" and costs the turbine {power:,.0f} kW of power"
    meaning = (
        "That too points to a deposit on the gas side."
        if found.verdict == "fouling"
        else "Check the dampers, the droplet separator and the pressure taps."
    )
    return [f"The pressure drop has risen by {rise:.0f} %{cost}.", meaning]
