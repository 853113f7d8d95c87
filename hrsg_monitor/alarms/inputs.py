"""What the alarms see of an evaluation, in a live cycle and in a replay alike."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hrsg_monitor.alarms.opinions import Verdict, Verdicts
from hrsg_monitor.alarms.rule_record import IN_DOUBT, Rule, minutes_to_zero, verdicts
from hrsg_monitor.alarms.rules import OFFSET_INPUTS, RECENT_DISAGREEMENT, UNUSABLE_INPUTS
from hrsg_monitor.readings.evaluation import Evaluation
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.sentences import joined
from hrsg_monitor.thermo.numerics.arrays import Array, Mask
from hrsg_monitor.thermo.problems import SUSPECTS
from hrsg_monitor.times import MINUTE

_CONTRADICTED = "Other readings contradict its thermometer, so check that too."


class AlarmInputs:
    """Columns are indexed [unit, time], and causes [instrument, unit, time]."""

    def __init__(
        self, evaluation: Evaluation, trends: Mapping[str, Array], cut_off: Mask | bool = False
    ) -> None:
        """`cut_off` has the instruments whose source is down."""
        self._evaluation = evaluation
        self._nothing = np.full(evaluation.quality.shape, np.nan)
        self.columns = evaluation.columns() | evaluation.contradicted | dict(trends)
        self.columns[IN_DOUBT] = evaluation.in_doubt.astype(float)
        self.columns[RECENT_DISAGREEMENT] = evaluation.recent_disagreement
        self.running = self.columns.get("running", np.ones(evaluation.quality.shape))
        found = {
            UNUSABLE_INPUTS: (evaluation.at_fault(cut_off), evaluation.fault_is_paused),
            OFFSET_INPUTS: (evaluation.status == Status.OFFSET, evaluation.offset_is_paused),
        }
        self.causes: dict[str, Mask] = {}  # of the counts that have any
        for watch, (present, paused) in found.items():
            count = present.sum(axis=0, dtype=float)
            # Nothing can be said while the only causes are ones that a stop has put out of sight.
            self.columns[watch] = np.where((count == 0) & paused.any(axis=0), np.nan, count)
            if (chosen := present | paused).any():
                self.causes[watch] = chosen

    def judge(self, of_units: Sequence[Sequence[Rule]]) -> tuple[Verdicts, Array]:
        """The verdict and the value of each [part, unit, time], in the order of the rules' parts.

        The units' rules differ only in their figures.
        """
        parts = ([part for rule in rules for part in rule.parts] for rules in of_units)
        versions = list(zip(*parts, strict=True))
        shape = (len(versions), *self._nothing.shape)
        found, values = np.empty(shape, np.int8), np.empty(shape)
        for index, rules in enumerate(versions):
            # An import may lack the signal.
            values[index] = self.columns.setdefault(rules[0].watch, self._nothing)
            found[index] = verdicts(rules, self.columns)
            if rules[0].process:
                found[index, self.running == 0] = Verdict.UNKNOWN
        return found, values

    def causes_at(self, unit: int, time: int) -> dict[str, dict[str, int]]:
        """For each count of causes, the status of each of its instruments."""
        instruments = self._evaluation.table.models[unit].instruments
        return {
            watch: {
                instruments[row].name: int(self._evaluation.as_found[row, unit, time])
                for row in np.flatnonzero(chosen[:, unit, time]).tolist()
            }
            for watch, chosen in self.causes.items()
        }

    def suspects_at(self, unit: int, time: int) -> list[str]:
        """The instruments that the likeliest explanation of a disagreement blames."""
        for name, problem in SUSPECTS.items():
            if name in self.columns and self.columns[name][unit, time] == 1:
                table = self._evaluation.table
                rows = table.measured_rows(problem.blamed)
                return [table.models[unit].instruments[row].name for row in rows]
        return []

    def facts(self, rule: Rule, unit: int, time: int, is_raising: bool) -> str:
        """What there is to say about a process alarm's value."""
        values = {name: column[unit, time] for name, column in self.columns.items()}
        if is_raising and rule.explain and (sentences := rule.explain(values)):
            return joined(map(_capitalised, sentences))
        value = values[rule.recent_level or rule.watch]
        if not math.isfinite(value):
            return ""
        said: list[str] = [rule.reading(value)]
        minutes = values.get(minutes_to_zero(rule.watch), math.nan)
        if is_raising and minutes < (rule.horizon or 0) / MINUTE:
            said.append(f"At its present rate it reaches zero in {minutes:.0f} min.")
        stored = self._evaluation.columns()
        if rule.watch in self._evaluation.contradicted and np.isnan(stored[rule.watch][unit, time]):
            said.append(_CONTRADICTED)
        return joined(said)


def _capitalised(sentence: str) -> str:
    """A sentence that starts with a signal's name keeps that name as it is written."""
    first_word = sentence.partition(" ")[0]
    return f"The reading of {sentence}" if "_" in first_word else sentence[0].upper() + sentence[1:]
