"""What `backfill`, `recalculate` and `check` print about the rows that they computed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hrsg_monitor import times
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.readings.quality import Quality

if TYPE_CHECKING:
    from hrsg_monitor.config import Config
    from hrsg_monitor.replay.unit_replay import UnitSummary


def show_summaries(
    config: "Config",
    summaries: "Sequence[UnitSummary]",
    notes: Sequence[str],
    are_stored: bool = True,
) -> None:
    for summary in summaries:
        if summary.first is None or summary.last is None:
            print(f"\n{summary.name}: nothing is stored in that period.")
            continue
        first, last = (times.iso(t, config.service.zone) for t in (summary.first, summary.last))
        print(f"\n{summary.name}: {summary.qualities.total():,} rows, {first} to {last}")
        for line in [
            *_quality_lines(config, summary),
            *(_storage_lines(summary) if are_stored else ()),
        ]:
            print(f"  {config.display.text(line)}")
    for note in notes:
        print(f"Note: {note}")


def _quality_lines(config: "Config", summary: "UnitSummary") -> list[str]:
    lines = [", ".join(f"{summary.qualities[quality]:,} {quality.label}" for quality in Quality)]
    for (name, status), count in summary.reasons.most_common():
        example = summary.examples.get((name, status))
        first = f". The first: {example}" if example else ""
        lines.append(f"{name}: {count:,} {status.label}{first}")
    for health in summary.health.of_instruments():
        if not health.has_no_faults:
            since = terminal.local_time(health.since, config.service.zone)
            good = terminal.percentage(health.good_pct)
            lines.append(
                f"{health.name} was good for {good} of its time. It has been "
                f"{health.status.label} since {since}."
            )
    lines += [f"Check {name}: {hint}" for name, hint in summary.suspicions.items()]
    if summary.alarms:
        counts = ", ".join(f"{name} {count:,}" for name, count in summary.alarms.most_common())
        lines.append(f"Alarms that would have been raised: {counts}")
    return lines


def _storage_lines(summary: "UnitSummary") -> list[str]:
    lines = []
    if count := summary.tally.past_retention:
        lines.append(
            f"{count:,} left out: they are older than the retention period, where only whole "
            "hours can be replaced"
        )
    stored = f"Cycles: {summary.tally.stored:,} stored, {summary.tally.unchanged:,} unchanged"
    if summary.watched_live:
        stored += f", {summary.watched_live:,} left to the live service's own record"
    return [*lines, stored]
