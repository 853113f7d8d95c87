"""Which results a unit's signals cannot give, and which further signals would give them."""

from collections.abc import Collection, Sequence

from hrsg_monitor.readings.model import UnitModel, results_of
from hrsg_monitor.thermo.results import RESULTS, WEIGHTS
from hrsg_monitor.thermo.settings import Choices
from hrsg_monitor.thermo.signals import AIR_ANALYSERS, CALCULATION_SIGNALS, has_exchanger

# Every unit has one way to its excess air. Another way adds no result, and nor does injected water.
_ADD_NOTHING = (*AIR_ANALYSERS, "exhaust_flow", "injected_water")
_COLD_WALL = "film_model_weight_pct"


def missing_results(model: UnitModel) -> list[str]:
    """A sentence for each set of signals that would add results, the smallest set first."""
    by_needs: dict[tuple[str, ...], list[str]] = {}
    for result, needs in needed_signals(model.names, model.settings.choices).items():
        wording = "the water that cold tubes condense" if result == _COLD_WALL else result
        by_needs.setdefault(tuple(needs), []).append(wording)
    return [
        f"Add {listed(needs)} for {listed(by_needs[needs])}." for needs in sorted(by_needs, key=len)
    ]


def needed_signals(inputs: Collection[str], choices: Choices) -> dict[str, list[str]]:
    """For each result that these inputs do not give, the signals that would add it."""
    given, found = set(inputs) & CALCULATION_SIGNALS.keys(), {}
    absent = _worth_adding(given, choices)
    possible = results_of(given | set(absent), choices) - results_of(given, choices)
    for result in (name for name in RESULTS if name in possible and _is_worth_naming(name)):
        found[result] = needs = list(absent)
        for signal in reversed(absent):
            if result in results_of(given | set(needs) - {signal}, choices):
                needs.remove(signal)
    return found


def _worth_adding(given: set[str], choices: Choices) -> list[str]:
    """The signals that add a result, alone or with others. None of them makes it another plant."""
    absent = [name for name in CALCULATION_SIGNALS if name not in (*given, *_ADD_NOTHING)]
    if not has_exchanger(given):
        absent = [name for name in absent if not has_exchanger([name])]
        if "stack_temperature" in given:  # that is its t₁
            absent = [name for name in absent if name != "che_inlet_temperature"]
    everything = results_of(given | set(absent), choices)
    return [
        name
        for name in absent
        if results_of(given | {name}, choices) != results_of(given, choices)
        or results_of(given | set(absent) - {name}, choices) != everything
    ]


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _is_worth_naming(result: str) -> bool:
    """The weights and suspects all come with the cold-wall model, which is named only once."""
    of_cold_wall = result in (*WEIGHTS, "evidence_disagreement") or result.startswith("suspect_")
    return result == _COLD_WALL or not (of_cold_wall or result.endswith(("_low", "_high")))
