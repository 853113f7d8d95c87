"""How the service itself is doing: probes, metrics and diagnostics."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from hrsg_monitor import times
from hrsg_monitor.journal import events, outbox
from hrsg_monitor.journal.database import Journal
from hrsg_monitor.outlets.outlet import Outlet
from hrsg_monitor.thermo.results import HEADLINES
from hrsg_monitor.web.backend import Backend, NamedUnit, Plant, Wording
from hrsg_monitor.web.views import Json, number

router = APIRouter()
probes = APIRouter()  # these need no login, so they name no address and quote no error

_FAILURE_SHOWN_FOR = 10 * times.MINUTE


@probes.get("/healthz")
async def health(plant: Plant) -> JSONResponse:
    """Status 503 only if the cycles have stopped. `status` is `ok`, `degraded` or `stalled`."""
    clock, stalled = times.steady_now(), plant.cycle_status.stalled(plant.config.service.interval)
    sources = {name: bool(source.up) for name, source in plant.sources.items()}
    outlets = {outlet.name: not outlet.problems() for outlet in plant.outlets}
    died = any(
        t.died_at is not None and clock - t.died_at < _FAILURE_SHOWN_FOR
        for t in plant.tasks.values()
    )
    degraded = died or plant.stalls() or not all([*sources.values(), *outlets.values()])
    store = plant.store
    journal = "in memory" if store.is_in_memory else "replaced" if store.replacement else "ok"
    body = {
        "status": "stalled" if stalled else "degraded" if degraded else "ok",
        "cycles": plant.cycle_status.cycles,
        "missed_cycles": plant.cycle_status.missed,
        "journal": journal,
        "sources": sources,
        "outlets": outlets,
        "tasks": {
            name: {"running": task.running, "restarts": task.restarts, "error": task.error}
            for name, task in plant.tasks.items()
        },
    }
    return JSONResponse(body, 503 if stalled else 200)


@probes.get("/readyz")
async def readiness(plant: Plant) -> JSONResponse:
    """Status 503 before the first cycle, and if the cycles have stopped."""
    ready = bool(plant.cycle_status.cycles) and not plant.cycle_status.stalled(
        plant.config.service.interval
    )
    return JSONResponse({"ready": ready}, 200 if ready else 503)


async def _journal_figures(plant: Backend) -> Json:
    def read(journal: Journal) -> Json:
        return {
            "bytes": journal.size,
            "influxdb_backlog": outbox.backlog(journal) if plant.config.influxdb else 0,
            "notices": events.notice_backlog(journal),
            "rejected_lines": journal.meta("rejected_lines") or 0,
            "last_rejection": outbox.last_reject(journal),
            "dropped_cycles": journal.meta("dropped_cycles") or 0,
        }

    figures = await plant.store.run(read)
    waiting, notices = figures.pop("influxdb_backlog"), figures.pop("notices")
    by_notifier: Counter[str] = Counter()
    for queue, count in notices.items():
        by_notifier[events.notifier_of(queue)] += count
    backlogs = [waiting if o.kind == "influxdb" else by_notifier[o.name] for o in plant.outlets]
    return figures | {"backlogs": backlogs}


def _error_of(outlet: Outlet) -> str:
    return " ".join(text.removeprefix(f"{outlet.name}: ") for text in outlet.problems().values())


@router.get("/api/diagnostics")
async def diagnostics(plant: Plant) -> Json:
    """Each source, each outlet with its backlog, and the journal."""
    journal = await _journal_figures(plant)
    return {
        "sources": [
            {
                "name": s.name,
                "protocol": s.protocol,
                "url": s.url,
                "up": bool(s.up),
                "error": s.error,
                "standby_error": s.standby_error,
                "tags": len(s.points),
            }
            for s in plant.sources.values()
        ],
        "outlets": [
            {"name": o.name, "kind": o.kind, "backlog": backlog, "error": _error_of(o)}
            for o, backlog in zip(plant.outlets, journal.pop("backlogs"), strict=True)
        ],
        "journal": journal | {"max_bytes": plant.config.service.max_size},
        "stalls": plant.stalls(),
        "cycles": plant.cycle_status.cycles,
        "missed_cycles": plant.cycle_status.missed,
        "cycle_ms": plant.cycle_status.duration,
    }


@router.get("/api/hrsg/{name}/tags")
async def tags(unit: NamedUnit, plant: Plant, display: Wording) -> list[Json]:
    """Each tag's raw value, its value as used, its age in ms, and its quality since when."""
    return [
        vars(found)
        | {
            "raw": number(found.raw),
            "value": number(found.value),
            "status": found.verdict,
            "is_fault": found.is_fault,
            "excused": found.ignored,  # the released name of `ignored`
            "problem": display.text(found.problem),
            "suspicion": display.text(found.suspicion),
            "since": times.iso(found.since),
        }
        for found in plant.findings(unit.name)
    ]


