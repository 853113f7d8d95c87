"""The `--help` pages, as a user sees them in a terminal that is 80 columns wide."""

import inspect
import io
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from types import SimpleNamespace

import pytest
import typer

from hrsg_monitor.cli import app
from hrsg_monitor.cli.printing import help_pages
from hrsg_simulators.plant import PIPELINE_GAS
from hrsg_simulators.scenarios import SCENARIOS
from hrsg_simulators.simulator import Simulator, scenario_moments
from tests.support.places import ROOT
from tests.support.waiting import in_background, until

COMMANDS = typer.main.get_command(app).commands
VALUE_WORDS = {
    *("ADDRESS", "ANALYSIS", "COLUMN", "COLUMN=VALUE", "DURATION", "FILE", "FOLDER", "FORMAT"),
    *("LIST", "NAME", "NODE", "NUMBER", "ORDER", "PERIOD", "TEXT", "TIME", "VALUE", "ZONE"),
}
# The commands, by what their examples need. Each group has its own test below.
NEED_FILES = (
    *("init", "backfill", "report", "study", "export", "recalculate", "discard", "resend"),
    *("note", "backup", "restore", "rename"),
)
NEED_NOTHING = ("calc", "sweep", "fuel", "calorimeter", "password", "token", "schema")
NEED_A_PLANT = ("browse", "check")
KEEP_RUNNING = ("demo", "simulate")
NEED_A_SERVICE = ("run", "reload", "view")
each_command = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture
def page(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    return lambda *command: cli(*command, "--help").out


@pytest.fixture
def examples(page):
    """The arguments of each example on a page, as a shell would pass them."""

    def read(*command):
        text = re.split(r"^Examples?:$", page(*command), flags=re.MULTILINE)[1]
        lines = [shlex.split(line, comments=True) for line in text.replace("\\\n", "").splitlines()]
        assert {words[0] for words in lines if words} == {"hrsg-monitor"}
        return [words[1:] for words in lines if words]

    return read


@pytest.fixture
def folder(tmp_path):
    with chdir(tmp_path):
        yield tmp_path


def options(name):
    return [p for p in COMMANDS[name].params if p.param_type_name == "option"]


def test_the_program_lists_every_command_under_a_task_with_its_whole_summary(page):
    listed = {}
    for heading, rows in re.findall(r"^(\S.*):\n((?:  .*\n)+)", page(), re.MULTILINE):
        if heading not in ("Options", "Examples"):
            assert 2 <= len(rows.splitlines()) <= 7
            listed |= dict(row.split(maxsplit=1) for row in rows.splitlines())
    assert listed == {
        name: inspect.cleandoc(command.help).split("\n\n")[0] for name, command in COMMANDS.items()
    }


def test_a_narrow_terminal_wraps_the_summaries(page, monkeypatch):
    wide = page().split("Examples:")[0]
    monkeypatch.setenv("COLUMNS", "55")
    narrow = page().split("Examples:")[0]
    assert narrow.split() == wide.split()
    assert max(map(len, narrow.splitlines())) <= 55


def test_the_program_alone_shows_its_page(cli, page):
    outcome = cli(code=2)
    assert (outcome.out + outcome.err).strip() == page().strip()


@pytest.mark.parametrize("command", [(), *((name,) for name in COMMANDS)], ids=" ".join)
def test_a_page_fits_and_shows_no_python(page, command):
    text = page(*command)
    assert max(map(len, text.splitlines())) < 80
    assert not re.findall(r"[<>{}]|\b(?:str|int|float|bool|None|Path|INTEGER|FLOAT)\b", text)
    assert not re.findall(r"[a-z]\.\.\.|\w-\n", text), "a word is cut or broken"


@each_command
def test_every_flag_has_a_plain_word_for_its_value_and_a_sentence(page, name):
    text = page(name)
    for option in options(name):
        assert (option.metavar is None) if option.is_flag else (option.metavar in VALUE_WORDS)
        shown = re.search(rf"^  {option.opts[0]}( |$)", text, re.MULTILINE)
        assert bool(shown) != option.hidden
    for parameter in COMMANDS[name].params:
        assert re.fullmatch(r"[A-Z]\S*( \S+){2,}\.", parameter.help), parameter.name


def test_required_flags_defaults_and_choices_are_shown(page):
    assert page("discard").startswith("Usage: hrsg-monitor discard CONFIG --from TIME --to TIME [")
    assert page("check").startswith("Usage: hrsg-monitor check CONFIG [FILE...] [OPTIONS]\n")
    simulate = " ".join(page("simulate").split())
    assert "--opcua-port NUMBER Serve OPC UA on this port. The default is 4840." in simulate
    assert [scenario for scenario in SCENARIOS if scenario not in simulate] == []


def test_help_loads_no_slow_library():
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
        "from hrsg_monitor.cli import main; main()"
    )
    slow = {"asyncua", "CoolProp", "fastapi", "pint", "polars", "pymodbus", "rich"}
    slow.add("hrsg_monitor.config")  # it builds the pydantic models; Typer imports pydantic itself
    for command in ([], ["calc"]):
        done = subprocess.run(
            [sys.executable, "-c", script, *command, "--help"], capture_output=True, check=True
        )
        loaded = set(done.stderr.decode().split())
        assert "typer" in loaded
        assert not loaded & slow


