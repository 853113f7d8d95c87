"""Gives the checks their memory back, from the readings that the journal has stored."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.cycles import Cycle, Series, Setup
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.readings.evaluation import Evaluator
from hrsg_monitor.readings.instruments import input_of
from hrsg_monitor.readings.memory import Memory
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.times import DAY, HOUR, MINUTE

# How far back each step between cycles is taken, and then the span of which every cycle is.
# A service must start soon, even with a thousand units, and so reads fewer.
FOR_HISTORY = ((30 * DAY, HOUR),), 7 * DAY
FOR_SERVICE = ((30 * DAY, HOUR), (12 * HOUR, 10 * MINUTE)), 20 * MINUTE
Detail = tuple[tuple[tuple[int, int], ...], int]


def recall(journal: Journal, model: UnitModel, before: int, detail: Detail) -> Memory:
    """The memory of one unit, as if it had been evaluated up to this time."""
    evaluator = Evaluator([model])
    for series in _past(journal, model.name, before, detail):
        places = stored_places(model, series.setup)
        evaluator.evaluate(
            series.readings().of_instruments([places.get(n) for n in model.measured])
        )
    return evaluator.memory


def stored_places(model: UnitModel, setup: Setup) -> dict[str, int]:
    """For each instrument whose readings the setup's cycles hold, their place among them.

    An input's only instrument is stored under the input's name. If it has since got twins, or
    is the only one left of them, it is found by its label.
    """
    stored = {name: place for place, name in enumerate(setup.reading_names)}
    labels = setup.labels
    by_label = {(input_of(name), labels[name]): stored[name] for name in labels.keys() & stored}
    places = {}
    for instrument in (i for i in model.instruments if i.constant is None):
        place = stored.get(instrument.name, by_label.get((instrument.input, instrument.label)))
        if place is None and not labels and instrument.input in stored:
            # A released version stored no labels. The first twin is taken to be the old one.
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
        yield from _as_series(cycles.every(journal, hrsg, start, end, step))
    yield from cycles.read(journal, hrsg, before - whole, before)


def _as_series(found: Iterable[Cycle]) -> Iterator[Series]:
    return (Series(list(run)) for _, run in groupby(found, key=lambda cycle: cycle.setup.id))
