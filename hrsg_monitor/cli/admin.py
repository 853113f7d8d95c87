"""`backup`, `restore`, `password` and `token`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hrsg_monitor.cli.terminal import ConfigFile
from hrsg_monitor.errors import InputError

_SHORTEST_PASSWORD = 8


def backup(
    config_file: ConfigFile, output: Annotated[Path, typer.Option(help="The file to write.")]
) -> None:
    """Copy the journal to one file. The service may be running."""
    from hrsg_monitor.config import load_config
    from hrsg_monitor.journal import recovery
    from hrsg_monitor.journal.database import Journal

    service = load_config(config_file).service
    if output.exists() or not output.parent.is_dir():
        raise InputError(f"{output} exists already, or its folder does not. Name another file.")
    with Journal.in_folder(service.data_dir, service.zone) as journal:
        recovery.backup(journal, output)
    print(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB).")


def restore(
    config_file: ConfigFile, file: Annotated[Path, typer.Argument(help="A file from `backup`.")]
) -> None:
    """Put a backup in the journal's place. Stop the service first."""
    from hrsg_monitor.config import load_config
    from hrsg_monitor.journal import recovery
    from hrsg_monitor.service import host

    service = load_config(config_file).service
    with host.exclusive(service.data_dir):
        kept = recovery.restore(file, service.data_dir, service.zone)
    print(f"Restored {file}." + (f" The journal that was there is kept as {kept}." if kept else ""))


def password() -> None:
    """Hash a password for [web.users.NAME]. It is asked for, or read from standard input."""
    from hrsg_monitor.credentials import hash_password

    if sys.stdin.isatty():
        chosen = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        chosen = sys.stdin.readline().rstrip("\r\n")
    if len(chosen) < _SHORTEST_PASSWORD:
        raise InputError(f"A password needs {_SHORTEST_PASSWORD} characters or more.")
    print(f'password_hash = "{hash_password(chosen)}"')


def token() -> None:
    """Make an API token, and its hash for [web.tokens.NAME]."""
    from hrsg_monitor.credentials import hash_token, new_token

    secret = new_token()
    print(f"# Send it as the header  Authorization: Bearer {secret}")
    print(
        "# It is not shown again. Put only the next line in the configuration.\ntoken_hash = "
        f'"{hash_token(secret)}"'
    )
