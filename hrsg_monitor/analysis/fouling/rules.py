"""The one table of conclusions that cost money: when each holds, its evidence, and what to do.

No rule says wash, repair, inspect or leak unless its evidence rules out the ordinary other causes,
or its action names them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan, nan
from typing import Literal, NamedTuple

from hrsg_monitor.sentences import Sentence

Verdict = Literal["fouling", "clean", "cannot tell"]

# In % of the clean UA, or of its heat. Drifting sensors alone could give a smaller loss.
MIN_LOSS = 3.0
_MIN_PRESSURE_RISE = 2.0  # %; a transmitter may drift by this much
_CLEAR_CHANGE = 5.0  # % of the coolant's heat
_OTHER_COOLANT = 10.0  # % of its flow times its heat capacity


@dataclass(frozen=True)
class Signs:
    """Changes since the baseline, at equal load and weather, in %. NaN is not measured."""

    ua_loss: float = nan
    is_losing: bool = False  # that loss, or its rate, is more than drifting sensors could give
    is_unsure: bool = False  # the days scatter too much to show that the exchanger is clean
    sudden_loss: float = 0.0  # the part of the loss that came in steps
    pressure_rise: float = nan
    heat_rise: float = nan  # of the heat that the coolant takes
    coolant_loss: float = nan  # of the coolant's flow times its heat capacity
    unexplained_heat: float = nan  # how far the meters have left what the temperatures predict
    gas_bypass: float = nan  # the share that a fallen pressure drop stands for
    bypass_is_open: bool = False  # by its own signal
    bypass_is_shut: bool = False


class Rule(NamedTuple):
    evidence: str
    action: str = ""
    verdict: Verdict = "cannot tell"
    when: Callable[[Signs], bool] | None = None


def pressure_drop_stayed(rise: float, ua_loss: float) -> bool:
    return rise < max(_MIN_PRESSURE_RISE, ua_loss / 5)


def _pressure_drop_confirms(signs: Signs) -> bool:
    return signs.pressure_rise >= max(_MIN_PRESSURE_RISE, signs.ua_loss / 2)


_LOW_UA = "The exchanger passes {ua_loss:.0f} % less heat per degree than when it was clean"
_ONLY_THEN = "Think of cleaning only if none of these explains it."

RULES = {
    # The exchanger. The first rule that holds gives the verdict.
    "bypass_open": Rule(
        "The bypass is open, and the share that goes round is not known.",
        "To judge fouling behind a gas bypass, add mixed_gas_temperature to the signals.",
        when=lambda signs: signs.bypass_is_open,
    ),
    "gas_bypass": Rule(
        "The pressure drop has fallen by {pressure_fall:.0f} %, as if {gas_bypass:.0f} % of the "
        "gas went round the exchanger, while a deposit would raise it.",
        "Look at the gas bypass damper. If it is open on purpose, add mixed_gas_temperature or "
        "bypass_open to the signals. If it is shut, check its seal and the pressure taps.",
        when=lambda signs: not isnan(signs.gas_bypass),
    ),
    "scatter": Rule(
        "The exchanger's figures scatter too much from day to day for a verdict.",
        when=lambda signs: signs.is_unsure and not signs.is_losing,
    ),
    "none": Rule(
        "At equal load and weather, the exchanger passes as much heat as in its baseline.",
        verdict="clean",
        when=lambda signs: not signs.is_losing,
    ),
    "more_heat": Rule(
        "The gas leaves warmer than in the baseline, yet the coolant warms {heat_rise:.0f} % more.",
        "See whether the coolant's flow has been cut, or a gas bypass was open in the baseline. "
        "If so, set a baseline that is like today.",
        when=lambda signs: signs.heat_rise > _CLEAR_CHANGE,
    ),
    "gas_side_deposit": Rule(
        _LOW_UA + ", and its pressure drop is up by {pressure_rise:.0f} %, which no bypass does.",
        "{wash}",
        "fouling",
        when=_pressure_drop_confirms,
    ),
    "other_coolant": Rule(
        _LOW_UA + ", but the coolant also carries {coolant_loss:.0f} % less per degree.",
        "See whether the coolant's flow has been cut, glycol added, or a bypass opened. If that is "
        "meant to stay, state it in the configuration, and set a baseline from after it.",
        when=lambda signs: signs.coolant_loss > _OTHER_COOLANT,
    ),
    "coolant_side_deposit": Rule(
        _LOW_UA + ", with the bypass shut and no higher pressure drop.",
        "Vent the coolant side, test the coolant for glycol, and compare t₂ with a second "
        "thermometer. If all are in order, the deposit is on the coolant side: {wash}",
        "fouling",
        when=lambda signs: (
            signs.bypass_is_shut and pressure_drop_stayed(signs.pressure_rise, signs.ua_loss)
        ),
    ),
    "water_bypass": Rule(
        _LOW_UA
        + ", but its pressure drop has not risen, as a deposit on the gas side would make it.",
        "Look for a bypass: a three-way valve on the water side, or a leaking damper. Air, glycol "
        "or scale on the coolant side, or a t₂ that reads high, would look the same. " + _ONLY_THEN,
        when=lambda signs: pressure_drop_stayed(signs.pressure_rise, signs.ua_loss),
    ),
    "sudden_loss": Rule(
        _LOW_UA + ", but most of that came within days, while a deposit grows slowly.",
        "Find out what changed then: a gas or water bypass, the coolant, or the t₂ probe. "
        + _ONLY_THEN,
        when=lambda signs: signs.sudden_loss > max(MIN_LOSS, signs.ua_loss / 2),
    ),
    "unlike_a_deposit": Rule(
        _LOW_UA + ", but its meters do not show what a deposit would give.",
        "Look for an open bypass on the gas or the water side, and compare t₂ with a second "
        "thermometer. " + _ONLY_THEN,
        when=lambda signs: abs(signs.unexplained_heat) > _CLEAR_CHANGE,
    ),
    "likely_deposit": Rule(
        _LOW_UA + ", and that has grown slowly, but no pressure drop confirms a deposit.",
        "Make sure that no gas or water bypass is open, that the coolant is unchanged, and that t₂ "
        "reads right. Only then {wash}",
        "fouling",
        when=lambda signs: True,
    ),
    # The meters. `meter_checks` says which of these hold, and adds its figures.
    "suspect_tube_leak": Rule(
        "The condensate meter shows more water than the gas has given.",
        "See whether wash water or rain reaches the drain, or t₂ is read behind a bypass or a "
        "reheater. If not, test the condensate for coolant, which would show a tube leak, and then "
        "check the meter.",
    ),
    "suspect_condensate_meter": Rule(
        "The condensate meter shows less water than the gas has given.",
        "See whether a bypass is open, or water leaves by another way. If not, check the meter and "
        "its drain.",
    ),
    "suspect_coolant_meter": Rule(
        "The coolant's heat does not fit the gas side.",
        "See whether a bypass is open, or the coolant's glycol has changed. If not, check the "
        "coolant meter and the coolant's thermometers.",
    ),
    "suspect_wet_probe": Rule(
        "t₂ is lower than the meters allow.",
        "See whether a gas bypass is open. If not, check whether its probe is wet.",
    ),
    "suspect_outlet_probe": Rule(
        "t₂ does not fit the meters or the coolant.",
        "See whether a gas bypass or a reheater acts on t₂. If not, check whether its probe is wet "
        "or has failed.",
    ),
    "suspect_gas_side": Rule(
        "The meters would fit another flow of gas.",
        "See whether a gas bypass is open. If not, check the fuel flow, O₂ and t₁.",
    ),
    "suspect_coolant_temperatures": Rule(
        "The coolant seems to cool, or to be warmer than the gas.",
        "See whether it flows. If so, check its two thermometers.",
    ),
    # The instruments. `report.advice` chooses by the state that each was in for longest.
    "instrument_failed": Rule(
        "{fault}",
        "Check the wiring and the configured range of {name}. If both are right, repair it.",
    ),
    "instrument_silent": Rule(
        "{fault}",
        "See whether the link or the export has lost {name}, or it is stored only when it changes. "
        "If not, repair it.",
    ),
    "instrument_disagrees": Rule(
        "{fault}",
        "Compare {name} with a reference before any repair. An open bypass, or a plant that is "
        "piped otherwise than it is configured, makes sound instruments disagree too.",
    ),
    "instrument_of_two_hrsgs": Rule(
        "{fault}",
        "See whether {name} belongs to one of two HRSGs on one exchanger, and that one stood "
        "still. The monitor cannot compute that layout. If not, compare it with a reference.",
    ),
    "instrument_recovered": Rule("{fault}", "Find out what happened to {name}. It works again."),
    # The cold end. `report.advice` fills these from the hours below each dew point.
    "wet_tubes": Rule(
        "The coldest tubes were wet for {hours}, by up to {depth} below the dew point.",
        "Compare the feedwater's thermometer with another, and see that it is behind the "
        "recirculation. If so, keep the feedwater above {safe}, and inspect the coldest tubes at "
        "the next stop.",
    ),
    "wet_starts": Rule(
        "The coldest tubes were wet for {hours}, mostly in starts, by up to {depth}.",
        "See whether the feedwater can be warmed or bypassed until it is above the dew point. Look "
        "at the coldest tubes in the next planned inspection.",
    ),
    "wet_spell": Rule(
        "The coldest tubes were wet for {hours}, by up to {depth} below the dew point.",
        "Find out why the feedwater was cold on {day}: look at the recirculation pump, its valve "
        "and the thermometer.",
    ),
    "wet_gas": Rule(
        "The gas left the boiler below its dew point for {hours}, by up to {depth}.",
        "Find out why the dew point was crossed on {day}: look at the feedwater's recirculation, "
        "and at the thermometer. If that was right, inspect the boiler's cold end and its duct "
        "for corrosion at the next stop.",
    ),
    "acid": Rule(
        "The acid dew point was above {surface} for {hours}, by up to {depth}.",
        "Confirm the fuel's sulphur. If it is right, ask the boiler's maker how warm the feedwater "
        "must be on this fuel, and inspect the cold end for acid deposits at the next stop.",
    ),
}


class Conclusion(NamedTuple):
    rule: str
    evidence: str  # one sentence
    action: str


def conclusion(rule: str, /, **fields: object) -> Conclusion:
    """The rule's sentences, with these fields filled in."""
    evidence, action, *_ = RULES[rule]
    return Conclusion(rule, Sentence(evidence, **fields), Sentence(action, **fields))


def rule_for(signs: Signs) -> str:
    return next(name for name, rule in RULES.items() if rule.when and rule.when(signs))
