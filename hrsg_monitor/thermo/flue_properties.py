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


def _entropy_terms(powers: Array) -> Array:
    """V(T), scaled so that the coefficients of H serve for S too."""
    terms = np.empty_like(powers)
    np.multiply(powers[0], 0.5 * powers[0], out=terms[0])
    terms[1] = 0
    np.log(powers[2], out=terms[2])
    np.multiply(powers[2:5], np.array([[2], [1.5], [4 / 3]]), out=terms[3:])
    return terms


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

    def heat_between(self, start: State, end: State) -> Array:
        """kJ given up on the way. What condenses leaves as liquid at the end temperature."""
        return start.enthalpy - end.enthalpy - (start.vapour - end.vapour) * end.liquid_enthalpy

    def entropy(self, state: State) -> Array:
        """kJ/K, less what stays the same along the gas path."""
        terms, water = _entropy_terms(state.powers), _coefficients()[1][0]
        reference = water @ _entropy_terms(_powers(np.array([REFERENCE_TEMPERATURE])))
        per_kmol = self._pressure / (REFERENCE_PRESSURE * (self._gas.dry_total + state.vapour))
        # The floor keeps 0 ln 0 at 0 for a gas with no water.
        diluted = GAS_CONSTANT * np.log(state.vapour * per_kmol + 1e-300)
        dry = _dot(self._dry, terms) - GAS_CONSTANT * self._gas.dry_total * np.log(per_kmol)
        entropy: Array = dry + state.vapour * (water @ terms - reference - diluted)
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
