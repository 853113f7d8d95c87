"""Enthalpy and entropy of one flue gas as it cools and loses water."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo.arrays import GAS_CONSTANT, Array
from hrsg_monitor.thermo.combustion import DRY_SPECIES, FlueGas
from hrsg_monitor.thermo.fit import (
    COOLPROP_NAMES,
    REFERENCE_PRESSURE,
    REFERENCE_TEMPERATURE,
    coolprop_fit,
)
from hrsg_monitor.thermo.matrix import PropertyMatrix
from hrsg_monitor.thermo.water import vaporisation_entropy

# Turns the coefficients of H into those of S, for the terms 1/T², ln T, T, T² and T³.
_TO_ENTROPY = np.diag([1 / 2, 0, 1, 2, 3 / 2, 4 / 3])[[0, 2, 3, 4, 5]]


class State(NamedTuple):
    """The gas at one place in its path. Enthalpies are in kJ from gas at 25 °C."""

    temperature: Array  # K
    vapour: Array  # kmol of water per kg of fuel
    enthalpy: Array  # of the gas, per kg of fuel
    vapour_enthalpy: Array  # per kmol of water
    liquid_enthalpy: Array
    powers: Array  # of the temperature, a row each: 1/T, 1, T, T², T³, T⁴


@cache
def _coefficients() -> tuple[Array, Array]:
    """The property matrix, scaled to multiply `State.powers`.

    First H, with a column for each of DRY_SPECIES; then H of water's vapour and liquid, as rows.
    """
    matrix = PropertyMatrix.from_coolprop()
    columns = []
    for species in (*DRY_SPECIES, "H2O"):
        a1, a2, a3, a4, a5, constant, _ = matrix.rows[species]
        at_reference = float(matrix.enthalpy({species: 1}, REFERENCE_TEMPERATURE))
        columns.append([-a5, constant - at_reference, a1, a2 / 2, a3 / 3, a4 / 4])
    liquid = [0.0, *reversed(coolprop_fit().liquid_enthalpy)]
    return np.array(columns[:-1]).T.copy(), np.array([columns[-1], liquid])


def _powers(temperature: Array) -> Array:
    powers = np.empty((6, temperature.size))
    np.divide(1, temperature, out=powers[0])
    powers[1], powers[2] = 1, temperature
    for row in (3, 4, 5):
        np.multiply(powers[row - 1], temperature, out=powers[row])
    return powers


def _dot(coefficients: Array, terms: Array) -> Array:
    """A dot product a sample."""
    if coefficients.shape[1] == 1:
        return coefficients[:, 0] @ terms
    if terms.shape[1] == 1:
        return terms[:, 0] @ coefficients
    product: Array = np.einsum("ij,ij->j", coefficients, terms)
    return product


class MatrixGas:
    """The flue gas as ideal gases, through the property matrix. Figures are per kg of fuel."""

    def __init__(self, gas: FlueGas, pressure: Array) -> None:
        self._gas, self._pressure = gas, pressure
        self._dry = _coefficients()[0] @ gas.dry  # νᵀA, once for every temperature

    def state(self, temperature: Array, vapour: Array) -> State:
        powers = _powers(temperature)
        as_vapour, as_liquid = _coefficients()[1] @ powers
        enthalpy = _dot(self._dry, powers) + vapour * as_vapour
        return State(temperature, vapour, enthalpy, as_vapour, as_liquid, powers)

    def sensible_heat(self, state: State, temperature: Array) -> Array:
        """kJ given up down to this temperature, were nothing to condense."""
        return state.enthalpy - self.state(temperature, state.vapour).enthalpy

    def heat_between(self, start: State, end: State) -> Array:
        """kJ given up on the way. What condenses leaves as liquid at the end temperature."""
        return start.enthalpy - end.enthalpy - (start.vapour - end.vapour) * end.liquid_enthalpy

    def entropy_between(self, start: State, end: State) -> Array:
        """kJ/K given up on the way, as for `heat_between`.

        The whole gas is cooled with its water still in it, and then the condensate is taken out.
        """
        dry, through, water = self._gas.dry_total, start.vapour, _coefficients()[1][0]
        terms = start.powers[:5] - end.powers[:5]  # to become V(T₁) - V(T₂)
        terms[0] *= start.powers[0] + end.powers[0]
        np.log(start.temperature / end.temperature, out=terms[1])
        cooling = _dot(_TO_ENTROPY @ _coefficients()[0] @ self._gas.dry, terms) + through * (
            _TO_ENTROPY @ water @ terms
        )
        before, after = dry + through, dry + end.vapour
        relative = self._pressure * (1 / REFERENCE_PRESSURE)
        # The water's partial pressures. The floor keeps 0 ln 0 at 0 for a gas with no water.
        unmixing = dry * np.log(before / after)
        unmixing -= through * np.log(relative * through / before + 1e-300)
        unmixing += end.vapour * np.log(relative * end.vapour / after + 1e-300)
        condensing = (through - end.vapour) * vaporisation_entropy(end.temperature)
        entropy: Array = cooling + GAS_CONSTANT * unmixing + condensing
        return entropy


class CoolPropGas(MatrixGas):
    """The same, with enthalpy from CoolProp's real-gas mixture, one state at a time."""

    _MIXED = ("N2", "O2", "Ar", "CO2", "H2O")  # CoolProp cannot mix SO₂, so it and He stay ideal

    def __init__(self, gas: FlueGas, pressure: Array) -> None:
        from CoolProp import CoolProp

        super().__init__(gas, pressure)
        self._inputs = CoolProp.PT_INPUTS
        self._mixture = CoolProp.AbstractState(
            "HEOS", "&".join(COOLPROP_NAMES[species] for species in self._MIXED)
        )
        # Left to itself it returns a two-phase enthalpy below the dew point.
        self._mixture.specify_phase(CoolProp.iphase_gas)

    def state(self, temperature: Array, vapour: Array) -> State:
        *mixed, kelvin, pressure = np.broadcast_arrays(
            *self._gas.dry[:4], vapour, temperature, self._pressure
        )
        amounts = np.array(mixed)
        total = amounts.sum(axis=0)
        molar = np.full(total.shape, np.nan)
        for i in np.flatnonzero(np.isfinite(total + kelvin + pressure)):
            self._mixture.set_mole_fractions((amounts[:, i] / total[i]).tolist())
            try:
                self._mixture.update(self._inputs, pressure[i] * 1000, kelvin[i])
            except ValueError:  # far into supersaturation there is no gas root
                continue
            molar[i] = self._mixture.hmolar()
        ideal = super().state(temperature, vapour)
        at_reference = np.array([coolprop_fit().reference_enthalpy[s] for s in self._MIXED])
        unmixed = _dot(_coefficients()[0][:, 4:] @ self._gas.dry[4:], ideal.powers)
        return ideal._replace(enthalpy=molar * total - at_reference @ amounts + unmixed)

    def heat_between(self, start: State, end: State) -> Array:
        """Saturation follows Dalton's law, so the water that changes phase is ideal too."""
        through = np.minimum(start.vapour, end.vapour)

        def with_ideal_surplus(state: State) -> State:
            real = self.state(state.temperature, through).enthalpy
            return state._replace(enthalpy=real + (state.vapour - through) * state.vapour_enthalpy)

        return super().heat_between(with_ideal_surplus(start), with_ideal_surplus(end))
