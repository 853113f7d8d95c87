"""Results in words: which evidence Δd is based on, and which faults are suspected."""

from collections.abc import Mapping

from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.thermo.results import WEIGHTS

_HEAT_ERROR_WITH_METER = 4.0  # %
_HEAT_ERROR_WITHOUT = 14.0  # %
_CONTACT_BASIS = "the saturated outlet of a contact exchanger"
BULK_BASIS = "the saturation of the gas at t₂ alone, which misses what cold tubes condense"


def basis(values: Mapping[str, float], exchanger: str = "surface") -> str:
    """A sentence on the evidence for Δd. `values` holds results, or their means, by name.

    >>> basis({"condensate_meter_weight_pct": 83, "film_model_weight_pct": 17})
    'Δd and the heat rest on the condensate meter (83 %) and the film model (17 %).'
    """
    weights = {WEIGHTS[name]: values[name] for name in WEIGHTS if values.get(name, 0) >= 0.5}
    if (unweighted := 100 - sum(weights.values())) >= 2:
        weights[_CONTACT_BASIS if exchanger == "contact" else BULK_BASIS] = unweighted
    *more, last = (
        f"{indication} ({weight:.0f} %)" if len(weights) > 1 else indication
        for indication, weight in weights.items()
    )
    return f"Δd and the heat rest on {', '.join(more)}{' and ' if more else ''}{last}."


def heat_error_pct(weights: Mapping[str, float]) -> float:
    """The error (%) of the recovered heat, as measured for such evidence: see the manual.

    >>> heat_error_pct({}), heat_error_pct({"water_side_weight_pct": 100})
    (14.0, 4.0)
    """
    metered = sum(weights.get(name, 0) for name in WEIGHTS if name != "film_model_weight_pct") / 100
    return metered * _HEAT_ERROR_WITH_METER + (1 - metered) * _HEAT_ERROR_WITHOUT


def suspicions(values: Mapping[str, float]) -> list[str]:
    """A sentence for each suspect."""
    return [problem.text + "." for name, problem in SUSPECTS.items() if values.get(name, 0) >= 0.5]
