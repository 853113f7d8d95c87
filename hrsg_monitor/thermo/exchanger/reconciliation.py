"""Combines the indications of the condensed water, and names a suspect if they disagree.

Indications that agree are averaged. If they disagree, each single fault that could be the cause is
tried, and the one that leaves the best agreement is chosen. This is the method of Narasimhan and
Mah (1987) for gross errors. Units are those of the module `evidence`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.exchanger.agreement import MAX_DISAGREEMENT as MAX_DISAGREEMENT
from hrsg_monitor.thermo.exchanger.agreement import (
    MAX_MISFIT,
    Estimate,
    combine,
    misfit,
    worst_misfit,
)
from hrsg_monitor.thermo.exchanger.bypass import share_by_meters
from hrsg_monitor.thermo.exchanger.evidence import NO_INDICATION, Evidence, Indications
from hrsg_monitor.thermo.exchanger.spread import NO_SPREAD, Spread, Uncertainty
from hrsg_monitor.thermo.numerics.arrays import ABSENT, Array, Mask, at_least, first_usable
from hrsg_monitor.thermo.numerics.records import choose, patched, subset

# The cost of an explanation is the misfit that remains, plus a penalty that is higher for a less
# likely fault.
_COST_OF_A_METER = 1.5
_COST_OF_A_BYPASS = 1.5  # as likely as a wrong meter, so the film model decides between the two
_COST_OF_REHEAT = 1.5
_COST_OF_A_FAILED_PROBE = 4.0
_COST_OF_BOTH_METERS = 8.0
# An explanation whose cost is within this margin of the best one is reported too.
_COST_MARGIN = 1.0
_WET_PROBE_ERROR = 10.0  # K; an error of this size costs 1
_MIN_PROBE_ERROR = 1.0  # K
# The relative error that is usual for a coolant meter. Twice as much, or more, costs a further 1.
_USUAL_DRIFT = 0.15
# A gas flow that is wrong by more than this factor is not accepted as an explanation.
_MAX_GAS_FLOW_FACTOR = 2.5
# Two meters can show that less gas goes through than that. Under this share, both may be dead.
_MIN_SHARE_BY_TWO_METERS = 0.1


class Suspects(NamedTuple):
    tube_leak: Mask
    condensate_meter: Mask
    coolant_meter: Mask
    wet_probe: Mask
    outlet_probe: Mask
    gas_side: Mask


class Reconciled(NamedTuple):
    estimate: Estimate
    doubt: Uncertainty  # how far from the estimate the other explanations that fit lie
    suspects: Suspects
    disagreement: Array  # in half-widths


class _Explanation(NamedTuple):
    cost: Array
    estimate: Estimate


_IMPOSSIBLE = _Explanation(
    np.array([np.inf]), Estimate(ABSENT, ABSENT, ABSENT, (ABSENT, ABSENT, ABSENT), ABSENT)
)
_NO_SUSPECTS = Suspects(*(np.zeros(1, bool) for _ in Suspects._fields))


def reconcile(evidence: Evidence, indications: Indications) -> Reconciled:
    meter, water_side, model = indications
    # The model is the least reliable indication, so it cannot overrule two meters that agree.
    overruled = (misfit(model, meter) > MAX_MISFIT) & (misfit(model, water_side) > MAX_MISFIT)
    judged = indications._replace(model=model.without(indications.has_both_meters))
    disagreement = np.sqrt(worst_misfit(evidence, judged))
    conflict = disagreement > MAX_DISAGREEMENT
    estimate = combine(evidence, indications._replace(model=model.without(overruled)))
    agreed = Reconciled(estimate, Uncertainty(NO_SPREAD, NO_SPREAD), _NO_SUSPECTS, disagreement)
    if not conflict.any():
        return agreed
    explained = _explain(subset(evidence, conflict), subset(indications, conflict))
    return patched(agreed, conflict, Reconciled(*explained, disagreement[conflict]))


def _explain(
    evidence: Evidence, indications: Indications
) -> tuple[Estimate, Uncertainty, Suspects]:
    """For samples whose indications disagree: the best estimate, its doubt and the suspects."""
    condensate_meter, coolant_meter = _one_wrong_meter(evidence, indications)
    misread = _reheated_probe if evidence.leaves_saturated else _wet_probe
    both_meters = _two_wrong_meters(evidence, indications)
    explanations = (
        condensate_meter,
        coolant_meter,
        misread(evidence, indications),
        both_meters,
        _failed_probe(evidence),
        _other_share(evidence, indications),
    )
    costs = np.array(np.broadcast_arrays(*(cost for cost, _ in explanations)))
    estimates, best = [estimate for _, estimate in explanations], costs.argmin(axis=0)
    estimate = choose(best, estimates)
    fits = costs <= costs.min(axis=0) + _COST_MARGIN
    condensate, coolant, probe, both, failed_probe, share = fits  # views, which change `fits`
    # Two faults at once are named only if no single one explains more.
    both &= both_meters.cost <= costs.min(axis=0)
    # With only one meter, that meter always remains a suspect.
    condensate |= ~indications.has_both_meters & np.isfinite(condensate_meter.cost)
    coolant |= ~indications.has_both_meters & np.isfinite(coolant_meter.cost)

    without_meter = np.where(condensate, condensate_meter.estimate.condensed, estimate.condensed)
    too_much = indications.meter.value > without_meter
    wet_probe = probe & (not evidence.leaves_saturated)
    suspects = Suspects(
        tube_leak=(condensate | both) & too_much,
        condensate_meter=(condensate | both) & ~too_much,
        coolant_meter=coolant | both,
        wet_probe=wet_probe,
        outlet_probe=(probe | failed_probe) & ~wet_probe,
        gas_side=share | _gas_side_fits(evidence, indications),
    )
    doubt = Uncertainty(
        _reach(estimate.water, [other.water for other in estimates], fits),
        _reach(estimate.heat(evidence), [other.heat(evidence) for other in estimates], fits),
    )
    return estimate, doubt, suspects


def _reach(chosen: Array, others: list[Array], fits: Mask) -> Spread:
    """How far the others lie below and above the chosen value, as far as they fit."""
    low = high = chosen
    for other, it_fits in zip(others, fits, strict=True):
        if it_fits.any():
            other = np.where(it_fits, other, chosen)
            low, high = np.minimum(low, other), np.maximum(high, other)
    return Spread(chosen - low, high - chosen)


def _setting_aside(evidence: Evidence, rest: Indications, reading: Array) -> _Explanation:
    """What the rest give without this reading. One that has no value cannot be at fault."""
    if np.isnan(reading).all():
        return _IMPOSSIBLE
    found = _Explanation(worst_misfit(evidence, rest), combine(evidence, rest))
    if evidence.leaves_saturated:
        # Reheat is no fault, so it may be there as well.
        reheated = _reheated_probe(evidence, rest)
        found = choose(reheated.cost < found.cost, [found, reheated])
    return found._replace(cost=np.where(np.isnan(reading), np.inf, found.cost))


def _one_wrong_meter(
    evidence: Evidence, indications: Indications
) -> tuple[_Explanation, _Explanation]:
    """The condensate meter is wrong, and the coolant meter is wrong."""
    meter, water_side, _ = indications
    first = _setting_aside(evidence, indications._replace(meter=NO_INDICATION), meter.value)
    second = _setting_aside(
        evidence, indications._replace(water_side=NO_INDICATION), water_side.value
    )
    # Rejecting the only meter leaves no misfit, but then nothing confirms the result. So this costs
    # more.
    penalty = np.where(indications.has_both_meters, _COST_OF_A_METER, MAX_MISFIT)
    drift = evidence.share * evidence.coolant_heat / second.estimate.heat(evidence) - 1
    for_drift = np.fmax(np.fmin(abs(drift) / _USUAL_DRIFT - 1, 1), 0)
    return (
        first._replace(cost=penalty + first.cost),
        second._replace(cost=penalty + for_drift + second.cost),
    )


def _two_wrong_meters(evidence: Evidence, indications: Indications) -> _Explanation:
    meter, water_side, model = indications
    rest = Indications(NO_INDICATION, NO_INDICATION, model)
    left, estimate = _setting_aside(evidence, rest, meter.value + water_side.value)
    return _Explanation(_COST_OF_BOTH_METERS + left, estimate)


def _other_share(evidence: Evidence, indications: Indications) -> _Explanation:
    """The meters are right, and another share of the gas goes through: a bypass may be open.

    This needs the coolant meter. Too little condensate alone is more likely a blocked drain.
    """
    has_both = indications.has_both_meters
    share = evidence.share * share_by_meters(evidence, indications.model).value
    least = np.where(has_both, _MIN_SHARE_BY_TWO_METERS, 1 / _MAX_GAS_FLOW_FACTOR)
    possible = np.isfinite(evidence.coolant_heat) & (share > least) & (evidence.share > 0)
    share = np.minimum(share, 1)
    possible &= share != evidence.share
    if not possible.any():
        return _IMPOSSIBLE
    corrected, model = subset((evidence.with_share(share), indications.model), possible)
    penalty = subset(np.where(has_both, _COST_OF_A_BYPASS, MAX_MISFIT), possible)
    return _where_possible(possible, penalty, corrected, corrected.indications(model))


def _gas_side_fits(evidence: Evidence, indications: Indications) -> Mask:
    """Whether another flow of gas would make all agree. A wrong t₁ acts much like a wrong flow.

    This gives no estimate, since it does not say which of the gas side's instruments is wrong.
    """
    gas, t2, model = evidence.gas, evidence.outlet_temperature, indications.model
    latent = gas.latent_heat * indications.meter.value
    flow_factor = first_usable(
        (evidence.coolant_heat - latent) / gas.heat(t2, np.zeros(1)),
        evidence.coolant_heat / gas.heat(t2, model.value),
    )
    meter = indications.meter._replace(value=indications.meter.value / flow_factor)
    is_plausible = abs(np.log(flow_factor)) < np.log(_MAX_GAS_FLOW_FACTOR)
    fits = np.asarray(is_plausible & ~(misfit(meter, model) > 1))
    if (untried := is_plausible & ~fits).any():
        # If the O₂ reading is the cause, the same water is diluted in the corrected flow of gas.
        moisture = gas.moisture / np.where(untried, flow_factor, 1)
        dew_point = gas.dew_point_after(gas.moisture - moisture)
        diluted = replace(evidence, gas=replace(gas, moisture=moisture, dew_point=dew_point))
        by_o2 = subset(diluted, untried).model()
        fits[untried] = misfit(subset(meter, untried), by_o2) <= 1
    return fits


def _wet_probe(evidence: Evidence, indications: Indications) -> _Explanation:
    """The meters are right, and t₂ is too low."""
    gas, reading = evidence.gas, evidence.outlet_temperature
    by_meters = first_usable(indications.meter.value, indications.water_side.value)
    by_meters = np.minimum(at_least(by_meters, 0.0), gas.moisture)
    true_t2 = np.fmax(_outlet_by_meters(evidence), gas.dew_point_after(by_meters))
    true_t2 = np.minimum(np.fmax(true_t2, reading), gas.temperature)
    # A wet probe reads no more than the wet-bulb temperature: that of saturated gas which has
    # given up the same heat.
    saturation, slope = gas.saturation_and_slope(np.minimum(reading, gas.dew_point))
    saturation = saturation + slope * at_least(reading - gas.dew_point, 0.0)
    saturated_heat = gas.heat(reading, gas.moisture - saturation)
    could_be_wet = saturated_heat + gas.latent_heat * evidence.errors.bulk >= gas.heat(
        true_t2, by_meters
    )
    possible = could_be_wet & (true_t2 > reading + _MIN_PROBE_ERROR)
    # With only one indication, a wet probe could explain any shortfall. A good fit then proves
    # nothing, so this costs more.
    is_alone = np.sum(np.broadcast_arrays(*(np.isfinite(i.value) for i in indications)), 0) == 1
    penalty = ((true_t2 - reading) / _WET_PROBE_ERROR) ** 2 + np.where(is_alone, MAX_MISFIT, 0)
    return _with_outlet(evidence, true_t2, possible, penalty)


def _reheated_probe(evidence: Evidence, indications: Indications) -> _Explanation:
    """The meters of a contact condenser are right, and t₂ is read behind a reheater."""
    meters = indications._replace(model=NO_INDICATION)
    estimate = combine(evidence, meters)
    is_colder = estimate.outlet_temperature < evidence.outlet_temperature - _MIN_PROBE_ERROR
    cost = _COST_OF_REHEAT + worst_misfit(evidence, meters)
    return _Explanation(np.where(is_colder, cost, np.inf), estimate)


def _failed_probe(evidence: Evidence) -> _Explanation:
    """The two meters are right, and t₂ is wrong in either direction."""
    true_t2 = _outlet_by_meters(evidence)
    coldest = first_usable(evidence.coolant_inlet, true_t2)
    possible = (true_t2 >= coldest) & (true_t2 < evidence.gas.temperature)
    return _with_outlet(evidence, true_t2, possible, np.array([_COST_OF_A_FAILED_PROBE]))


def _outlet_by_meters(evidence: Evidence) -> Array:
    """The t₂ at which the condensate meter and the coolant's heat would agree."""
    gas = evidence.gas
    sensible_heat = evidence.coolant_heat - gas.latent_heat * evidence.metered
    return gas.temperature - sensible_heat / gas.heat_capacity


def _with_outlet(
    evidence: Evidence, true_t2: Array, possible: Mask, penalty: Array
) -> _Explanation:
    if not possible.any():
        return _IMPOSSIBLE
    corrected, penalty = subset((replace(evidence, outlet_temperature=true_t2), penalty), possible)
    return _where_possible(possible, penalty, corrected, corrected.indications())


def _where_possible(
    possible: Mask, penalty: Array, corrected: Evidence, indications: Indications
) -> _Explanation:
    """An explanation for all samples. The other arguments hold only those where it is possible."""
    cost = penalty + worst_misfit(corrected, indications)
    return patched(_IMPOSSIBLE, possible, _Explanation(cost, combine(corrected, indications)))
