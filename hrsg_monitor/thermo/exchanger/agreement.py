"""How well the indications of the condensed water agree, and the estimate that they give together.

A misfit is (a difference / its 95 % half-width)². Units are those of the module `evidence`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from hrsg_monitor.thermo.exchanger.evidence import Evidence, Indication, Indications
from hrsg_monitor.thermo.numerics.arrays import Array, at_least

MAX_DISAGREEMENT = 1.5  # half-widths, which is three standard deviations
MAX_MISFIT = MAX_DISAGREEMENT**2


@dataclass(frozen=True)
class Estimate:
    share: Array  # of the gas, which goes through the exchanger
    condensed: Array
    outlet_temperature: Array  # corrected where the reading cannot be true
    weights: tuple[Array, Array, Array]  # of the `Indications`; all 0 for the bulk figure
    by_model: Array

    @property
    def water(self) -> Array:
        """Per kg of all the dry gas, bypassed or not."""
        return self.share * self.condensed

    def heat(self, evidence: Evidence) -> Array:
        """Per kg of all the dry gas, bypassed or not."""
        return self.share * evidence.gas.heat(self.outlet_temperature, self.condensed)


def misfit(first: Indication, second: Indication) -> Array:
    """NaN unless both have a value."""
    gap = first.value - second.value
    return gap**2 / np.where(
        gap > 0, first.below**2 + second.above**2, first.above**2 + second.below**2
    )


def worst_misfit(evidence: Evidence, indications: Indications) -> Array:
    """The largest misfit between two indications, or between a meter and the possible range."""
    least, most, error = evidence.min_condensed, evidence.max_condensed, evidence.errors.bulk
    misfits = [misfit(*pair) for pair in combinations(indications, 2)]
    for meter in (indications.meter, indications.water_side):
        nearest_possible = np.maximum(np.minimum(meter.value, most), least)
        misfits.append(misfit(meter, Indication(nearest_possible, error, error)))
    return reduce(np.fmax, misfits, np.zeros(1))


def weighted_mean(indications: Sequence[Indication]) -> tuple[Array, list[Array]]:
    """The mean, and the weights in it: each is 1 / half-width². With no value the mean is NaN.

    >>> exact, rough = (Indication(*np.array([[x], [e], [e]])) for x, e in ((10, 1), (20, 3)))
    >>> weighted_mean([exact, rough])
    (array([11.]), [array([0.9]), array([0.1])])
    """
    available = [np.isfinite(one.value + one.below) for one in indications]
    pairs = list(zip(available, indications, strict=True))
    trust = [np.where(is_there, 1 / one.below**2, 0.0) for is_there, one in pairs]
    total = reduce(np.add, trust)
    weights = [own / at_least(total, 1e-300) for own in trust]
    values = (np.where(is_there, one.value, 0.0) for is_there, one in pairs)
    mean = reduce(np.add, map(np.multiply, weights, values))
    return np.where(total > 0, mean, np.nan), weights


def combine(evidence: Evidence, indications: Indications) -> Estimate:
    mean, (meter, water_side, model) = weighted_mean(indications)
    condensed, temperature = evidence.outlet_with(mean)
    weights = (meter, water_side, model)
    return Estimate(evidence.share, condensed, temperature, weights, indications.model.value)
