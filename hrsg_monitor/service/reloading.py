"""What a reload can change, and how the `reload` command asks the service for one.

They talk through files in the data folder, because Windows has no SIGHUP, and the console
may need a login.
"""

import json
import time
import uuid
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from hrsg_monitor.config import Config, load_config
from hrsg_monitor.errors import InputError, OperationError
from hrsg_monitor.outputs import written_whole
from hrsg_monitor.service import host

_FIXED_WHILE_RUNNING = {
    "service": ("site", "data_dir", "interval", "timezone", "log_format"),
    "web": ("host", "port", "tls_certificate", "tls_key"),
}
_REQUEST, _ANSWER = "reload-request-{}.json", "reload-answer-{}.json"
_TIMEOUT = 120  # seconds


@dataclass(frozen=True)
class ReloadRequest:
    id: str
    user: str
    config_file: str


@dataclass(frozen=True)
class Answer:
    is_taken: bool
    text: str


def load_changed(running: Config, at_start: Config) -> tuple[Config, list[str]]:
    """Loads the file again. Returns what can apply now, and the changes that need a restart."""
    config, waiting = load_config(running.path), []
    kept: dict[str, Any] = {"opcua_server": running.opcua_server}
    for name, keys in _FIXED_WHILE_RUNNING.items():
        old, new = getattr(running, name), getattr(config, name)
        changed = {key: getattr(old, key) for key in keys if getattr(old, key) != getattr(new, key)}
        kept[name] = new.model_copy(update=changed)
        waiting += [f"{name}.{key}" for key in changed]
    # The old host is kept, so check again that a console on the network has users.
    kept["web"].require_users()
    if (running.web.users or running.web.tokens) and not (config.web.users or config.web.tokens):
        raise InputError(
            "With no users or tokens left, the console would need no login. If you mean that, "
            "restart the service."
        )
    if config.opcua_server != running.opcua_server:
        waiting.append("opcua_server")
    elif config.opcua_server and not _opcua_nodes(config) <= _opcua_nodes(at_start):
        waiting.append("the OPC UA server's nodes for new units, results and alarms")
    return replace(config, **kept), waiting


def _opcua_nodes(config: Config) -> set[tuple[str, str]]:
    return {
        (unit.name, name)
        for unit in config.units.values()
        for name in (*unit.model.result_names, *(rule.name for rule in unit.rules))
    }


def ask(folder: Path, config_file: Path) -> Answer:
    """Asks the running service to reload, and waits for its answer."""
    if not folder.is_dir() or not host.is_in_use(folder):
        raise OperationError(
            f"No service is running on {folder}. Start one with `run`. A changed data_dir needs a "
            "restart."
        )
    request = ReloadRequest(uuid.uuid4().hex, host.user_name(), str(config_file.resolve()))
    request_file, answer_file = (folder / name.format(request.id) for name in (_REQUEST, _ANSWER))
    _write(request_file, asdict(request))
    deadline = time.monotonic() + _TIMEOUT
    while time.monotonic() < deadline:
        if answer := _read(answer_file):
            answer_file.unlink()
            return Answer(**answer)
        time.sleep(0.05)
    request_file.unlink(missing_ok=True)
    raise OperationError(
        "The service has not answered. See its log. If it is of an earlier release, restart it."
    )


def take_request(folder: Path) -> ReloadRequest | None:
    for path in folder.glob(_REQUEST.format("*")):
        content = _read(path)
        path.unlink(missing_ok=True)
        with suppress(TypeError):
            return ReloadRequest(**content)
    return None


def reply(folder: Path, request: ReloadRequest, answer: Answer) -> None:
    with suppress(OSError, OperationError):  # the disk may be full; the log has the answer too
        _write(folder / _ANSWER.format(request.id), asdict(answer))


def _write(path: Path, content: dict[str, Any]) -> None:
    with written_whole(path) as draft:
        draft.write_text(json.dumps(content))
        draft.chmod(0o644)  # the other side may be another user


def _read(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_text()))
    return {}
