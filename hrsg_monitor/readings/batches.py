"""A condensate meter behind a sump pump, which reads either nothing or the pump's flow.

Such a meter tells only how much water there was over whole batches, from one start of the pump to
another. So its flow is taken as that which the other evidence gives now, plus what the meter showed
beyond that evidence over the last batches. A change of load is then followed at once, the total is
the meter's, and a leak or a drift still shows. Readings that are too far apart to time the pump's
runs are not used. Flows are in kg/s, and times in ms.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hrsg_monitor.readings.checks.cross_checks import Conflict
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.checks.state import (
    LastBefore,
    Lasted,
    Latest,
    Previous,
    State,
    Total,
    TotalSince,
)
from hrsg_monitor.readings.raw import Readings
from hrsg_monitor.readings.windows import WindowSums, of_longest_window
from hrsg_monitor.thermo.numerics.arrays import Array, Mask, blank
from hrsg_monitor.times import HOUR

# As shares of the flue gas's flow, about 5 % of which is water. Between the two, the meter stays in
# the state that it had, so that its noise is not taken for a pump.
_RESTS_BELOW = 0.0005
_FLOWS_ABOVE = 0.0015
_LONGEST_BATCH = 6 * HOUR  # two starts within this time show a pump
_LONGEST_RUN = 3 * HOUR  # a meter that flows for longer has no pump before it
# Readings that are far apart may find the pump in one state this many times in a row, by chance.
_CHANCE_READINGS = 16
# With fewer readings in a run, one reading more or less is too much of the batch. For a pump on a
# timer that error is the same in every batch, so it does not even out.
_MIN_READINGS_IN_RUN = 4.5
_OVERDUE_BATCHES = 3  # when this much water is missing, the meter's own reading counts again
_READINGS_OF_PROOF = 3  # a meter that flows and agrees this often in a row is an ordinary one

_NEEDED_RESULTS = {"flue_gas_kg_s", "condensate_kg_s", "evidence_disagreement"}

Inputs = dict[str, Array]


def calculate_over_batches(
    calculate: Callable[[Inputs], tuple[Array, list[Conflict]]],
    names: Sequence[str],
    inputs: Inputs,
    readings: Readings,
    memory: Memory,
) -> tuple[Inputs, Array, list[Conflict]]:
    """The inputs, with a pumped meter's flow evened out, and what `calculate` gives for them.

    `calculate` gives a row of results for each of the `names`.
    """
    results, conflicts = calculate(inputs)
    if "condensate_flow" not in inputs or not _NEEDED_RESULTS.issubset(names):
        return inputs, results, conflicts
    flow, found = inputs["condensate_flow"], dict(zip(names, results, strict=True))
    times = np.broadcast_to(readings.times.astype(float), flow.shape)
    durations = np.broadcast_to(readings.durations.astype(float), flow.shape)
    is_running = inputs.get("running", np.ones(flow.shape)) != 0
    is_suspect = (found["suspect_tube_leak"] == 1) | (found["suspect_condensate_meter"] == 1)
    gas_flow = np.where(is_running, found["flue_gas_kg_s"], np.nan)
    with np.errstate(all="ignore"):
        rhythm = memory.of(SumpPump)(flow, gas_flow, is_suspect & is_running, times, durations)
        if rhythm.is_pumped.any():
            without_meter, _ = calculate(inputs | {"condensate_flow": np.full(flow.shape, np.nan)})
            expected = without_meter[names.index("condensate_kg_s")]
            evened = memory.of(WholeBatches)(
                np.where(rhythm.is_pumped, flow, np.nan),
                np.where(rhythm.is_pumped & is_running, expected, np.nan),
                rhythm.starts & rhythm.is_pumped,
                times,
                durations,
            )
            inputs = inputs | {"condensate_flow": np.where(rhythm.is_pumped, evened, flow)}
            results, conflicts = calculate(inputs)
    results[names.index("evidence_disagreement"), rhythm.is_undecided] = np.nan
    return inputs, results, conflicts


class _PerBatch(State):
    """The sum of these amounts since the last start, and over the batch that a start ends."""

    total: Total
    at_start: Latest
    at_start_before: Previous

    def __call__(self, amounts: Array, starts: Mask) -> tuple[Array, Array]:
        before = self.total(amounts) - amounts
        at_start = self.at_start(starts, before)
        return before - at_start, at_start - self.at_start_before(at_start)


class Rhythm(NamedTuple):
    is_pumped: Mask
    starts: Mask
    is_undecided: Mask  # the meter is suspected, but a pump may yet explain that


class SumpPump(State):
    """Recognises a pump by its starts, where the other evidence does not explain them."""

    flows: Latest
    flowed: Previous
    start_before: LastBefore
    doubts: _PerBatch
    run: Lasted
    is_pumped: Latest
    agreeing: TotalSince
    is_proven: Latest
    suspected: Lasted

    def __call__(
        self, flow: Array, gas_flow: Array, is_suspect: Mask, times: Array, durations: Array
    ) -> Rhythm:
        """`gas_flow` is NaN while the unit is offline."""
        is_high, is_low = flow > _FLOWS_ABOVE * gas_flow, flow <= _RESTS_BELOW * gas_flow
        flows = self.flows(is_high | is_low, is_high)
        starts = (flows == 1) & (self.flowed(flows) == 0)
        by_chance = _CHANCE_READINGS * durations
        longest_run, longest_batch = (np.fmax(t, by_chance) for t in (_LONGEST_RUN, _LONGEST_BATCH))
        is_soon = starts & (times - self.start_before(starts, times) <= longest_batch)
        shows_pump = is_soon & (self.doubts(is_suspect.astype(float), starts)[1] > 0)
        runs_on = self.run(is_high, times) > longest_run
        is_pumped = self.is_pumped(shows_pump | runs_on, shows_pump, 0) == 1
        agrees = is_high & ~is_suspect
        is_proven = self.is_proven(self.agreeing(agrees, ~agrees) >= _READINGS_OF_PROOF, agrees, 0)
        is_undecided = (self.suspected(is_suspect, times) < longest_run) & (is_proven == 0)
        return Rhythm(is_pumped, starts, is_undecided & ~is_pumped)


class WholeBatches(State):
    """The flow that a meter would show if the water did not wait in the sump."""

    time_before: Previous
    duration_before: Previous
    flow_before: Previous
    flaws: _PerBatch
    time: _PerBatch
    excess: _PerBatch
    variance: _PerBatch
    water: _PerBatch
    awaited: _PerBatch
    times: WindowSums
    excesses: WindowSums
    variances: WindowSums
    last_batch: Latest
    is_timed: Latest

    def __call__(
        self, flow: Array, expected: Array, starts: Mask, times: Array, durations: Array
    ) -> Array:
        """`expected` is the flow by the other evidence. It is NaN while the unit is offline.

        The result is NaN until a whole batch has been timed.
        """
        follows_gap = times - self.time_before(times) > 1.5 * self.duration_before(durations)
        _, flaws = self.flaws((follows_gap | np.isnan(flow)).astype(float), starts)
        is_whole = starts & (flaws == 0) & ~follows_gap
        metered = np.nan_to_num(flow) * durations
        waited, time = self.time(np.where(np.isnan(expected), 0, durations), starts)
        _, excess = self.excess(metered - np.nan_to_num(expected) * durations, starts)
        # The pump starts and stops at some time between two readings.
        switched = np.nan_to_num(flow - self.flow_before(flow)) * np.where(
            follows_gap, 0, durations
        )
        _, variance = self.variance(switched**2 / 2, starts)

        time = self.times(is_whole, time)
        excess, error = of_longest_window(
            self.excesses(is_whole, excess) / time,
            np.sqrt(self.variances(is_whole, variance)) / time,
        )
        evened = np.maximum(expected + np.where(abs(excess) > error, excess, 0), 0)

        _, batch = self.water(metered, starts)
        is_timed = self.is_timed(is_whole, batch >= _MIN_READINGS_IN_RUN * np.sqrt(variance), 0)
        last_batch = self.last_batch(is_whole, batch)
        awaited, _ = self.awaited(np.nan_to_num(evened) * durations, starts)
        is_overdue = np.where(
            np.isnan(last_batch), waited > _LONGEST_BATCH, awaited > _OVERDUE_BATCHES * last_batch
        )
        is_overdue &= waited > 2 * _CHANCE_READINGS * durations
        evened = blank(evened, is_timed == 0)
        return np.where(is_overdue | np.isnan(flow + expected), flow, evened)
