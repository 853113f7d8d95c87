"""`recalculate`: computes the stored readings again with the present configuration."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hrsg_monitor import times
from hrsg_monitor.config import Unit
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import cycles
from hrsg_monitor.journal.aggregates import rollups
from hrsg_monitor.journal.cycle_series import Series, Setup, pack_readings
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.journal.rewriting import revisions
from hrsg_monitor.journal.rewriting.alarm_history import AlarmRewriter
from hrsg_monitor.readings.instruments import INPUTS
from hrsg_monitor.readings.model import UnitModel
from hrsg_monitor.readings.quality import Status
from hrsg_monitor.readings.raw import SCALED
from hrsg_monitor.replay.importing import Progress
from hrsg_monitor.replay.recall import stored_places
from hrsg_monitor.replay.unit_replay import Replay, UnitSummary
from hrsg_monitor.thermo.numerics.arrays import Mask
from hrsg_monitor.thermo.results import STORED_RESULTS

# This much is read before the period, so that trends and alarms start in their true state.
_WARM_UP = times.HOUR


def recalculate(
    journal: Journal, units: Sequence[Unit], start: int, stop: int, progress: Progress
) -> tuple[list[UnitSummary], list[str]]:
    """Replaces results and alarm events. Readings and the operators' actions are kept."""
    for unit in units:  # refuse before anything changes
        for setup in cycles.setups_between(journal, unit.name, start, stop):
            _model_for(unit, setup)
    summaries, notes = [], []
    for unit in units:
        earlier = [
            setup.fingerprint for setup in cycles.setups_between(journal, unit.name, start, stop)
        ]
        summaries.append(_recalculate(journal, unit, start, stop, progress))
        notes += _what_was_removed(unit, summaries[-1].tally.removed, earlier)
        if summaries[-1].tally.unchanged and not summaries[-1].tally.stored:
            notes.append(f"{unit.name} is unchanged. A corrected column needs `backfill` again.")
        if count := summaries[-1].scaled_before_storing:
            notes.append(
                f"{unit.name}: {count:,} cycles are from a release that stored readings after "
                "their scale, offset and max_age, so a change of those does not reach them."
            )
        if hours := revisions.expired_hours(journal, unit.name, start, stop):
            notes.append(
                f"{unit.name}: {hours:,} hours are past retention, and their rollups stay as "
                "they were."
            )
    return summaries, notes


def _what_was_removed(unit: Unit, removed: Counter[str], earlier: Sequence[str]) -> list[str]:
    results = [
        name for name in STORED_RESULTS if name in removed and not name.endswith(("_low", "_high"))
    ]
    if not results:
        return []
    inputs = [name for name in INPUTS if name in removed]
    causes = [
        f"{name} is {'now unusable there' if name in unit.model.names else 'no longer configured'}"
        for name in inputs
    ]
    return [
        f"{unit.name}: up to {max(removed[name] for name in results):,} cycles have lost these "
        f"results: {', '.join(results)}. The cause: {'; '.join(causes) or 'a changed setting'}. "
        "Their readings are kept. To get the results back, undo that change and run `recalculate` "
        f"again. The earlier settings are at /api/configurations/{earlier[0]}."
    ]


def _model_for(unit: Unit, setup: Setup) -> UnitModel:
    recorded = stored_places(unit.model, setup)
    unrecorded = [name for name in unit.model.measured if name not in recorded]
    model = unit.model.with_only(recorded)
    # Where a constant has become a tag, going on without it would erase results.
    if model and not (set(unit.model.names) - set(model.names)) & set(setup.input_names):
        return model
    lacking = ", ".join(unrecorded)
    raise InputError(
        f"{unit.name}: some stored cycles have no reading of {lacking}, which the configuration "
        "now needs. Use `backfill` again, or a later --from, or constants for them."
    )


def _places(series: Series, model: UnitModel) -> list[int]:
    places = stored_places(model, series.setup)
    return [places[name] for name in model.measured]


def _names(series: Series, model: UnitModel) -> tuple[str, ...]:
    """The names of the stored readings. Those that are still in use get their present names."""
    renamed = dict(zip(_places(series, model), model.measured, strict=True))
    return tuple(renamed.get(place, name) for place, name in enumerate(series.setup.reading_names))


def _recalculate(
    journal: Journal, unit: Unit, start: int, stop: int, progress: Progress
) -> UnitSummary:
    replay = Replay(unit, journal)
    alarms = AlarmRewriter(journal, unit.name, [rule.name for rule in unit.rules])
    first, last = cycles.span(journal, unit.name) or (start, stop)
    # Cycles that a running service adds from now on are left out, so that the work ends.
    first, last = max(first, start), min(last, stop)
    for series in cycles.read(journal, unit.name, first - _WARM_UP, first):
        if model := unit.model.with_only(stored_places(unit.model, series.setup)):
            rows = series.readings().of_instruments(_places(series, model))
            replay.events(replay.evaluate(model, rows), rows)
    replay.summary = UnitSummary(unit.name)
    for series in cycles.read(journal, unit.name, first, last):
        model = _model_for(unit, series.setup)
        stored, places = series.readings(), _places(series, model)
        rows = stored.of_instruments(places)
        evaluation = replay.evaluate(model, rows)
        status = np.full(stored.marks.shape, Status.NOT_IN_USE, np.uint8)
        status[places] = evaluation.status[evaluation.table.measured]
        setup = Setup.of(model, _names(series, model))
        new = replay.cycles(evaluation, rows, setup, pack_readings(stored, status))
        new = replace(new, live=series.live)
        replay.summary.scaled_before_storing += int((rows.marks & SCALED).any(axis=(0, 1)).sum())
        store_step = partial(_store_step, journal, new, replay.summary)
        replay.store(journal, alarms, evaluation, new, store_step)
        rollups.refresh(journal, unit.name)
        progress(f"Computing {unit.name}", (rows.times[-1] - first) / max(last - first, 1))
    return replay.summary


def _store_step(journal: Journal, new: Series, summary: UnitSummary, step: slice) -> Mask:
    """The alarms of live cycles are a record of what happened, and are never changed."""
    revisions.store_recalculated(journal, new[step], summary.tally)
    return new.live[step]
