"""Opens a file as its tables. Its content decides its kind, and not its name."""

import gzip
import re
import shutil
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from hrsg_monitor.errors import InputError, require_choice
from hrsg_monitor.historian.formats.tables import Table, damage_named
from hrsg_monitor.historian.formats.text_tables import TextTable
from hrsg_monitor.historian.formats.typed_tables import OLD_WORKBOOK, parquet_table, sheet_tables
from hrsg_monitor.historian.options import Options
from hrsg_monitor.outputs import draft_folder
from hrsg_monitor.textfiles import unreadable

MAX_FILE_BYTES = 50 * 10**9
_DISK_RESERVE = 500 * 10**6  # bytes that unpacking leaves free, for the journal
_MAX_NESTING = 2
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".parquet", ".gz", ".zip")


def open_tables(path: Path, wanted: Collection[str], options: Options) -> Iterator[Table]:
    """One table, or one for each sheet or packed file. `wanted` helps to tell the encoding."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a plain file.")
        path.open("rb").close()
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: is larger than {MAX_FILE_BYTES // 10**9} GB. Split it.")
    except OSError as error:
        raise unreadable(path, error) from None
    return _tables(path, str(path), path.name, wanted, options, depth=0)


def _own_names(file_name: str) -> list[str]:
    """
    >>> _own_names("Gas.In_2026-03.csv.gz")
    ['Gas.In_2026-03', 'Gas.In']
    """
    stem = re.sub(rf"(?i)(?:{'|'.join(map(re.escape, _TABLE_ENDINGS))})+$", "", file_name)
    return [stem, re.sub(r"[-_ ]+(?:19|20)\d\d[-_ \d]*$", "", stem)]


def _tables(
    path: Path, name: str, file_name: str, wanted: Collection[str], options: Options, depth: int
) -> Iterator[Table]:
    with path.open("rb") as file:
        start = file.read(4)
    # The second signature is that of an empty archive.
    is_zip = start in (b"PK\x03\x04", b"PK\x05\x06")
    own_names = _own_names(file_name)
    if start == b"PAR1":
        yield parquet_table(path, name).called(own_names)
    elif start == OLD_WORKBOOK or (is_zip and _is_workbook(path, name)):
        yield from sheet_tables(path, name, own_names, options.sheet if depth == 0 else None)
    elif is_zip or start.startswith(b"\x1f\x8b"):
        if depth == _MAX_NESTING:
            raise InputError(f"{name}: is packed too many times. Unpack it.")
        members = _zip_members(path, name, options.sheet) if is_zip else _gzip_member(path, name)
        for member_name, member in members:
            with _unpacked(member, member_name, options.unpack_into) as copy:
                packed = PurePosixPath(member_name.removeprefix(f"{name}, ")).name
                inner = packed if is_zip else file_name
                yield from _tables(copy, member_name, inner, wanted, options, depth + 1)
    else:
        yield TextTable(path, name, wanted, options.encoding).called(own_names)


def _is_workbook(path: Path, name: str) -> bool:
    with damage_named(name, "xlsx or zip"), zipfile.ZipFile(path) as archive:
        return any(m.startswith("xl/") or m == "content.xml" for m in archive.namelist())


def _zip_members(path: Path, name: str, only: str | None) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(path) as archive:
        files = [m.filename for m in archive.infolist() if not m.is_dir()]
        files = [file for file in files if not PurePosixPath(file).name.startswith(".")]
        tables = [file for file in files if file.lower().endswith(_TABLE_ENDINGS)] or files
        if only:
            require_choice(f"{name}: the packed file", only, tables)
        for file in [only] if only else sorted(tables):
            with damage_named(f"{name}, {file}", "a packed file"):
                member = archive.open(file)
            yield f"{name}, {file}", member


def _gzip_member(path: Path, name: str) -> Iterator[tuple[str, BufferedIOBase]]:
    yield name, gzip.open(path)  # noqa: SIM115


@contextmanager
def _unpacked(member: IO[bytes] | BufferedIOBase, name: str, parent: Path | None) -> Iterator[Path]:
    with member, draft_folder(parent or Path(tempfile.gettempdir())) as folder:
        room = min(MAX_FILE_BYTES, shutil.disk_usage(folder).free - _DISK_RESERVE)
        copy = folder / "table"
        with damage_named(name, "a packed file"), copy.open("wb") as file:
            while block := member.read(2**20):
                if file.tell() > room:
                    raise InputError(f"{name}: is too large to unpack in {copy.parents[1]}.")
                file.write(block)
        yield copy
