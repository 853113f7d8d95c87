"""Which results a unit's signals cannot give, and which further signals would give them."""

from collections.abc import Sequence

from hrsg_monitor.readings.model import UnitModel, results_of
from hrsg_monitor.thermo.results import RESULTS, WEIGHTS
from hrsg_monitor.thermo.signals import CALCULATION_SIGNALS

# The signals that add results. Signals that only replace a required one are not listed.
_OPTIONAL = (
    "hrsg_inlet_temperature",
    "che_inlet_temperature",
    "che_outlet_temperature",
    "fuel_flow",
    "feedwater_temperature",
    "stack_temperature",
    "coolant_inlet_temperature",
    "coolant_outlet_temperature",
    "coolant_flow",
    "che_pressure_drop",
    "power",
    "h2o_wet",
)
_COLD_WALL = "film_model_weight_pct"


def missing_results(model: UnitModel) -> list[str]:
    """A sentence for each set of signals that would add results, the smallest set first."""
    choices, given = model.settings.choices, set(model.names) & CALCULATION_SIGNALS.keys()
    absent = [name for name in _OPTIONAL if name not in given]
    by_needs: dict[tuple[str, ...], list[str]] = {}
    possible = results_of(given | set(absent), choices) - results_of(given, choices)
    for result in (name for name in RESULTS if name in possible and _is_worth_naming(name)):
        needs = list(absent)
        for signal in reversed(absent):
            if result in results_of(given | set(needs) - {signal}, choices):
                needs.remove(signal)
        wording = "the water that cold tubes condense" if result == _COLD_WALL else result
        by_needs.setdefault(tuple(needs), []).append(wording)
    return [
        f"Add {_listed(needs)} for {_listed(by_needs[needs])}."
        for needs in sorted(by_needs, key=len)
    ]


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _is_worth_naming(result: str) -> bool:
    """The weights and suspects all come with the cold-wall model, which is named only once."""
    of_cold_wall = result in (*WEIGHTS, "evidence_disagreement") or result.startswith("suspect_")
    return result == _COLD_WALL or not (of_cold_wall or result.endswith(("_low", "_high")))
