"""The gas as it leaves the exchanger, with the evidence and the uncertainty of its moisture."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.exchanger import evidence
from hrsg_monitor.thermo.exchanger.evidence import Errors, Evidence
from hrsg_monitor.thermo.exchanger.reconciliation import Reconciled, reconcile
from hrsg_monitor.thermo.gas_path.combustion import WATER_MASS
from hrsg_monitor.thermo.gas_path.gas_states import GasPath
from hrsg_monitor.thermo.numerics.arrays import (
    ABSENT,
    PERCENT,
    Array,
    Mask,
    at_least,
    blank,
    kelvin,
    root_sum_square,
)
from hrsg_monitor.thermo.problems import EXCHANGER_HEATING, SUSPECTS, Problems
from hrsg_monitor.thermo.properties.flue_properties import State
from hrsg_monitor.thermo.results import WEIGHTS
from hrsg_monitor.thermo.settings import Choices

_MAX_WARMING = 20  # K from t₁ to t₂
_COOLANT_TEMPERATURES = ("coolant_inlet_temperature", "coolant_outlet_temperature")


class Spread(NamedTuple):
    """How far a 95 % interval reaches below and above a value."""

    below: Array
    above: Array

    def times(self, factor: Array | float) -> "Spread":
        return Spread(self.below * factor, self.above * factor)

    def with_error(self, half_width: Array) -> "Spread":
        return Spread(
            root_sum_square(self.below, half_width), root_sum_square(self.above, half_width)
        )

    def reaching(self, shift: Array) -> "Spread":
        """This spread, widened so that it also covers the value moved by `shift`."""
        return Spread(self.below + at_least(-shift, 0.0), self.above + at_least(shift, 0.0))


class Uncertainty(NamedTuple):
    """From the model's own error, and from the instruments that have no stated `uncertainty`."""

    moisture: Spread  # kg per kg of dry gas
    heat: Spread  # kJ per kg of dry gas


class Outlet(NamedTuple):
    state: State
    dew_point: Array  # K
    findings: dict[str, Array]  # results: the weights of the indications, and the suspects
    uncertainty: Uncertainty | None


class ColdWall(NamedTuple):
    known: Evidence
    unstated_errors: Errors
    dry_gas_flow: Array  # kg/s
    found: Reconciled
    suspects: Mapping[str, Mask]  # by the name of their result


def find_outlet(
    path: GasPath, inlet: State, inputs: Mapping[str, Array], choices: Choices, problems: Problems
) -> Outlet:
    reading = kelvin(inputs["che_outlet_temperature"])
    heated = problems.note(EXCHANGER_HEATING, reading > inlet.temperature + _MAX_WARMING)
    reading = blank(reading, heated)
    if not (choices.has_cold_wall and evidence.has_evidence(inputs)):
        return _in_bulk(path, inlet, reading)
    wall = cold_wall(path, inlet, reading, inputs)
    estimate = wall.found.estimate
    unknown = np.isnan(estimate.condensed)
    findings = {name: PERCENT * w for name, w in zip(WEIGHTS, estimate.weights, strict=True)}
    findings["evidence_disagreement"] = wall.found.disagreement
    for name, where in wall.suspects.items():
        findings[name] = problems.note(SUSPECTS[name], where & ~unknown).astype(float)
    vapour = inlet.vapour - estimate.condensed * path.gas.dry_mass / WATER_MASS
    return Outlet(
        path.properties.state(estimate.outlet_temperature, vapour),
        wall.known.gas.dew_point_after(estimate.condensed),
        {name: blank(values, unknown) for name, values in findings.items()},
        _uncertainty(wall.known, wall.unstated_errors, wall.found),
    )


def cold_wall(path: GasPath, inlet: State, reading: Array, inputs: Mapping[str, Array]) -> ColdWall:
    """Weighs all the evidence of the water condensed. `reading` is t₂, in K."""
    gas, fuel_flow = path.wet_gas(inlet, reading), inputs.get("fuel_flow", ABSENT)
    dry_gas_flow = path.gas.dry_mass * blank(fuel_flow, fuel_flow == 0)
    impossible = evidence.coolant_is_impossible(gas, reading, inputs)
    under_coolant = impossible & (reading < kelvin(inputs.get(_COOLANT_TEMPERATURES[0], ABSENT)))
    inputs = {
        name: blank(values, impossible) if name in _COOLANT_TEMPERATURES else values
        for name, values in inputs.items()
    }
    known = evidence.gather(gas, reading, dry_gas_flow, inputs)
    found = reconcile(known)
    suspects = {f"suspect_{name}": where for name, where in found.suspects._asdict().items()}
    suspects["suspect_coolant_temperatures"] = impossible
    suspects["suspect_outlet_probe"] = suspects["suspect_outlet_probe"] | under_coolant
    unstated = evidence.errors(gas, reading, dry_gas_flow, inputs, with_stated=False)
    return ColdWall(known, unstated, dry_gas_flow, found, suspects)


def _in_bulk(path: GasPath, inlet: State, temperature: Array) -> Outlet:
    """The outlet with no cold wall: the gas leaves saturated, or keeps all its water."""
    state = path.cooled_in_bulk(inlet, temperature)
    unchanged = np.minimum(path.dew_point, inlet.temperature)
    dew_point = np.where(state.vapour == inlet.vapour, unchanged, temperature)
    return Outlet(state, blank(dew_point, np.isnan(state.vapour)), {}, None)


def _uncertainty(known: Evidence, errors: Errors, found: Reconciled) -> Uncertainty:
    gas, estimate, other = known.gas, found.estimate, found.runner_up
    by_meter, by_water_side, by_film = estimate.weights

    def weighted(weight: Array, half_width: Array) -> Array:
        return np.where(weight > 0, weight * half_width, 0.0)

    film = evidence.film_indication(known, estimate.by_film, errors)
    of_meters = root_sum_square(
        weighted(by_meter, errors.metered),
        weighted(by_water_side, errors.coolant_heat / gas.latent_heat),
    )
    # With no indication the figure is the bulk one, and a cold wall may have condensed more.
    unseen = np.where(by_meter + by_water_side + by_film > 0, 0.0, known.cold_wall_span)
    condensed = Spread(
        np.minimum(root_sum_square(of_meters, weighted(by_film, film.below)), estimate.condensed),
        root_sum_square(of_meters, weighted(by_film, film.above), unseen),
    )
    # An error of the sensible heat moves the water side's condensate the other way. In the heat
    # the two effects cancel.
    moisture = condensed.with_error(
        root_sum_square(
            by_water_side * errors.sensible_heat / gas.latent_heat,
            (by_meter + by_water_side) * errors.gas_flow * estimate.condensed,
        )
    )
    heat = condensed.times(gas.latent_heat).with_error((1 - by_water_side) * errors.sensible_heat)
    return Uncertainty(
        moisture.reaching(other.condensed - estimate.condensed),
        heat.reaching(other.heat(known) - estimate.heat(known)),
    )
