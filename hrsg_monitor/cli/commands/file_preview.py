"""What `browse`, `init` and `check` do when they are given an export file."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hrsg_monitor import times
from hrsg_monitor.cli.options.file_flags import as_typed, options_from
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.summaries import show_summaries
from hrsg_monitor.config import Config, Unit
from hrsg_monitor.historian.contents import Contents, list_contents
from hrsg_monitor.historian.drafting.draft import Draft, draft_configuration
from hrsg_monitor.historian.options import quoted
from hrsg_monitor.replay.backfill import backfill


def _contents(path: Path, flags: Mapping[str, Any]) -> Contents:
    with terminal.progress_bars() as progress:
        return list_contents(path, options_from(flags), lambda share: progress("Reading", share))


def show_contents(path: Path, flags: Mapping[str, Any], match: str) -> None:
    contents = _contents(path, flags)
    rows = [
        (
            c.name,
            c.description,
            c.unit,
            terminal.six_digits(c.least),
            terminal.six_digits(c.greatest),
            terminal.percentage(c.good_pct),
        )
        for c in contents.columns
        if match.casefold() in f"{c.name} {c.description}".casefold()
    ]
    terminal.show(terminal.table(("Column", "Description", "Unit", ">From", ">To", ">Good"), rows))
    period = ""
    if contents.has_times and (filled := [column for column in contents.columns if column.count]):
        zone = times.parse_zone(contents.options.timezone)
        first, last = min(c.first for c in filled), max(c.last for c in filled)
        period = f", from {terminal.local_time(first, zone)} to {terminal.local_time(last, zone)}"
    print(f"\n{contents.rows:,} rows of {len(contents.columns):,} tags{period}.")
    _show_how_read(contents)


def _show_how_read(contents: Contents) -> None:
    for note in contents.notes:
        print(note)
    if contents.doubts:
        print("\nThis had to be guessed, and `backfill` will ask for it:")
        print("\n".join(f"  {doubt}" for doubt in contents.doubts))


def draft_from(path: Path, flags: Mapping[str, Any], match: str) -> tuple[Contents, Draft]:
    contents = _contents(path, flags)
    return contents, draft_configuration(path.name, contents, match)


def show_draft(
    config_file: Path, path: Path, flags: Mapping[str, Any], contents: Contents, draft: Draft
) -> None:
    print(f"Wrote {config_file}, from the {len(contents.columns):,} tags of {path}.\n")
    rows = [
        (p.name, p.column.name, p.column.description, "in doubt" if p.doubt else "taken")
        for p in draft.proposals
    ]
    if rows:
        terminal.show(terminal.table(("Signal", "Column", "Description", ""), rows))
    for title, lines in (("Assumed", draft.assumed), ("Missing", draft.missing)):
        if lines:
            print(f"\n{title}:\n" + "\n".join(f"  {line}" for line in lines))
    print()
    _show_how_read(contents)
    config, file = quoted(str(config_file)), quoted(str(path))
    print(f"\nRead {config_file}: it gives the evidence for each signal. Then:")
    print(" ".join(["  hrsg-monitor backfill", config, file, *as_typed(flags)]))
    print(f"  hrsg-monitor view {config}")
    print(f"  hrsg-monitor report {config} --output report.html")


def show_columns(unit: Unit) -> None:
    rows = [(name, tag.location, tag.unit or "") for name, tag in unit.tags.items() if tag.column]
    print()
    terminal.show(terminal.table((unit.name, "Column", "Unit, if not the standard one"), rows))


def try_files(config: Config, files: Sequence[Path], flags: Mapping[str, Any]) -> None:
    """Runs `backfill` into a temporary journal, so that nothing is stored."""
    options = options_from(flags, config.service.timezone)
    with tempfile.TemporaryDirectory() as folder, terminal.progress_bars() as progress:
        service = config.service.model_copy(update={"data_dir": Path(folder)})
        trial = replace(config, service=service)
        done = backfill(trial, config.chosen(None), files, options, None, progress)
    print(*done.how_read, sep="\n")
    show_summaries(config, done.units, done.notes, are_stored=False)
    print("\nThe files can be read. Nothing was stored: `backfill` does that.")
