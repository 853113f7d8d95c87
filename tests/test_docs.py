"""The manual's commands and examples, run as they are written."""

import csv
import doctest
import io
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir

import pytest
import typer

from hrsg_monitor import credentials
from hrsg_monitor.cli import app
from hrsg_monitor.config import load_config, loader, unit
from hrsg_simulators.plant import PIPELINE_GAS
from hrsg_simulators.simulator import Simulator, scenario_moments
from tests.support.places import ROOT
from tests.support.plant import PAPER_DEW_POINT, PAPER_SIGNALS, unit_tables
from tests.support.waiting import in_background

GUIDE = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BACKGROUND = sorted(ROOT.glob("docs/background/*.md"))
PAGES = [*GUIDE, *BACKGROUND, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"]
STARTER = (ROOT / "hrsg_monitor/cli/commands/starter.toml").read_text()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    words = [shlex.split(line, comments=True) for line in lines]
    return [command for command in words if command[:1] in (["hrsg-monitor"], ["mkdir"])]


def steps(page):
    """Each block of commands, with the output that the page shows for it."""
    found = re.findall(
        r"^```sh\n(.*?)^```(?:\s+```text\n(.*?)^```)?", page.read_text(), re.M | re.S
    )
    return [(script, shown) for script, shown in found if commands(script)]


def never_ends(name, arguments):
    return name in ("run", "demo", "simulate", "view") and "--write-export" not in arguments


def lines_of(output, is_live):
    """Live readings have noise, so there only the words are compared."""
    text = re.sub(r"-?\d[\d.]*", "0", output) if is_live else output
    return {" ".join(line.split()) for line in text.splitlines()} - {"", "…"}


@pytest.mark.parametrize("page", list(filter(steps, PAGES)), ids=lambda page: page.stem)
@pytest.mark.slow
def test_commands(page, cli, tmp_path, monkeypatch):
    """The simulator runs on free ports, as the manual's reader has it running on the usual ones."""
    if page in BACKGROUND:  # the guide must work from a wheel alone
        shutil.copytree(ROOT / "config", tmp_path / "config", ignore=shutil.ignore_patterns("data"))
    continues = page.stem != "README" and "sample/" in page.read_text()
    earlier = steps(ROOT / "README.md") if continues else []
    monkeypatch.setattr("sys.stdin", io.StringIO("correct horse\n"))
    moment = next(scenario_moments("normal", 1, 1))
    with (
        in_background(lambda: Simulator(1, list(PIPELINE_GAS)).serving(moment)) as (plant, _),
        chdir(tmp_path),
    ):

        def here(text):
            text = text.replace(":4840", f":{plant.dcs.port}")
            return text.replace(":5020", f":{plant.plc.port}")

        def run(program, name, *arguments):
            if program == "mkdir":
                (tmp_path / name).mkdir()
            elif never_ends(name, arguments):  # tests/system runs these
                typer.main.get_command(app).commands[name].make_context(name, list(arguments))
            else:
                output = cli(name, *map(here, arguments)).out
                if (name, arguments) == ("init", ()):
                    written = tmp_path / "plant.toml"
                    written.write_text(here(written.read_text()))
                return output
            return ""

        for script, shown in earlier + steps(page):
            output = "".join(run(*command) for command in commands(script))
            is_live = "sample/" not in script
            assert lines_of(shown, is_live) - lines_of(output, is_live) == set()


def test_the_contributors_example_adds_a_signal_a_result_and_an_alarm(tmp_path):
    shutil.copytree(ROOT / "hrsg_monitor", tmp_path / "hrsg_monitor")
    changes = "".join(blocks(ROOT / "CONTRIBUTING.md", "diff"))
    for name, added, before in re.findall(r"^--- (.*)\n((?:\+.*\n)+) (.*\n)", changes, re.M):
        path, added = tmp_path / name, re.sub(r"(?m)^\+", "", added)
        path.write_text(path.read_text().replace(before, added + before, 1))
    signals = PAPER_SIGNALS | {"duct_wall_temperature": '{ column = "wall" }'}
    (tmp_path / "plant.toml").write_text(unit_tables("unit1", signals))
    rows = [f"2026-03-13 09:{minute:02},{30 + minute / 100}\n" for minute in range(30)]
    rows[20] = "2026-03-13 09:20,75\n"
    (tmp_path / "in.csv").write_text("".join(["time,wall\n", *rows]))
    command = "-m hrsg_monitor backfill plant.toml in.csv --output out.csv"
    said = subprocess.check_output([sys.executable, *command.split()], cwd=tmp_path, text=True)
    assert "duct_wet 1" in said
    results = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert float(results[0]["duct_margin_k"]) == pytest.approx(30 - PAPER_DEW_POINT, abs=0.05)
    assert results[20]["duct_margin_k"] == results[19]["duct_margin_k"]  # the spike is set aside
    assert results[20]["faults"] == "duct_wall_temperature"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.stem
)
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize(
    "text",
    [block for page in PAGES for block in blocks(page, "toml")],
    ids=lambda text: text.splitlines()[0],
)
def test_configuration_examples_load_on_top_of_the_starter(text, tmp_path, monkeypatch):
    def merged(base, more):
        whole_tables = {
            key: value
            for key, value in more.items()
            if key in ("fuel", *unit.SIGNALS) or not isinstance(value, dict)
        }
        return (
            base
            | {
                key: merged(base.get(key, {}), value)
                for key, value in more.items()
                if key not in whole_tables
            }
            | whole_tables
        )

    for name in re.findall(r"\$\{(\w+)\}", text):
        hashes = {
            "SHIFT_HASH": f"scrypt:{'0' * 32}:{'0' * 64}",
            "SCRIPT_HASH": credentials.hash_token("x"),
        }
        monkeypatch.setenv(name, hashes.get(name, "secret"))
    for name in re.findall(r'"(\S+\.(?:pem|der))"', text):
        (tmp_path / name).touch()
    monkeypatch.setattr(
        loader, "read_toml", lambda _: merged(tomllib.loads(STARTER), tomllib.loads(text))
    )
    assert load_config(tmp_path / "plant.toml").units


def test_every_command_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    assert [
        name
        for name in typer.main.get_command(app).commands
        if not re.search(f"(`|hrsg-monitor ){name}\\b", manual)
    ] == []


def test_the_guide_and_the_background_keep_their_sizes():
    guide, background = (
        sum(len(page.read_text().split()) for page in pages) for pages in (GUIDE, BACKGROUND)
    )
    assert (guide <= 9000, background <= 10_000) == (True, True), (guide, background)


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("docs/reference/*.md"))], ids=lambda page: page.stem
)
def test_links_lead_somewhere(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}

    for name, anchor in re.findall(r"\]\((?!\w+://)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
