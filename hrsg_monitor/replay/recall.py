"""Rebuilds the memory of the instrument checks from the readings in the journal."""

from collections.abc import Iterator

import numpy as np

from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.cycle_series import Series, Setup
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.checks.memory import Memory
from hrsg_monitor.readings.evaluation import Evaluator
from hrsg_monitor.readings.instruments import input_of
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.thermo.numerics.arrays import Array
from hrsg_monitor.times import DAY, HOUR, MINUTE

# Each is a list of (how far back, step) at which old cycles are sampled, and then the recent span
# in which every cycle is read.
# The service reads fewer cycles, so that it soon has the past of a thousand units.
FOR_HISTORY = ((30 * DAY, HOUR),), 7 * DAY
FOR_SERVICE = ((30 * DAY, HOUR), (12 * HOUR, 10 * MINUTE)), 20 * MINUTE
Detail = tuple[tuple[tuple[int, int], ...], int]


def recall(
    journal: Journal, model: UnitModel, before: int, detail: Detail, clock_steps: int = 0
) -> Memory:
    """The memory of one unit, as if it had been evaluated up to this time."""
    evaluator = Evaluator([model])
    for series in _past(journal, model.name, before, detail):
        places = stored_places(model, series.setup)
        readings = series.readings().of_instruments([places.get(n) for n in model.measured])
        evaluator.evaluate(readings, clock_steps)
    return evaluator.memory


def frozen_values(journal: Journal, model: UnitModel) -> Array:
    """The reading at which each instrument was frozen in the unit's last cycle, or else NaN."""
    values = np.full(len(model.measured), np.nan)
    _, stop = cycles.span(journal, model.name) or (0, 0)
    if last := cycles.covering(journal, model.name, stop - 1):
        series, places = Series.of([last], [False]), stored_places(model, last.setup)
        for row, name in enumerate(model.measured if series.has_statuses else ()):
            if name in places and series.statuses()[places[name], 0] == Status.FROZEN:
                values[row] = series.readings().values[places[name], 0, 0]
    return values


def stored_places(model: UnitModel, setup: Setup) -> dict[str, int]:
    """The index of each instrument's reading in the cycles that were stored with this setup.

    An input's only instrument is stored under the input's name, and one of several under a longer
    name. If the number of instruments has changed since, the instrument is found by its label.
    """
    stored = {name: place for place, name in enumerate(setup.reading_names)}
    labels = setup.labels
    by_label = {(input_of(name), labels[name]): stored[name] for name in labels.keys() & stored}
    places = {}
    for instrument in (i for i in model.instruments if i.constant is None):
        place = stored.get(instrument.name, by_label.get((instrument.input, instrument.label)))
        if place is None and not labels and instrument.input in stored:
            # An earlier release stored no labels, so the stored reading is taken to be that of the
            # input's first instrument.
            place = stored.pop(instrument.input)
        if place is not None:
            places[instrument.name] = place
    return places


def _past(journal: Journal, hrsg: str, before: int, detail: Detail) -> Iterator[Series]:
    thinned, whole = detail
    first, _ = cycles.span(journal, hrsg) or (before, before)
    ends = [before - back for back, _ in thinned[1:]] + [before - whole]
    for (back, step), end in zip(thinned, ends, strict=True):
        start = max(before - back, first) // step * step
        yield from cycles.sampled(journal, hrsg, start, end, step)
    yield from cycles.read(journal, hrsg, before - whole, before)
