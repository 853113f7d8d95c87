"""`schema`, `reload`, `rename`, `backup`, `restore`, `password` and `token`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from hrsg_monitor.cli.options.flag_tables import argument, option
from hrsg_monitor.cli.printing import terminal
from hrsg_monitor.cli.printing.terminal import ConfigFile
from hrsg_monitor.errors import InputError, require_choice

_MIN_PASSWORD_LENGTH = 8


def schema() -> None:
    """Print the JSON Schema of the configuration file.

    With it, an editor completes and explains the keys, and marks those that are misspelt. Save it
    beside the configuration, and make `#:schema ./plant.schema.json` the first line of that.

    Print the schema.
    $ hrsg-monitor schema
    """
    from hrsg_monitor.config.schema import json_schema

    print(json.dumps(json_schema(), indent=2))


def reload(config_file: ConfigFile) -> None:
    """Apply a changed configuration to the running service.

    The service does not stop. If a change needs a restart, this command says so.

    Apply your changes to plant.toml.
    $ hrsg-monitor reload plant.toml
    """
    from hrsg_monitor.config.loader import guess_data_dir, load_service_section
    from hrsg_monitor.service import host, reloading

    try:
        folder = load_service_section(config_file).data_dir
    except InputError:
        # The service is still asked, so that it records the refusal.
        folder = guess_data_dir(config_file)
        if not folder.is_dir() or not host.is_in_use(folder):
            raise
    answer = reloading.ask(folder, config_file)
    if not answer.is_taken:
        raise InputError(answer.text)
    print(answer.text)


def rename(
    config_file: ConfigFile,
    old: Annotated[str, argument("OLD", "The name under which the unit's history is stored.")],
    new: Annotated[str, argument("NEW", "The new name of the unit.")],
) -> None:
    """Move a unit's stored history to a new name.

    You must also change the name in the configuration. Stop the service first, so that the unit
    keeps its alarm states too. If it must run on, change the name and run `reload` first.

    Move the history of unit1 to the name gt11.
    $ hrsg-monitor rename plant.toml unit1 gt11
    """
    from hrsg_monitor import times
    from hrsg_monitor.config import load_config
    from hrsg_monitor.config.fields import check_name
    from hrsg_monitor.journal import audit
    from hrsg_monitor.journal.database import Journal
    from hrsg_monitor.journal.rewriting import renaming
    from hrsg_monitor.service import host

    config = load_config(config_file)
    folder = config.service.data_dir
    if check_name(new) in (old, "service"):
        raise InputError(f'"{new}" cannot be its new name.')
    if old not in config.units:  # then the configuration must have the new name
        require_choice("The unit", new, config.units)
    with (
        Journal.in_folder(folder, config.service.zone) as journal,
        terminal.progress_bars() as progress,
    ):
        require_choice("In the journal, the unit", old, journal.units_in("hours"))
        running_config = journal.meta("configuration") or ""
        key_prefix = json.dumps(f"hrsg.{old}.").removesuffix('"')  # as it is in that JSON text
        if host.is_in_use(folder) and key_prefix in running_config:
            raise InputError(
                f'The running service still has "{old}". Stop it first. Or change the name in '
                f"{config_file}, run `reload`, and then this; the unit's alarms then start anew."
            )
        hours = renaming.rename(journal, old, new, lambda share: progress("Moving", share))
        audit.record(journal, "history", host.user_name(), f'Renamed "{old}" to "{new}".')
    print(f'Moved {times.format_duration(hours * times.HOUR)} of history from "{old}" to "{new}".')
    if old in config.units:
        print(f"Now change its name in {config_file} too.")
    if config.influxdb:
        print(
            "The service sends the stored cycles to InfluxDB under the new name. The old points "
            "stay there."
        )


def backup(
    config_file: ConfigFile,
    output: Annotated[Path, option("FILE", "Write the copy to this file, which must be new.")],
) -> None:
    """Copy the journal to a backup file.

    You do not have to stop the service.

    Copy the journal to backup.sqlite.
    $ hrsg-monitor backup plant.toml --output backup.sqlite
    """
    from hrsg_monitor.config.loader import load_service_section
    from hrsg_monitor.journal.database import Journal
    from hrsg_monitor.journal.rewriting import backups

    service = load_service_section(config_file)
    if output.exists() or not output.parent.is_dir():
        raise InputError(f"{output} exists already, or its folder does not. Name another file.")
    with Journal.in_folder(service.data_dir, service.zone) as journal:
        backups.backup(journal, output)
    print(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB).")


def restore(
    config_file: ConfigFile, file: Annotated[Path, argument("FILE", "A file that `backup` wrote.")]
) -> None:
    """Replace the journal with a backup.

    Stop the service first. The journal that is replaced is kept under another name.

    Go back to the journal in backup.sqlite.
    $ hrsg-monitor restore plant.toml backup.sqlite
    """
    from hrsg_monitor.config.loader import load_service_section
    from hrsg_monitor.journal.rewriting import backups
    from hrsg_monitor.service import host

    service = load_service_section(config_file)
    with host.exclusive(service.data_dir):
        kept = backups.restore(file, service.data_dir, service.zone)
    print(f"Restored {file}." + (f" The journal that was there is kept as {kept}." if kept else ""))


def password() -> None:
    """Make the password hash for a user of the console.

    The command asks for the password, or reads it from standard input. Put the line that it prints
    under [web.users.NAME] in the configuration.

    Type a password, and get the line for the configuration.
    $ hrsg-monitor password
    """
    from hrsg_monitor.credentials import hash_password

    if sys.stdin.isatty():
        chosen = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        chosen = sys.stdin.readline().rstrip("\r\n")
    if len(chosen) < _MIN_PASSWORD_LENGTH:
        raise InputError(f"A password needs {_MIN_PASSWORD_LENGTH} characters or more.")
    print(f'password_hash = "{hash_password(chosen)}"')


def token() -> None:
    """Make a token that lets a script use the HTTP API.

    Give the token to the script. Put the line with its hash under [web.tokens.NAME] in the
    configuration.

    Get a new token, and the line for the configuration.
    $ hrsg-monitor token
    """
    from hrsg_monitor.credentials import hash_token, new_token

    secret = new_token()
    print(f"# Send it as the header  Authorization: Bearer {secret}")
    print(
        "# It is not shown again. Put only the next line in the configuration.\ntoken_hash = "
        f'"{hash_token(secret)}"'
    )
