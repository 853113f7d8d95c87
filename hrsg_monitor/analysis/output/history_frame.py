"""`read_history`: the stored results as a data frame."""

from datetime import date
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from hrsg_monitor import times
from hrsg_monitor.errors import InputError

if TYPE_CHECKING:
    import polars as pl


def read_history(
    config: str | PathLike[str],
    hrsg: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    every: str | None = None,
    totals: bool = False,
) -> "pl.DataFrame":
    """What `hrsg-monitor export` writes, as a polars frame.

    `config` is the path of the configuration file. The period ends just before `end`, and a time
    with no offset is in the plant's zone. There is a row for each cycle or, with `every` (such as
    "1h", "1d", "month" or "year"), the means of each period. With `totals`, a row holds a period's
    totals instead. A period with no data raises `InputError`.
    """
    # These are imported late, so that `import hrsg_monitor` stays fast.
    import polars as pl

    from hrsg_monitor.analysis.output.stored_results import Export
    from hrsg_monitor.analysis.output.table_writer import ResultWriter
    from hrsg_monitor.config import load_config
    from hrsg_monitor.journal.database import Journal

    loaded = load_config(Path(config))
    zone = loaded.service.zone
    first = times.EARLIEST if start is None else times.parse_time(str(start), zone)
    last = times.LATEST if end is None else times.parse_time(str(end), zone)
    if first >= last:
        raise InputError("The period is empty: start must be before end.")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "history.parquet"
        with (
            ResultWriter(path, zone) as writer,
            Journal.in_folder(loaded.service.data_dir, zone) as journal,
        ):
            export = Export(first, last, every, totals)
            export.write(journal, loaded.chosen(hrsg), loaded.prices, writer)
        return pl.read_parquet(path.read_bytes())