# Flags that do nothing


def test_only_the_flags_without_effect_are_hidden():
    hidden = {(name, o.opts[0]) for name in COMMANDS for o in options(name) if o.hidden}
    assert hidden == {
        (n, flag) for n in ("calc", "sweep") for flag in ("--running", "--auxiliary-power")
    }


@pytest.mark.parametrize("name", ["calc", "sweep"])
def test_running_is_accepted_and_changes_nothing(cli, examples, name):
    arguments = examples(name)[0]
    printed = {cli(*arguments, "--running", value).out for value in ("true", "false")}
    assert printed == {cli(*arguments).out}


GAS = {"fuel": "CH4=99.9,H2S=0.1"}
READINGS = {
    "hrsg-inlet-temperature": 550,
    "che-inlet-temperature": 100,
    "che-outlet-temperature": 45,
    "coolant-inlet-temperature": 20,
    "coolant-outlet-temperature": 35,
    "fuel-flow": 10,
    "che-pressure-drop": 1,
    "power": 200,
    "o2-dry": 14,
    "air-moisture": 0.01,
}
HUMIDITY = {"air-moisture": None, "ambient-temperature": 15, "ambient-humidity": 60}
# For each flag: two values, and what else must be given for it to count. None removes a flag.
FUEL_TRIALS = {
    "fuel": ("CH4=100", "C2H6=100", {}),
    "relative-density": (0.6, 0.62, {"fuel": None, "hhv": 52}),
    "formula": ("C2H6O", "CH4O", {"fuel": None}),
    "density": (0.84, 0.9, {"fuel": None}),
    "ultimate": ("C=86,H=14", "C=88,H=12", {"fuel": None}),
    "fuel-file": ("oil.toml", "methane.toml", {"fuel": None}),
    "sulphur": (0, 1, {"fuel": None, "density": 0.84}),
    "basis": ("as_received", "daf", {"fuel": None, "ultimate": "C=85.5,H=14,moisture=0.5"}),
    "lhv": (49.5, 50, {}),
    "hhv": (55, 55.5, {}),
    "biogenic": (0, 50, {}),
    "metering-temperature": (0, 15, {"lhv": "35 MJ/m3"}),
}
BALANCE_TRIALS = {
    **{name: (value, 1.01 * value, {}) for name, value in READINGS.items()},
    "gas-pressure": (100, 102, {}),
    "excess-air": (3, 3.1, {"o2-dry": None}),
    "o2-wet": (13, 13.5, {"o2-dry": None}),
    "co2-dry": (3.8, 4, {"o2-dry": None}),
    "h2o-wet": (8.5, 9, {}),
    "compressor-inlet-temperature": (12, 13, HUMIDITY),
    "mixed-gas-temperature": (55, 60, {}),
    "bypass-open": ("false", "true", {"coolant-flow": 500}),
    "clean-pressure-drop": (1.5, 2, {"bypass-open": "true", "rated-gas-flow": 500}),
    "rated-gas-flow": (400, 450, {"bypass-open": "true", "clean-pressure-drop": 1.5}),
    "coolant": ("ethylene_glycol=20", "ethylene_glycol=40", {"coolant-flow": 650}),
    "heat-pump-cop": (3, 4, {}),
    "feedwater-allowance": (3, 5, {}),
    "exhaust-flow": (480, 500, {"o2-dry": None}),
    "ambient-temperature": (10, 20, HUMIDITY),
    "ambient-humidity": (50, 70, HUMIDITY),
    "ambient-pressure": (95, 100, HUMIDITY),
    "duct-burner-fuel-flow": (0, 1, {}),
    "injected-water": (0, 5, {}),
    "feedwater-temperature": (60, 70, {}),
    "stack-temperature": (60, 70, {}),
    "coolant-flow": (600, 650, {}),
    "condensate-flow": (4, 5, {}),
    "exchanger": ("surface", "contact", {}),
    "properties": ("matrix", "coolprop", {}),
    "condensation": ("auto", "bulk", {}),
    "film-ratio": (0.15, 0.3, {}),
    "backpressure-loss": (0.4, 0.7, {}),
    "boiler-efficiency": (80, 90, {}),
    "so3-conversion": (2, 5, {}),
    "sink-temperature": (10, 15, {}),
    "uncertainty": ("o2_dry=0.1", "o2_dry=0.5", {}),
}


