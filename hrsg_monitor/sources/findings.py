"""What each tag reads and what is wrong with it: for `check`, the console and alarm messages."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from hrsg_monitor import times
from hrsg_monitor.config import Unit
from hrsg_monitor.readings.evaluation import Evaluation
from hrsg_monitor.readings.explain import diagnosis
from hrsg_monitor.readings.instruments import Instrument
from hrsg_monitor.readings.quality import IS_FAULT, IS_USED, Status
from hrsg_monitor.sentences import Sentence, first_sentence, joined
from hrsg_monitor.sources.collector import Point
from hrsg_monitor.sources.live_sources import LiveSources

_FALLBACK_IS_USED = " Its fallback is used."


@dataclass(frozen=True)
class Finding:
    name: str
    source: str
    location: str
    raw: float
    value: float  # as used, in the standard unit
    unit: str
    age: int | None
    status: Status
    since: int  # when it got that status
    ignored: bool  # its unit is offline or its fuel is not burning, so its status does not count
    source_down: bool
    problem: str  # why it is not good, or soon will not be
    suspicion: str  # what looks wrong although it is used

    @property
    def is_fault(self) -> bool:
        return not self.ignored and bool(IS_FAULT[self.status] or self.source_down)

    @property
    def verdict(self) -> str:
        return "not in use" if self.ignored and self.status != Status.GOOD else self.status.label


def findings(unit: Unit, index: int, evaluation: Evaluation, live: LiveSources) -> list[Finding]:
    """One for each instrument of the unit, which is at this index in the evaluation."""
    clock, found, at = times.steady_now(), [], (index, -1)
    now, inputs = evaluation.screened.measurements, evaluation.screened.inputs
    for row, instrument in enumerate(evaluation.table.models[index].instruments):
        if (tag := unit.tags.get(instrument.name)) is None:
            continue  # a gas component of another unit
        point, source = (
            live.points[unit.name].get(instrument.name),
            live.sources.get(tag.source or ""),
        )
        status, value = Status(evaluation.as_found[row, *at]), now.values[row, *at]
        if instrument.name == instrument.input:
            value = inputs[instrument.input][at]
        elif not IS_USED[status]:
            value = math.nan
        problem = suspicion = ""
        if source and source.is_down:
            problem = f"source {source.name} is down: {source.error}"
        elif status != Status.GOOD:
            problem = _problem(
                status, diagnosis.why_not_good(evaluation, row, at), instrument, point
            )
        if status in (Status.GOOD, Status.TEST_GAS) and not (source and source.is_down):
            suspicion = diagnosis.suspicion(instrument, now.as_read[row, *at])
        if IS_FAULT[status] and math.isfinite(value) and instrument.fallback is not None:
            problem += _FALLBACK_IS_USED
        found.append(
            Finding(
                instrument.name,
                tag.source or "",
                tag.location,
                point.raw if point else instrument.constant or 0.0,
                float(value),
                instrument.signal.unit,
                point.age_at(clock) if point and point.read_at is not None else None,
                status,
                int(evaluation.since[row, *at]),
                not evaluation.in_use[row, *at],
                bool(source and source.is_down),
                problem,
                suspicion,
            )
        )
    return found


def causes(found: Iterable[Finding]) -> list[str]:
    """A sentence for each lost source. Then one for each other problem, with its signals' names."""
    lost: dict[str, None] = {}
    by_cause: dict[str, list[str]] = {}
    for finding in found:
        if finding.source_down:
            lost[f"The {finding.problem.removesuffix(_FALLBACK_IS_USED).rstrip('.')}."] = None
        else:
            by_cause.setdefault(finding.problem, []).append(finding.name)
    return [*lost, *(f"{', '.join(names)}: " + cause for cause, names in by_cause.items())]


def _problem(status: Status, by_checks: str, instrument: Instrument, point: Point | None) -> str:
    """The problem's text. What the source says is preferred to what the checks have found."""
    if point is None:
        return by_checks
    if status == Status.STALE:
        too_old = f"no reading for over {times.format_duration(point.max_age)}."
        return (
            point.silence or f"{too_old} {point.detail.capitalize()[:1]}{point.detail[1:]}".strip()
        )
    if status in (Status.BAD, Status.UNCERTAIN, Status.DOUBTED):
        return point.detail or by_checks or status.explanation
    if status in (Status.OUT_OF_RANGE, Status.INCONSISTENT) and (
        settings := _settings_that_fit(point, instrument)
    ):
        return joined([first_sentence(by_checks), settings])
    return by_checks


def _settings_that_fit(point: Point, instrument: Instrument) -> str:
    """Suggests other decodings that would bring an out-of-range reading into its range."""

    def plausible(read: float) -> float | None:
        value = instrument.conversion(read * point.tag.scale + point.tag.offset)
        return value if abs(read) > 1e-4 and instrument.low <= value <= instrument.high else None

    if not point.words or instrument.conversion.needs_fuel or plausible(point.raw) is not None:
        return ""
    fits: dict[float, str] = {}  # by value, since several settings may give the same
    for setting, read in point.address.other_readings(point.words).items():
        if (value := plausible(read)) is not None:
            fits.setdefault(value, setting)
    return joined(
        Sentence(
            "With {it} it reads {value}.", it=setting, value=diagnosis.figure_of(instrument, v)
        )
        for v, setting in fits.items()
    )
