"""Takes one unit's alarms through a recorded series, as the live service would have."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hrsg_monitor.alarms.inputs import AlarmInputs
from hrsg_monitor.alarms.panel import Observation, Panel
from hrsg_monitor.alarms.states import Alarm, Event
from hrsg_monitor.readings.raw import Times


class Page:
    """Rows of a series, each of which holds for its duration."""

    def __init__(self, panel: Panel, inputs: AlarmInputs, times: Times, durations: Times) -> None:
        self._panel, self._inputs, self._times, self._durations = panel, inputs, times, durations
        verdicts, values = inputs.judge([[alarm.rule for alarm in panel.alarms.values()]])
        self._verdicts, self._values = verdicts[:, 0], values[:, 0]
        causes = [chosen[:, 0] for chosen in inputs.causes.values()]
        running = np.nan_to_num(inputs.running, nan=-1).astype(np.int8)
        pattern = np.vstack([self._verdicts, running, *causes])
        self._changes = np.concatenate([[True], (pattern[:, 1:] != pattern[:, :-1]).any(axis=0)])

    def events(self, rows: slice, previous_end: int) -> Iterator[tuple[Event, list[str]]]:
        """Each event of these rows, with the instruments that it newly blames.

        Only the rows where something changes are stepped, and the moments where a delay ends.
        """
        start, stop, _ = rows.indices(self._times.size)
        ends = self._times + self._durations
        after_gap = self._times[rows] > np.concatenate([[previous_end], ends[rows][:-1]])
        firsts = [start, *(start + 1 + np.flatnonzero((self._changes[rows] | after_gap)[1:]))]
        for first, beyond in zip(firsts, [*firsts[1:], stop], strict=True):
            if after_gap[first - start]:
                for alarm in self._panel.alarms.values():
                    alarm.restart_delay()
            time, end = int(self._times[first]), int(ends[beyond - 1])
            while time < end:
                yield from self._step(time)
                time = min((d for d in self._panel.deadlines() if d > time), default=end)

    def _step(self, time: int) -> Iterator[tuple[Event, list[str]]]:
        row = int(self._times.searchsorted(time, side="right")) - 1
        causes = self._inputs.causes_at(0, row)
        seen = Observation(
            self._inputs.running[0, row],
            self._verdicts[:, row].tolist(),
            self._values[:, row].tolist(),
            partial(self._facts, row, causes),
            causes,
            int(self._durations[row]),
        )
        for event in self._panel.step(time, time, seen):
            alarm = self._panel.alarms[event.name]
            is_explained = alarm.rule.explain is not None
            yield event, self._inputs.suspects_at(0, row) if is_explained else alarm.newest_causes

    def _facts(self, row: int, causes: dict[str, dict[str, int]], alarm: Alarm) -> str:
        rule = alarm.leading
        if not rule.follows_causes:
            return self._inputs.facts(rule, 0, row, alarm.active)
        names = causes.get(rule.watch)
        return f"{rule.causes_are}: {', '.join(names)}." if names else ""