class _Metrics(Collector):
    def __init__(self, plant: Backend, journal: Json) -> None:
        self._plant, self._journal = plant, journal

    def collect(self) -> Iterator[Metric]:
        plant, journal = self._plant, self._journal
        for name, text, total in (
            ("cycles", "Cycles since the start", plant.cycle_status.cycles),
            (
                "missed_cycles",
                "Cycles skipped because the last one overran",
                plant.cycle_status.missed,
            ),
            ("task_restarts", "Tasks started again", sum(t.restarts for t in plant.tasks.values())),
            ("rejected_lines", "Lines that InfluxDB refused", journal["rejected_lines"]),
            ("dropped_cycles", "Undelivered cycles dropped at the cap", journal["dropped_cycles"]),
        ):
            yield CounterMetricFamily(f"hrsg_{name}", text, total)
        yield _gauge(
            "cycle_duration_seconds",
            "Of the last cycle",
            "",
            {(): plant.cycle_status.duration / 1000},
        )
        yield _gauge(
            "cycle_age_seconds", "Since the last cycle", "", {(): plant.cycle_status.age / 1000}
        )
        yield _gauge("journal_bytes", "In use", "", {(): journal["bytes"]})
        yield _gauge(
            "source_up",
            "1 if it answers",
            "source",
            {(n,): bool(s.up) for n, s in plant.sources.items()},
        )
        outlets = [(outlet.name, outlet.kind) for outlet in plant.outlets]
        working = [not outlet.problems() for outlet in plant.outlets]
        yield _gauge(
            "outlet_up", "1 if it delivers", "outlet kind", dict(zip(outlets, working, strict=True))
        )
        backlogs = dict(zip(outlets, journal["backlogs"], strict=True))
        yield _gauge("outlet_backlog", "Records that wait", "outlet kind", backlogs)
        alarms = {(a.hrsg, a.rule.name, a.rule.priority): a.active for a in plant.alarms()}
        yield _gauge("alarm_active", "1 if active", "hrsg name priority", alarms)
        qualities = {(name,): cycle.quality for name, cycle in plant.latest.items()}
        yield _gauge("quality", "0 good, 1 estimated, 2 bad, 3 offline", "hrsg", qualities)
        results = {name: cycle.results() for name, cycle in plant.latest.items()}
        for result in HEADLINES:
            known = {
                (name,): values[result] for name, values in results.items() if result in values
            }
            yield _gauge(result, "The latest result", "hrsg", known)


def _gauge(name: str, text: str, labels: str, samples: dict[Any, Any]) -> Metric:
    family = GaugeMetricFamily(f"hrsg_{name}", text, labels=labels.split())
    for label_values, value in samples.items():
        family.add_metric(label_values, float(value))
    return family


@router.get("/metrics")
async def metrics(plant: Plant) -> Response:
    """Prometheus metrics, named `hrsg_…`."""
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Metrics(plant, await _journal_figures(plant)))
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
