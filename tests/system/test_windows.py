"""The conditions of Windows, brought about on this system. None of this has run on Windows."""

import mimetypes
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath
from xml.etree import ElementTree

import pytest

from hrsg_monitor import certificates, outputs
from hrsg_monitor.errors import OperationError
from hrsg_monitor.journal.files import open_read_only
from hrsg_monitor.replay import importing
from tests.support.places import ROOT
from tests.support.plant import running_service
from tests.support.waiting import until

START = "2026-03-01T00:00Z"
CALC = (
    "calc --fuel CH4=100 --o2-dry 14.5 --air-moisture 0.01 --hrsg-inlet-temperature 550 "
    "--che-inlet-temperature 100 --che-outlet-temperature 40"
)


def test_scripts_and_styles_keep_their_types_whatever_the_registry_says(plant):
    for ending in (".js", ".css", ".svg"):
        mimetypes.add_type("text/plain", ending)
    with running_service(plant.config()) as api:
        files = ("shell.js", "base.css", "icon.svg")
        types = [api.http.get(f"/static/{name}").headers["Content-Type"] for name in files]
    assert [t.partition(";")[0] for t in types] == ["text/javascript", "text/css", "image/svg+xml"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_symbols_are_spelt_out_in_a_pipe_and_the_columns_line_up(encoding):
    command = [sys.executable, "-m", "hrsg_monitor", *CALC.split()]
    said = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": encoding})
    lines = said.decode(encoding).splitlines()
    assert not any(mark in line for line in lines for mark in "?\\")
    assert any(line.startswith("CO2 factor") for line in lines)
    assert any(line.startswith("Efficiency gain delta-eta") for line in lines)
    assert len({line.index(line.split()[-1]) for line in lines[:20]}) == 1


def test_a_backup_on_a_network_share_opens(history, tmp_path):
    """Here //tmp/x is the same file as /tmp/x, so `tmp` can play the server."""
    history.add(START, 3)
    backup = tmp_path / "a 100% #1.sqlite"
    history.cli("backup", history.config, "--output", backup)
    share = PureWindowsPath(f"/{backup}")
    assert not share.as_uri().startswith("file:///")
    with closing(open_read_only(share)) as saved:
        assert saved.execute("SELECT sum(count) FROM blocks").fetchone() == (3,)


@pytest.mark.parametrize(
    ("command", "name"), [("backfill", "out.xlsx"), ("export", "out.csv"), ("report", "out.html")]
)
def test_an_output_that_is_open_elsewhere_is_refused_before_the_work(
    history, tmp_path, command, name
):
    """Linux lets nobody write to a running program, as Windows does with a file in Excel."""
    output = shutil.copy(shutil.which("cat"), tmp_path / name)
    files = [history.write(START, 3)] if command == "backfill" else []
    with subprocess.Popen([output], stdin=subprocess.PIPE):
        said = history.cli(command, history.config, *files, "--output", output, code=2).err
    assert ("such as Excel" in said, (tmp_path / "data").exists()) == (True, False)


def test_an_output_that_is_opened_during_the_work_is_kept_under_another_name(
    history, influx, tmp_path, monkeypatch
):
    output, aligned = tmp_path / "out.csv", importing.aligned

    def block_the_output(*arguments):
        output.mkdir(exist_ok=True)  # a file cannot replace it
        return aligned(*arguments)

    monkeypatch.setattr(importing, "aligned", block_the_output)
    history.configure(influx.section())
    said = history.cli(
        "backfill", history.config, history.write(START, 3), "--output", output, code=1
    )
    assert "The result is in" in said.err
    assert (len((tmp_path / "out-2.csv").read_text().splitlines()), len(influx.times())) == (4, 3)
    assert not list(tmp_path.glob(".partial*"))


@pytest.mark.parametrize("status", [0, 1])
def test_the_private_key_is_closed_to_others_before_it_is_written(tmp_path, monkeypatch, status):
    (tmp_path / "System32").mkdir()
    icacls = tmp_path / "System32/icacls.exe"
    icacls.write_text(f'#!/bin/sh\necho "$(wc -c <"$1") $*" >{tmp_path}/called\nexit {status}\n')
    icacls.chmod(0o700)
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    monkeypatch.setattr(outputs, "_IS_WINDOWS", True)
    if status:
        with pytest.raises(OperationError, match="cannot be closed to other users"):
            certificates.own_identity(tmp_path / "data", "client")
        assert not list((tmp_path / "data").iterdir())
        return
    identity = certificates.own_identity(tmp_path / "data", "client")
    size, path, *options = (tmp_path / "called").read_text().split()
    assert (size, path, options[:2]) == ("0", str(identity.key), ["/inheritance:r", "/grant:r"])
    everyone, users = "*S-1-1-0:F", "*S-1-5-32-545:F"
    assert not {everyone, users} & set(options)
    assert identity.load_key()


def test_ctrl_break_stops_the_service_cleanly(plant, process, influx, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import signal\nsignal.SIGBREAK = signal.SIGUSR1\n")
    process.more_environment = {"PYTHONPATH": str(tmp_path)}
    service = ElementTree.parse(ROOT / "deploy/windows/hrsg-monitor-service.xml")
    arguments = service.findtext("arguments").replace("%BASE%\\", "").replace('"', "").split()
    assert process.command()[1:] == arguments
    plant.config(influx.section(), web=process.web)
    process.start()
    assert process.finish(signal.SIGUSR1) == 0
    assert influx.times() == [time for (time,) in plant.journal("SELECT time FROM cycles")]


def test_a_listener_that_closes_is_opened_again(plant):
    with running_service(plant.config()) as api:
        loop = api.service._supervisor._tasks["console"].get_loop()
        listener = api.service.web._listener

        def close_as_the_proactor_does():  # after an accept that failed: cpython issue 93821
            loop.remove_reader(listener)
            listener.close()

        loop.call_soon_threadsafe(close_as_the_proactor_does)
        until(lambda: api.service.tasks["console"].restarts)
        assert until(api.health)["tasks"]["console"]["restarts"] == 1
