"""What a kilogram of any fuel holds: the one form that combustion works from."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hrsg_monitor.thermo import problems
from hrsg_monitor.thermo.arrays import Array, blank, stack
from hrsg_monitor.thermo.components import ATOMIC_MASS, COMPONENTS, atoms, molar_mass
from hrsg_monitor.thermo.fuels import GREATEST_SUM, LEAST_SUM, Fuel
from hrsg_monitor.thermo.iso6976 import GROSS_HEAT
from hrsg_monitor.thermo.problems import Problems

CONDENSATION_HEAT = GROSS_HEAT["H2O"][-1] * 1000  # kJ/kmol at 25 °C

# How far a measured heating value may lie from the computed one, as a share of the hhv. Past
# it the two have different units or bases. A gas analysis is far surer than a correlation.
_GAS_DISAGREEMENT, _OTHER_DISAGREEMENT = 0.10, 0.25


class Content(NamedTuple):
    """Per kg of fuel as fired. Species are in kmol, after complete combustion."""

    co2: Array
    h2o: Array
    so2: Array
    n2: Array
    argon: Array
    helium: Array
    oxygen_demand: Array
    fossil_co2: Array
    ash: Array  # kg
    lhv: Array  # kJ at 25 °C
    hhv: Array


def fuel_content(fuel: Fuel, analysis: Mapping[str, Array], noted: Problems) -> Content:
    """The content of a fuel; a gas takes its block of samples from `analysis`."""
    rows = _gas(analysis, noted) if fuel.kind == "gas" else _fixed(fuel, noted)
    content = Content(*rows)
    if fuel.biogenic_pct is not None:
        content.fossil_co2[:] = content.co2 * (1 - fuel.biogenic_pct / 100)
    unfit = np.zeros(1, bool)
    if fuel.lhv is not None or fuel.hhv is not None:
        measured = heating_values(fuel, content.lhv, content.h2o * CONDENSATION_HEAT)
        allowed = _GAS_DISAGREEMENT if fuel.kind == "gas" else _OTHER_DISAGREEMENT
        apart = np.maximum(abs(measured[0] - content.lhv), abs(measured[1] - content.hhv))
        unfit = noted.note(problems.FUEL_MEASURED, apart > allowed * content.hhv)
        content.lhv[:], content.hhv[:] = measured
    inert = noted.note(problems.FUEL_INERT, (content.oxygen_demand <= 0) | (content.lhv <= 0))
    return Content(*blank(rows, inert | unfit))


def heating_values(fuel: Fuel, computed_lhv: Array, latent: Array) -> tuple[Array, Array]:
    """The lhv and hhv in kJ/kg: as measured where they are, else from the other or as computed."""
    lhv = computed_lhv
    if fuel.lhv is not None:
        lhv = np.where(np.isnan(computed_lhv), np.nan, fuel.lhv * 1000)
    if fuel.hhv is None:
        return lhv, lhv + latent
    hhv = np.where(np.isnan(computed_lhv), np.nan, fuel.hhv * 1000)
    return (hhv - latent if fuel.lhv is None else lhv), hhv


def liquid_carbon_share(density: float) -> float:
    """Mass fraction of carbon in a petroleum liquid (Cristescu et al., Table 8)."""
    return 0.74 + 0.15 * density


def liquid_lhv(density: float) -> float:
    """kJ/kg of a petroleum liquid (Cristescu et al., Table 8).

    >>> round(liquid_lhv(0.8398), 2)
    42893.94
    """
    return 46434 + 3169 * density - 8793 * density**2


def formula_lhv(carbon: float, hydrogen: float, oxygen: float) -> float:
    """kJ/kg of a dry compound from its mass fractions (Cristescu et al., eq. 6)."""
    return 33900 * carbon + 120120 * (hydrogen - oxygen / 8)


_SULPHUR_HEAT = 10500  # kJ/kg, Dulong's term


def dulong_lhv(share: Mapping[str, float]) -> float:
    """kJ/kg from mass fractions as received, by Dulong's formula as Litwinienko gives it."""
    return (
        33900 * share["C"]
        + 121000 * (share["H"] - share["O"] / 8)
        + _SULPHUR_HEAT * share["S"]
        - 2500 * (share["moisture"] + 9 / 8 * share["O"])
    )


