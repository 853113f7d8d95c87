"""The package as a user installs it, outside the checkout."""

import os
import site
import subprocess
import sys

import pytest

from tests.support.places import ROOT, free_port, program, unavailable
from tests.support.plant import ServiceProcess


@pytest.mark.slow
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_package(tmp_path, way):
    if way == "git":
        if not (ROOT / ".git").exists():
            unavailable("this copy is no git checkout")
        program("git")
        package = f"git+{ROOT.as_uri()}"
    else:
        subprocess.run(
            [sys.executable, "-m", "build", "--outdir", tmp_path, ROOT],
            check=True,
            capture_output=True,
        )
        (package,) = tmp_path.glob("*.whl")
    target = tmp_path / "installed"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, package],
        check=True,
        capture_output=True,
    )

    class Installed(ServiceProcess):
        def command(self):
            # -S leaves out the link to the checkout; the dependencies come by PYTHONPATH.
            return [
                sys.executable,
                "-S",
                target / "bin/hrsg-monitor",
                "demo",
                "--port",
                str(self.port),
            ]

    demo = Installed(tmp_path / "elsewhere")
    demo.more_environment = {"PYTHONPATH": os.pathsep.join([str(target), *site.getsitepackages()])}
    with demo:
        assert demo.latest("unit2")["quality"] == "good"
        assert all(
            demo.http.get(path).is_success for path in ("/", "/static/shell.js", "/plotly.min.js")
        )
        assert demo.finish() == 0
    assert (target / "hrsg_monitor/cli/commands/starter.toml").exists()


def test_simulate_init_browse_check_and_run(tmp_path, cli, process):
    opcua, modbus, config = free_port(), free_port(), tmp_path / "plant.toml"
    command = [
        sys.executable,
        "-m",
        "hrsg_monitor",
        "simulate",
        f"--opcua-port={opcua}",
        f"--modbus-port={modbus}",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            assert "Serving 2 unit(s)" in simulator.stdout.readline()
            cli("init", config)
            text = config.read_text().replace('"5s"', '"200ms"')
            config.write_text(
                text.replace("4840", str(opcua))
                .replace("5020", str(modbus))
                .replace("port = 8080", process.web)
            )
            assert (
                "nsu=urn:plant;s=unit1.TT102" in cli("browse", f"opc.tcp://127.0.0.1:{opcua}").out
            )
            assert "every reading is usable" in cli("check", config).out
            assert process.start().latest()["quality"] == "good"
        finally:
            simulator.terminate()
    assert simulator.returncode == 0
