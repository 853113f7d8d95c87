import csv
import gc
import json
import logging
import os
import shutil
import signal
import sys
from dataclasses import dataclass

import pytest
from hypothesis import settings

from hrsg_monitor.cli import main
from tests.support.history import History
from tests.support.places import REFERENCE
from tests.support.plant import Plant, ServiceProcess
from tests.support.receivers import Receiver
from tests.support.rig import Rig
from tests.support.servers import Influx, NodeOpcUa, UsersInflux

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Keeps the garbage collector's pauses short, since they also stop the tests' servers."""
    gc.freeze()
    gc.set_threshold(50_000)


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs a command in this process. `code` is the exit code that it must end with."""

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["hrsg-monitor", *map(str, arguments)])
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        monkeypatch.setattr(logging.root, "handlers", [])
        with pytest.raises(SystemExit) as ended:
            main()
        for number, handler in handlers.items():
            signal.signal(number, handler)
        outcome = Outcome(ended.value.code, *capsys.readouterr())
        assert outcome.code == code, outcome
        assert "Traceback" not in outcome.err
        return outcome

    return run


@pytest.fixture
def plant(tmp_path):
    plant = Plant(tmp_path).start()
    yield plant
    plant.stop()


@pytest.fixture
def process(tmp_path):
    process = ServiceProcess(tmp_path)
    yield process
    process.stop()


@pytest.fixture
def influx(tmp_path, request):
    if "HRSG_TEST_INFLUXDB_URL" in os.environ and request.node.get_closest_marker("any_influxdb"):
        with UsersInflux() as server:
            yield server
        return
    with Influx(tmp_path / "influx") as server:
        server.query("CREATE DATABASE hrsg")
        yield server


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


@pytest.fixture
def node_server(tmp_path):
    server = NodeOpcUa(tmp_path / "node")
    yield server
    server.stop()


@pytest.fixture
def export_config(tmp_path):
    """The configuration that goes with the sample exports."""
    return shutil.copyfile(REFERENCE / "exports" / "plant.toml", tmp_path / "plant.toml")


@pytest.fixture
def backfill(cli, export_config, tmp_path):
    """Backfills files or texts, and gives the result rows, or the error if one is expected."""

    def run(*sources, flags=(), code=0):
        files = []
        for number, source in enumerate(sources):
            if isinstance(source, str | bytes):
                content, source = source, tmp_path / f"export{number}.csv"
                source.write_bytes(content.encode() if isinstance(content, str) else content)
            files.append(source)
        run.outcome = cli(
            "backfill", export_config, *files, "--output", tmp_path / "out.csv", *flags, code=code
        )
        if code:
            return run.outcome.err
        with (tmp_path / "out.csv").open(newline="") as file:
            return list(csv.DictReader(file))

    return run


@pytest.fixture
def history(tmp_path, cli):
    return History(tmp_path, cli)


@pytest.fixture
def rig(tmp_path, cli):
    return Rig(tmp_path, cli).healthy()