def _column(kmol: Mapping[str, float], lhv: float, ash: float = 0.0) -> Array:
    """The figures of `Content` for these kmol of atoms."""
    c, h, o, n, s, argon, helium = (kmol.get(element, 0.0) for element in ATOMIC_MASS)
    hhv = lhv + h / 2 * CONDENSATION_HEAT
    return np.array([c, h / 2, s, n / 2, argon, helium, c + h / 4 + s - o / 2, c, ash, lhv, hhv])


def _per_kmol(component: str) -> Array:
    water = atoms(component).get("H", 0.0) / 2
    return _column(atoms(component), GROSS_HEAT[component][-1] * 1000 - water * CONDENSATION_HEAT)


@lru_cache(maxsize=256)
def _gas_table(components: tuple[str, ...]) -> Array:
    """A column a component: its content per kmol, then its molar mass, then 1 for the sum."""
    return np.array([[*_per_kmol(name), molar_mass(name), 1.0] for name in components]).T.copy()


def _gas(analysis: Mapping[str, Array], noted: Problems) -> Array:
    shares = stack(list(analysis.values()))
    table = _gas_table(tuple(analysis)) @ shares
    rows, mass, total = table[:-2], table[-2], table[-1]
    unusable = noted.note(problems.FUEL_SUM, (total < LEAST_SUM) | (total > GREATEST_SUM))
    if not shares.min() >= 0:
        noted.note(problems.FUEL_MISSING, np.isnan(total))
        unusable = unusable | noted.note(problems.FUEL_NEGATIVE, np.fmin.reduce(shares) < 0)
    rows *= blank(1 / mass, unusable)
    return rows


def _fixed(fuel: Fuel, noted: Problems) -> Array:
    if fuel.kind == "blend":
        return np.asarray(sum(share * _whole(part, noted) for share, part in fuel.parts))
    column = {"liquid": _liquid, "formula": _formula, "ultimate": _ultimate}[fuel.kind]
    return column(fuel.figures)[:, np.newaxis]


def _whole(part: Fuel, noted: Problems) -> Array:
    analysis = {name: share.reshape(1) for name, share in part.analysis.items()}
    return np.array(fuel_content(part, analysis, noted))


def _kmol(mass_fractions: Mapping[str, float]) -> dict[str, float]:
    return {e: share / ATOMIC_MASS[e] for e, share in mass_fractions.items() if e in ATOMIC_MASS}


def _liquid(figures: Mapping[str, float]) -> Array:
    sulphur = figures["sulphur"] / 100
    carbon = liquid_carbon_share(figures["density"])
    shares = {"C": carbon * (1 - sulphur), "H": (1 - carbon) * (1 - sulphur), "S": sulphur}
    lhv = liquid_lhv(figures["density"]) * (1 - sulphur) + _SULPHUR_HEAT * sulphur
    return _column(_kmol(shares), lhv)


def _formula(counts: Mapping[str, float]) -> Array:
    mass = sum(ATOMIC_MASS[element] * count for element, count in counts.items())
    # A tabulated heat of combustion beats the correlation. Of isomers, the straight chain.
    for component in COMPONENTS:
        if atoms(component) == counts and not component.startswith(("i", "neo")):
            return _per_kmol(component) / mass
    share = {element: counts.get(element, 0.0) * ATOMIC_MASS[element] / mass for element in "CHOS"}
    lhv = formula_lhv(share["C"], share["H"], share["O"]) + _SULPHUR_HEAT * share["S"]
    return _column({element: count / mass for element, count in counts.items()}, lhv)


def _ultimate(percent: Mapping[str, float]) -> Array:
    total = sum(percent.values())
    share = {part: value / total for part, value in percent.items()}
    kmol = _kmol(share)
    water = share["moisture"] / molar_mass("H2O")
    kmol["H"] += 2 * water
    kmol["O"] += water
    return _column(kmol, dulong_lhv(share), share["ash"])
