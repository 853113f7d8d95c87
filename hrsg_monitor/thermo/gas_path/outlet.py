"""The gas as it leaves the exchanger, with the evidence and the uncertainty of its moisture."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.exchanger import bypass, evidence
from hrsg_monitor.thermo.exchanger.contact import ContactEvidence
from hrsg_monitor.thermo.exchanger.evidence import Evidence
from hrsg_monitor.thermo.exchanger.reconciliation import Reconciled, reconcile
from hrsg_monitor.thermo.exchanger.spread import Uncertainty, uncertainty_of_estimate
from hrsg_monitor.thermo.gas_path.combustion import WATER_MASS
from hrsg_monitor.thermo.gas_path.gas_states import GasPath
from hrsg_monitor.thermo.numerics.arrays import (
    ABSENT,
    PERCENT,
    Array,
    Mask,
    blank,
    first_usable,
    kelvin,
)
from hrsg_monitor.thermo.problems import EXCHANGER_HEATING, MAX_WARMING, SUSPECTS, Problems
from hrsg_monitor.thermo.properties.flue_properties import State
from hrsg_monitor.thermo.results import WEIGHTS
from hrsg_monitor.thermo.settings import Choices

_COOLANT_TEMPERATURES = ("coolant_inlet_temperature", "coolant_outlet_temperature")


class Outlet(NamedTuple):
    state: State  # of the gas that went through the exchanger
    share: Array  # that gas, as a share of all the gas
    dew_point: Array  # K, after the bypassed gas has rejoined
    findings: dict[str, Array]  # results: the bypass, the weights of the indications, the suspects
    uncertainty: Uncertainty | None


class Weighed(NamedTuple):
    known: Evidence
    usable_inputs: Mapping[str, Array]
    dry_gas_flow: Array  # kg/s, bypassed or not
    share: bypass.Share  # as the bypass's own signals give it, before any fault is tried
    found: Reconciled
    suspects: Mapping[str, Mask]  # by the name of their result


def find_outlet(
    path: GasPath, inlet: State, inputs: Mapping[str, Array], choices: Choices, problems: Problems
) -> Outlet:
    reading = kelvin(inputs["che_outlet_temperature"])
    heated = problems.note(EXCHANGER_HEATING, reading > inlet.temperature + MAX_WARMING)
    reading = blank(reading, heated)
    if choices.condensation == "auto" and evidence.has_evidence(inputs, choices.has_cold_wall):
        return _by_evidence(path, inlet, weigh(path, inlet, reading, inputs, problems), problems)
    return _in_bulk(path, inlet, reading, inputs, problems)


def weigh(
    path: GasPath, inlet: State, reading: Array, inputs: Mapping[str, Array], problems: Problems
) -> Weighed:
    """Weighs all the evidence of the gas's share and of its condensate. `reading` is t₂, in K."""
    gas, dry_gas_flow = path.wet_gas(inlet, reading), _dry_gas_flow(path, inputs)
    impossible = evidence.coolant_is_impossible(gas, reading, inputs)
    under_coolant = impossible & (reading < kelvin(inputs.get(_COOLANT_TEMPERATURES[0], ABSENT)))
    inputs = {
        name: blank(values, impossible) if name in _COOLANT_TEMPERATURES else values
        for name, values in inputs.items()
    }
    kind = ContactEvidence if path.exchanger == "contact" else Evidence
    known, share = evidence.gather(kind, gas, reading, dry_gas_flow, inputs), bypass.NO_BYPASS
    model = known.model()
    if bypass.has_bypass(inputs):
        condensed = first_usable(model.value, known.bulk)
        by_meters = bypass.share_by_meters(known, model)
        share = bypass.find_share(
            gas, reading, condensed, dry_gas_flow, inputs, problems, by_meters
        )
        known = known.with_share(bypass.share_of_heat(share, gas, reading))
        known = known.with_slower_gas()
        model = known.model()
        # Where nothing confirms it, t₂ may be read after mixing. The model then finds too little.
        to_limit = np.fmax(model.above, known.max_condensed - model.value)
        model = model._replace(above=np.where(share.is_sure, model.above, to_limit))
    found = reconcile(known, known.indications(model))
    suspects = {f"suspect_{name}": where for name, where in found.suspects._asdict().items()}
    suspects["suspect_coolant_temperatures"] = impossible
    suspects["suspect_outlet_probe"] = suspects["suspect_outlet_probe"] | under_coolant
    return Weighed(known, inputs, dry_gas_flow, share, found, suspects)


def _by_evidence(path: GasPath, inlet: State, weighed: Weighed, problems: Problems) -> Outlet:
    known, inputs, (estimate, doubt, _, disagreement) = (
        weighed.known,
        weighed.usable_inputs,
        weighed.found,
    )
    unknown = np.isnan(estimate.water)
    findings = {name: PERCENT * w for name, w in zip(WEIGHTS, estimate.weights, strict=True)}
    if known.leaves_saturated:
        del findings["film_model_weight_pct"]
    findings["evidence_disagreement"] = disagreement
    for name, where in weighed.suspects.items():
        findings[name] = problems.note(SUSPECTS[name], where & ~unknown).astype(float)
    if bypass.has_bypass(inputs) or "coolant_flow" in inputs:
        findings |= _bypass_result(blank(estimate.share, np.isnan(weighed.share.value)))
    # The module `uncertainty` adds the stated uncertainties, so they must not count here too.
    errors = known.unstated_errors(weighed.dry_gas_flow, inputs)
    own = uncertainty_of_estimate(known, errors, estimate, weighed.share.half_width)
    vapour = inlet.vapour - estimate.condensed * path.gas.dry_mass / WATER_MASS
    return Outlet(
        path.properties.state(estimate.outlet_temperature, vapour),
        estimate.share,
        known.gas.dew_point_after(estimate.water),
        {name: blank(values, unknown) for name, values in findings.items()},
        Uncertainty(own.water.plus(doubt.water), own.heat.plus(doubt.heat)),
    )


def _in_bulk(
    path: GasPath, inlet: State, reading: Array, inputs: Mapping[str, Array], problems: Problems
) -> Outlet:
    """The outlet by t₂ alone: the gas leaves saturated, or keeps all its water."""
    state = path.cooled_in_bulk(inlet, reading)
    if not bypass.has_bypass(inputs):
        unchanged = np.minimum(path.dew_point, inlet.temperature)
        dew_point = np.where(state.vapour == inlet.vapour, unchanged, reading)
        dew_point = blank(dew_point, np.isnan(state.vapour))
        return Outlet(state, bypass.NO_BYPASS.value, dew_point, {}, None)
    gas, condensed = path.wet_gas(inlet, reading), path.moisture(inlet.vapour - state.vapour)
    found = bypass.find_share(
        gas, reading, condensed, _dry_gas_flow(path, inputs), inputs, problems
    )
    share = bypass.share_of_heat(found, gas, reading)
    dew_point = gas.dew_point_after(share * condensed)
    return Outlet(state, share, dew_point, _bypass_result(found.value), None)


def _bypass_result(share: Array) -> dict[str, Array]:
    return {"gas_bypass_pct": PERCENT * (1 - share)}


def _dry_gas_flow(path: GasPath, inputs: Mapping[str, Array]) -> Array:
    fuel_flow = inputs.get("fuel_flow", ABSENT)
    return path.gas.dry_mass * blank(fuel_flow, fuel_flow == 0)