@pytest.mark.parametrize(
    ("name", "usual", "trials", "own_flags"),
    [
        ("calc", GAS | READINGS, FUEL_TRIALS | BALANCE_TRIALS, {"method", "units", "json"}),
        ("fuel", GAS, FUEL_TRIALS, {"method", "combustion-temperature", "units", "json"}),
    ],
    ids=["calc", "fuel"],
)
def test_every_shared_flag_on_the_page_changes_a_result(
    cli, folder, name, usual, trials, own_flags
):
    assert {o.opts[0][2:] for o in options(name) if not o.hidden} == {*trials, *own_flags}
    (folder / "oil.toml").write_text("density = 0.84")
    (folder / "methane.toml").write_text("CH4 = 100")

    def results(flags):
        typed = [f"--{flag}={value}" for flag, value in flags.items() if value is not None]
        return cli(name, *typed, "--json").json()

    for flag, (first, second, others) in trials.items():
        flags = usual | others
        assert results(flags | {flag: first}) != results(flags | {flag: second}), flag


# Examples


@each_command
def test_a_command_has_examples_of_itself_that_a_test_runs(examples, name):
    assert {arguments[0] for arguments in examples(name)} == {name}
    assert name in (*NEED_FILES, *NEED_NOTHING, *NEED_A_PLANT, *KEEP_RUNNING, *NEED_A_SERVICE)


def test_the_examples_of_the_program_are_those_of_its_commands(examples):
    assert [arguments[0] for arguments in examples()] == [
        *("demo", "simulate", "init", "backfill", "report")
    ]
    assert all(arguments in examples(arguments[0]) for arguments in examples())


def test_on_windows_an_example_stays_on_one_line(page, examples, monkeypatch):
    continued = examples("calc")
    assert "\\\n" in page("calc")
    monkeypatch.setattr(help_pages, "os", SimpleNamespace(name="nt"))
    assert "\\" not in page("calc")
    assert examples("calc") == continued


@pytest.mark.parametrize("name", NEED_NOTHING)
def test_examples_that_need_no_plant(cli, examples, folder, monkeypatch, name):
    (folder / "config").mkdir()
    shutil.copy(ROOT / "config" / "calorimeter.toml", folder / "config")
    monkeypatch.setattr("sys.stdin", io.StringIO("correct horse\n"))
    for arguments in examples(name):
        assert cli(*arguments).out


def test_examples_from_an_export_file_to_a_backup(cli, examples, folder, receiver):
    receiver.respond = lambda _: (204, {"X-Influxdb-Version": "1.8.10"}, b"")
    cli(*next(arguments for arguments in examples("simulate") if "--write-export" in arguments))
    # For speed, only the two months that the examples name are kept.
    year = (folder / "export.csv").read_text(encoding="utf-8")
    two_months = re.sub(r"^2025-(?!03|12).*\n", "", year, flags=re.MULTILINE)
    (folder / "export.csv").write_text(two_months, encoding="utf-8")
    printed = {}
    for name in NEED_FILES:
        if name == "resend":
            without_influxdb = (folder / "plant.toml").read_text(encoding="utf-8")
            influxdb = f'\n[influxdb]\nurl = "{receiver.url}"\nbucket = "hrsg"\n'
            (folder / "plant.toml").write_text(without_influxdb + influxdb, encoding="utf-8")
        for arguments in examples(name):
            printed[name] = cli(*arguments).out
    assert re.search(r"removed [1-9]", printed["discard"])
    assert any("hrsg_results" in request.body for request in receiver.requests)
    for name in NEED_A_PLANT:
        cli(*next(arguments for arguments in examples(name) if "export.csv" in arguments))


def test_examples_that_read_the_simulated_plant(cli, examples, folder):
    """Only the ports differ from the examples, because the usual ones may be in use."""
    moment = next(scenario_moments("normal", 1, 1))
    with in_background(lambda: Simulator(1, list(PIPELINE_GAS)).serving(moment)) as (plant, _):
        (folder / "plant.toml").write_text(plant.config(), encoding="utf-8")
        ports = {":4840": f":{plant.dcs.port}", ":5020": f":{plant.plc.port}"}
        for arguments in (a for name in NEED_A_PLANT for a in examples(name)):
            if "export.csv" not in arguments:
                typed = [re.sub(r":\d+$", lambda port: ports[port[0]], word) for word in arguments]
                assert len(cli(*typed).out.splitlines()) > 5


@pytest.mark.parametrize("name", KEEP_RUNNING)
def test_examples_that_run_until_they_are_stopped(cli, examples, folder, name):
    any_port = ["--port=0"] if name == "demo" else ["--opcua-port=0", "--modbus-port=0"]
    assert cli(*examples(name)[0], *any_port, "--duration=200ms").out


def test_examples_that_run_and_reload_the_service(cli, examples, folder, plant, process):
    (process.arguments,), (reload,), (view,) = (examples(name) for name in NEED_A_SERVICE)
    plant.config(web=process.web)
    process.start()
    until(lambda: process.latest().get("dew_point_c"))
    assert cli(*reload).out
    process.finish()
    process.arguments, process.ready_path = [*view, f"--port={process.port}"], "/history"
    process.start()
    assert "Nothing here is live" in process.http.get("/history").text
