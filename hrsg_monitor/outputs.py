"""Files that the commands write. Each appears complete, and a finished one is never lost."""

import itertools
import os
import shutil
import subprocess
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hrsg_monitor.errors import InputError, OperationError

_CLOSE_IT = "If it is open in another program, such as Excel, close it."
_DRAFT_PREFIX = ".hrsg-draft-"
_IS_WINDOWS = os.name == "nt"
# The owner, SYSTEM, Local Service and Administrators. Their names depend on Windows's language.
_TRUSTED_ACCOUNTS = ("S-1-3-4", "S-1-5-18", "S-1-5-19", "S-1-5-32-544")


class OutputInUse(OperationError):
    """The work is done, and its result has been saved under another name."""


def output_format(path: Path, formats: Sequence[str]) -> str:
    """Checks that the file can be written, and returns its suffix."""
    if path.suffix.lower() not in formats:
        raise InputError(f"{path}: the name must end in {' or '.join(formats)}.")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: its folder does not exist, or it is a folder itself.")
    try:
        path.open("r+b").close()
    except FileNotFoundError:
        pass
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. {_CLOSE_IT}") from None
    return path.suffix.lower()


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder for unfinished files. Those that a killed command has left are removed."""
    from filelock import FileLock

    # A folder is made only after its lock has been taken, so a free lock means a dead owner.
    for left in parent.glob(f"{_DRAFT_PREFIX}{'?' * 12}"):
        with suppress(OSError):
            with FileLock(left.with_suffix(".lock"), timeout=0):
                shutil.rmtree(left)
            left.with_suffix(".lock").unlink(missing_ok=True)
    folder = parent / f"{_DRAFT_PREFIX}{uuid.uuid4().hex[:12]}"
    lock_file = folder.with_suffix(".lock")
    try:
        with FileLock(lock_file, thread_local=False):
            folder.mkdir()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        lock_file.unlink(missing_ok=True)


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a temporary path to write to. That file then replaces the one at `path`."""
    with draft_folder(path.parent) as folder:
        yield folder / path.name
        _put_in_place(folder / path.name, path)


def _put_in_place(draft: Path, path: Path) -> None:
    try:
        draft.replace(path)
    except OSError as error:
        names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
        other = draft.rename(next(name for name in names if not name.exists()))
        raise OutputInUse(
            f"{path} cannot be replaced: {error.strerror}. {_CLOSE_IT} The result is in {other}."
        ) from None


def write_private(path: Path, content: bytes) -> None:
    """Writes a secret. Other users' access is removed before anything is written to the file."""
    path.unlink(missing_ok=True)
    path.touch(0o600)
    if _IS_WINDOWS:  # there the mode protects nothing, and a file inherits its folder's rights
        icacls = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "icacls.exe")
        rights = [f"*{account}:F" for account in _TRUSTED_ACCOUNTS]
        command = [str(icacls), str(path), "/inheritance:r", "/grant:r", *rights]
        if subprocess.run(command, capture_output=True, check=False).returncode:
            path.unlink()
            raise OperationError(
                f"{path} cannot be closed to other users. Put the data folder on an NTFS disk."
            )
    path.write_bytes(content)
