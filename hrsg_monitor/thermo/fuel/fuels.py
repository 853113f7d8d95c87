"""Ways to describe a fuel. `fuel_content` turns each into atoms and heat per kg."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hrsg_monitor.errors import InputError, InputWarning, require_choice, suggest
from hrsg_monitor.thermo.fuel.components import component_name, parse_formula
from hrsg_monitor.thermo.fuel.natural_gas import equivalent_gas
from hrsg_monitor.thermo.numerics.arrays import Array, as_array, as_number

MIN_SUM, MAX_SUM = 97.0, 103.0
# A lower density is that of naphtha, or a natural gas's relative density given here by mistake.
_LIGHTEST_USUAL_OIL = 0.78
ULTIMATE_PARTS = ("C", "H", "O", "N", "S", "moisture", "ash")
Basis = Literal["as_received", "dry", "daf"]

_ULTIMATE_SPELLINGS = {part.casefold(): part for part in ULTIMATE_PARTS} | {
    "carbon": "C",
    "hydrogen": "H",
    "oxygen": "O",
    "nitrogen": "N",
    "sulphur": "S",
    "sulfur": "S",
    "water": "moisture",
    "h2o": "moisture",
    "w": "moisture",
    "a": "ash",
}
# What each basis leaves out of its 100 %.
_OUTSIDE_BASIS: dict[str, tuple[str, ...]] = {
    "as_received": (),
    "dry": ("moisture",),
    "daf": ("moisture", "ash"),
}


@dataclass(frozen=True, eq=False)
class Fuel:
    """A fuel. Make one with `gas`, `natural_gas`, `liquid`, `formula`, `ultimate` or `blend`.

    >>> diesel = Fuel.liquid(0.84).measured(lhv=42.7)
    >>> b7 = Fuel.blend([(93, diesel), (7, Fuel.formula("C19H34O2").biogenic(100))])
    """

    kind: Literal["gas", "liquid", "formula", "ultimate", "blend"]
    analysis: Mapping[str, Array] = field(default_factory=dict)  # of a gas, mol %
    figures: Mapping[str, float] = field(default_factory=dict)  # of the other kinds
    parts: tuple[tuple[float, "Fuel"], ...] = ()  # of a blend, with mass fractions
    lhv: float | None = None  # measured, MJ/kg
    hhv: float | None = None
    biogenic_pct: float | None = None

    @classmethod
    def gas(cls, analysis: Mapping[str, ArrayLike]) -> "Fuel":
        """A gas by its analysis in mol %: numbers, arrays, or the columns of a data frame."""
        if hasattr(analysis, "columns"):  # of pandas or of polars
            analysis = {name: analysis[name] for name in analysis.columns}
        if not isinstance(analysis, Mapping) or not analysis:
            raise InputError('A gas needs its analysis in mol %, such as {"CH4": 100}.')
        components: dict[str, Array] = {}
        for spelling, share in analysis.items():
            name = component_name(str(spelling))
            if name in components:
                raise InputError(f'"{spelling}" gives {name} a second time. Add the two up.')
            components[name] = as_array(spelling, share)
        return cls("gas", analysis=components)

    @classmethod
    def natural_gas(
        cls, hhv: float, relative_density: float, co2: float | None = None, n2: float | None = None
    ) -> "Fuel":
        """A gas with no analysis, by its hhv in MJ/kg and its density relative to air.

        Its CO₂ and N₂ may be added, in mol %.
        """
        figures = {"hhv": hhv, "relative_density": relative_density, "co2": co2, "n2": n2}
        given = {n: np.array(as_number(n, x)) for n, x in figures.items() if x is not None}
        analysis = equivalent_gas(**given)
        if np.isnan(analysis["CH4"]):
            raise InputError(
                f"No natural gas has an hhv of {hhv:.4g} MJ/kg at a relative density of "
                f"{relative_density:g}{' with these inert gases' if len(given) > 2 else ''}. "
                'For a value per cubic metre, write its unit: "39.5 MJ/m3".'
            )
        return cls("gas", analysis=analysis)

    @classmethod
    def liquid(cls, density: float, sulphur: float = 0.0) -> "Fuel":
        """A petroleum liquid by its density relative to water at 15 °C, and mass % of sulphur."""
        density, sulphur = as_number("The density", density), as_number("Sulphur", sulphur)
        if not 0.5 <= density <= 1.05:
            raise InputError(
                f"A relative density of {density:g} is outside 0.5 to 1.05. "
                "Give it relative to water: 840 kg/m³ is 0.84."
            )
        if not 0 <= sulphur <= 6:
            raise InputError(f"Sulphur of {sulphur:g} % is outside 0 to 6 % by mass.")
        if density < _LIGHTEST_USUAL_OIL:
            warnings.warn(
                f"A density of {density:g} is taken as that of a petroleum liquid, relative to "
                "water. If this fuel is a gas, give relative_density and hhv instead: as a liquid "
                "its dew point comes out several K too low.",
                InputWarning,
                stacklevel=2,
            )
        return cls("liquid", figures={"density": density, "sulphur": sulphur})

    @classmethod
    def formula(cls, formula: str) -> "Fuel":
        """A pure substance, such as "C2H6O"."""
        return cls("formula", figures=parse_formula(formula))

    @classmethod
    def ultimate(cls, analysis: Mapping[str, float], basis: Basis = "as_received") -> "Fuel":
        """A solid or liquid by mass % of C, H, O, N, S, moisture and ash.

        With basis "dry" or "daf" (dry, ash-free), what the basis leaves out is given as received.
        """
        require_choice("The basis", basis, _OUTSIDE_BASIS)
        given: dict[str, float] = {}
        for spelling, share in analysis.items():
            part = _ULTIMATE_SPELLINGS.get(spelling.strip().casefold())
            if part is None:
                hint = suggest(spelling, ULTIMATE_PARTS)
                raise InputError(f'"{spelling}" is not part of an ultimate analysis.{hint}')
            if part in given:
                raise InputError(f'"{spelling}" gives {part} a second time.')
            if not 0 <= as_number(spelling, share) <= 100:
                raise InputError(f"{spelling} of {share:g} % is outside 0 to 100 %.")
            given[part] = float(share)
        return cls("ultimate", figures=_as_received(given, basis))

    @classmethod
    def blend(cls, parts: Iterable[tuple[float, "Fuel"]]) -> "Fuel":
        """Fuels of fixed composition burnt together, each with its share in mass %."""
        listed = [(as_number("A share", share), as_fuel(fuel)) for share, fuel in parts]
        total = sum(share for share, _ in listed)
        if not MIN_SUM <= total <= MAX_SUM or min(share for share, _ in listed) < 0:
            raise InputError(
                f"The shares of a blend must be positive and sum to 100 %, not {total:g}."
            )
        if any(np.ndim(share) for _, fuel in listed for share in fuel.analysis.values()):
            raise InputError("The parts of a blend must have a fixed analysis, not arrays.")
        return cls("blend", parts=tuple((share / total, fuel) for share, fuel in listed))

    def measured(self, lhv: float | None = None, hhv: float | None = None) -> "Fuel":
        """This fuel with laboratory heating values in MJ/kg as received. One gives the other."""
        for value in (lhv, hhv):
            if value is not None and not 0 < as_number("A heating value", value) < 150:
                raise InputError(f"A heating value of {value:g} MJ/kg is outside 0 to 150 MJ/kg.")
        if lhv is not None and hhv is not None and lhv > hhv:
            raise InputError(f"The lhv ({lhv:g} MJ/kg) is above the hhv ({hhv:g}). Swap them.")
        return replace(self, lhv=lhv, hhv=hhv)

    def biogenic(self, percent: float) -> "Fuel":
        """This fuel with a share of its carbon from biomass."""
        if not 0 <= as_number("The biogenic share", percent) <= 100:
            raise InputError(f"A biogenic share of {percent:g} % is outside 0 to 100 %.")
        return replace(self, biogenic_pct=percent)


def as_fuel(fuel: Fuel | Mapping[str, ArrayLike]) -> Fuel:
    return fuel if isinstance(fuel, Fuel) else Fuel.gas(fuel)


def _as_received(given: dict[str, float], basis: str) -> dict[str, float]:
    def total(basis: str) -> float:
        return math.fsum(v for part, v in given.items() if part not in _OUTSIDE_BASIS[basis])

    fitting = [name for name in _OUTSIDE_BASIS if MIN_SUM <= total(name) <= MAX_SUM]
    if basis not in fitting:
        hint = f' It does on the basis "{fitting[0]}": if so, set that basis.' if fitting else ""
        raise InputError(f"The ultimate analysis sums to {total(basis):g} %, not 100 %.{hint}")
    outside = {part: given.get(part, 0.0) for part in _OUTSIDE_BASIS[basis]}
    remaining = 1 - sum(outside.values()) / 100
    if remaining <= 0:
        raise InputError("Moisture and ash leave nothing to burn.")
    return {part: given.get(part, 0.0) * remaining for part in ULTIMATE_PARTS} | outside
