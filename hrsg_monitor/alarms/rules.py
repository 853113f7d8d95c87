"""What each alarm watches, its defaults, and what it tells the operator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hrsg_monitor.readings.checks.cross_checks import MAX_UNEXPLAINED_H2O
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.thermo.exchanger.reconciliation import MAX_DISAGREEMENT
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.thermo.results import MIN_DELTA_D, STORED_RESULTS, WEIGHTS, Result
from hrsg_monitor.thermo.signals import Signal
from hrsg_monitor.times import MINUTE, SECOND
from hrsg_monitor.units.display import ELECTRIC_RESULTS

Priority = Literal["low", "medium", "high"]
PRIORITIES: tuple[Priority, ...] = ("low", "medium", "high")
SERVICE = "service"  # used as the unit's name in alarms about the service itself

WATCHABLE: dict[str, Signal | Result] = {**INPUTS, **STORED_RESULTS}
UNUSABLE_INPUTS = "unusable_inputs"  # a count: what data_bad watches
STALLS = "stalls"  # what outlet_stalled watches
IN_DOUBT = "in_doubt"  # true while a margin uses a suspect reading that is not yet a fault
_CONDENSATE_FLOOR = 0.05  # kg/s; a meter shows less than this when nothing flows


class Verdict(IntEnum):
    CLEAR = 0
    HOLD = 1  # inside the deadband
    TRIP = 2
    UNKNOWN = 3


@dataclass(frozen=True)
class Rule:
    name: str
    watch: str  # a result or signal
    priority: Priority
    headline: str
    advice: str  # the likely consequence, and what to check
    limit: float = 0.0
    above: bool = False  # trips above the limit, not under it
    deadband: float = 1.0
    on_delay: int = 10 * SECOND
    off_delay: int = 30 * SECOND
    horizon: int = 0  # also trips when the trend reaches zero this soon
    remind_after: int = 15 * MINUTE  # while a high alarm is unacknowledged
    process: bool = True  # suppressed while the unit is offline or starting
    # The headline states a fact that holds from this value on. A limit that trips sooner gets
    # the early headline in its place.
    holds_from: float = 0.0
    early_headline: str = ""

    @property
    def title(self) -> str:
        """The headline, or the early headline if the limit trips before `holds_from`."""
        trips_sooner = self.limit < self.holds_from if self.above else self.limit > self.holds_from
        return self.early_headline if trips_sooner and self.early_headline else self.headline

    @property
    def condition(self) -> str:
        return f"{self.watch} {'above' if self.above else 'below'}"

    @property
    def follows_causes(self) -> bool:
        """Whether the active alarm is announced again when a new cause appears."""
        return self.watch in (UNUSABLE_INPUTS, STALLS)

    def reading(self, value: float) -> str:
        """The value against the limit, as a sentence."""
        quantity = WATCHABLE[self.watch]
        unit = f" {quantity.unit}".rstrip() + "e" * (self.watch in ELECTRIC_RESULTS)  # as in MWe
        decimals = 1 if quantity.unit in ("K", "°C") or abs(value) >= 10 else 2
        # Add decimals until rounding cannot put the value on the other side of the limit, even in
        # US units.
        while 0 < abs(value - self.limit) < 4 * 10**-decimals and decimals < 5:
            decimals += 1
        return f"{quantity.label} is {value:.{decimals}f}{unit}; the limit is {self.limit:g}{unit}."


# The order matters: an alarm that suppresses another must come before it.
BUILT_IN = {
    rule.name: rule
    for rule in (
        Rule(
            "dew_point_crossed",
            "dew_point_margin_k",
            "high",
            "Flue gas is condensing before the exchanger",
            "Below the dew point, ducts and tubes that are meant to stay dry corrode. Raise the "
            "HRSG's outlet temperature: check the economiser's recirculation and bypass, and the "
            "water injection.",
            early_headline="Flue gas has too little margin to its dew point before the exchanger",
        ),
        Rule(
            "dew_point_approach",
            "dew_point_margin_k",
            "medium",
            "Flue gas is losing its margin to the dew point before the exchanger",
            "Below the dew point, dry surfaces get wet. Check the economiser's recirculation, "
            "the load, and any change of fuel.",
            limit=10,
            deadband=2,
            off_delay=MINUTE,
            horizon=10 * MINUTE,
        ),
        Rule(
            "tube_wet",
            "tube_margin_k",
            "high",
            "The last dry economiser is below the dew point",
            "Below the dew point, water forms on its tubes and corrodes them. Raise the feedwater "
            "temperature: check the recirculation pump and its valve.",
            early_headline="The last dry economiser has too little margin to the dew point",
        ),
        Rule(
            "condensation_lost",
            "outlet_margin_k",
            "low",
            "The exchanger has stopped condensing",
            "Water that is not recovered takes its heat up the stack. Check the coolant's flow and "
            "temperature, and the bypass damper.",
            early_headline="The exchanger recovers little water, or none",
            above=True,
            on_delay=MINUTE,
            off_delay=MINUTE,
        ),
        Rule(
            "meters_disagree",
            "evidence_disagreement",
            "medium",
            "The exchanger's meters disagree",
            "Heat and water come from the evidence that fits best. Check the meters, "
            "and test the condensate for coolant if a leak is suspected.",
            holds_from=1,
            early_headline="The exchanger's meters differ by more than the limit",
            limit=MAX_DISAGREEMENT,
            above=True,
            deadband=0.3,
            # Condensate takes minutes to drain, so the meters disagree during a change of load.
            on_delay=15 * MINUTE,
            off_delay=5 * MINUTE,
        ),
        Rule(
            "steam_leak",
            "unexplained_h2o_pct",
            "medium",
            "The flue gas holds more water than its fuel and air bring",
            "A steam leak in the HRSG would do that, and raise the dew point. Check the make-up "
            "water, and then the H₂O and O₂ analysers.",
            early_headline="The water in the flue gas is above its limit",
            limit=MAX_UNEXPLAINED_H2O,
            above=True,
            deadband=0.25,
            on_delay=5 * MINUTE,
            off_delay=5 * MINUTE,
        ),
        Rule(
            "stack_wet",
            "stack_margin_k",
            "medium",
            "Gas in the stack is at its dew point",
            "At the dew point, the liner runs wet, and may corrode or shed droplets. Check the "
            "reheat or the bypass mixing.",
            early_headline="Gas in the stack has too little margin to its dew point",
        ),
        Rule(
            "acid_dew_point",
            "acid_margin_k",
            "medium",
            "Flue gas is below its acid dew point before the exchanger",
            "Below the acid dew point, sulphuric acid attacks cold steel. Raise the HRSG's outlet "
            "temperature, and check the fuel's sulphur.",
            early_headline="Flue gas has too little margin to its acid dew point",
            deadband=2,
        ),
        Rule(
            "data_bad",
            UNUSABLE_INPUTS,
            "medium",
            "Readings are unusable",
            "Results and alarms that need them are missing or estimated. Check the instruments "
            "and links on the Diagnostics page.",
            above=True,
            deadband=0,
            process=False,
        ),
        Rule(
            "outlet_stalled",
            STALLS,
            "low",
            "Results cannot be stored or delivered",
            "",  # each cause brings its own headline and advice
            on_delay=5 * MINUTE,
            process=False,
        ),
    )
}
SUPPRESSED_BY = {"dew_point_approach": "dew_point_crossed"}


def wall_condensation(columns: Mapping[str, Any]) -> Any:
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


def verdicts(rules: Sequence[Rule], columns: Mapping[str, Array]) -> NDArray[np.int8]:
    """One alarm's verdict for each [unit, time]. `rules` holds each unit's version of it."""
    rule = rules[0]
    limit, deadband, horizon, sign = np.array(
        [(r.limit, r.deadband, r.horizon / MINUTE, 1 if r.above else -1) for r in rules]
    ).T[:, :, np.newaxis]
    past_limit = sign * (columns[rule.watch] - limit)
    trip, clear = past_limit > 0, past_limit <= -deadband
    if rule.name == "dew_point_approach":
        minutes = columns["minutes_to_crossing"]
        trip |= minutes < horizon
        clear &= ~(minutes < 1.5 * horizon)
    elif rule.name == "condensation_lost":
        # Cold tubes condense even while the bulk of the gas is unsaturated.
        on_wall = wall_condensation(columns)
        past_limit = np.where(np.isnan(on_wall), np.nan, past_limit)
        trip &= on_wall <= 1
        clear |= on_wall > 2
    elif rule.name == "acid_dew_point":
        clear |= columns["flue_so2_ppm"] == 0
    if rule.watch.endswith(("_margin_k", "_h2o_pct")) and IN_DOUBT in columns:
        clear &= columns[IN_DOUBT] == 0  # a doubted reading must not end a dew-point alarm
    undecided = np.where(np.isnan(past_limit), Verdict.UNKNOWN, Verdict.HOLD)
    return np.where(trip, Verdict.TRIP, np.where(clear, Verdict.CLEAR, undecided)).astype(np.int8)
