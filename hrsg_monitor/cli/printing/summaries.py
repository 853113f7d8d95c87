"""What `backfill`, `recalculate` and `check` print about the rows that they computed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hrsg_monitor import times
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.readings.quality import Quality
from hrsg_monitor.sentences import joined

if TYPE_CHECKING:
    from hrsg_monitor.config import Config
    from hrsg_monitor.replay.unit_replay import UnitSummary

_RATE_PERIOD = 30 * times.DAY
_MIN_DATA_FOR_RATE = 3 * times.DAY  # less says nothing about a month
_TAGS_NAMED = 3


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
            *_alarm_lines(config, summary),
            *(_storage_lines(summary) if are_stored else ()),
        ]:
            print(f"  {config.display.text(line)}")
    for note in notes:
        print(f"Note: {note}")


def _quality_lines(config: "Config", summary: "UnitSummary") -> list[str]:
    lines = [", ".join(f"{summary.qualities[quality]:,} {quality.label}" for quality in Quality)]
    for (name, status), count in summary.reasons.most_common():
        example = summary.examples.get((name, status))
        lines.append(joined([f"{name}: {count:,} {status.label}", example or ""], ". The first: "))
    for health in summary.health.of_instruments():
        if health.is_noteworthy:
            since = terminal.local_time(health.since, config.service.zone)
            good = terminal.percentage(health.good_pct)
            lines.append(
                f"{health.name} was good for {good} of its time. It has been "
                f"{health.status.label} since {since}."
            )
    return lines + [f"Check {name}: " + hint for name, hint in summary.suspicions.items()]


def _alarm_lines(config: "Config", summary: "UnitSummary") -> list[str]:
    if not summary.alarms:
        return ["No alarm would have been raised."]
    counts = ", ".join(f"{name} {count:,}" for name, count in summary.alarms.most_common())
    lines = [f"Alarms that would have been raised: {counts}"]
    if summary.worsened:
        lines.append(f"An active alarm would have worsened {summary.worsened:,} time(s).")
    if summary.duration >= _MIN_DATA_FOR_RATE:
        rate = (summary.alarms.total() + summary.worsened) * _RATE_PERIOD / summary.duration
        lines.append(f"The alarm rate is {rate:,.1f} in 30 days.")
    if blamed := summary.blamed.most_common(_TAGS_NAMED):
        tags = config.units[summary.name].tags
        named = ", ".join(f"{_tag(name, tags[name].column)} {count:,}" for name, count in blamed)
        lines.append(f"The tags that caused most of the alarms: {named}")
    return lines


def _tag(name: str, column: str | None) -> str:
    return f"{name} ({column})" if column and not name.endswith(column) else name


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
