"""The JSON Schema, judged by the library behind check-jsonschema, and the generated reference."""

import copy
import subprocess
import sys
import tomllib

import pytest
from jsonschema import Draft7Validator

from hrsg_monitor.config.schema import json_schema
from tests import reference_pages
from tests.support.places import ROOT

EXAMPLES = [
    *sorted((ROOT / "config").glob("*.toml")),
    ROOT / "deploy/plant.toml",
    ROOT / "hrsg_monitor/cli/commands/starter.toml",
]
EVERY_KIND_OF_TABLE = """
service = { interval = "5s", retention = "1y" }
web = { port = "${PORT}", users.shift = { password_hash = "x", role = "operator" } }
sources.dcs = { protocol = "opcua", url = ["a", "b"], heartbeat = { node = "i=1", max_age = "9s" } }
sources.gc = { protocol = "modbus", url = "tcp://a", pause = 0, baudrate = 9600 }
notify.shift = { kind = "webhook", url = "x" }
[hrsg.a]
fuel = { methane = 90, "C₂H₆" = { source = "gc", register = 40001, bit = 1 }, "C6+" = "0.1 %" }
second_fuel.blend = [{ share = 9, ultimate = { Carbon = 80, h = 20 } }, { share = 9, density = 1 }]
signals.running = true
signals.o2_dry = { invalid = -1, median = [3, { column = "A", hold_while = { column = "B" } }] }
"""


@pytest.fixture(scope="module")
def validator():
    Draft7Validator.check_schema(json_schema())
    return Draft7Validator(json_schema())


def test_the_printed_schema_accepts_every_example(cli, tmp_path):
    (tmp_path / "schema.json").write_text(cli("schema").out)
    command = [sys.executable, "-m", "check_jsonschema", "--schemafile", tmp_path / "schema.json"]
    checked = subprocess.run([*command, *EXAMPLES], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def places_of_keys(value, place=()):
    inner = value.items() if isinstance(value, dict) else ()
    for key, item in enumerate(value) if isinstance(value, list) else inner:
        if isinstance(key, str):
            yield (*place, key)
        yield from places_of_keys(item, (*place, key))


def misspelt(config, place):
    table = config = copy.deepcopy(config)
    for key in place[:-1]:
        table = table[key]
    table[f"{place[-1]}x"] = table.pop(place[-1])
    return config


@pytest.mark.parametrize(
    "text",
    [
        EVERY_KIND_OF_TABLE,
        *((ROOT / f"config/{n}.toml").read_text() for n in ("b7-diesel", "calorimeter")),
    ],
    ids=["plant", "fuel", "calorimeter"],
)
def test_a_misspelt_key_is_rejected_at_any_depth(validator, text):
    config = tomllib.loads(text)
    validator.validate(config)
    names_of_the_user = ("dcs", "gc", "shift", "a")
    places = [place for place in places_of_keys(config) if place[-1] not in names_of_the_user]
    assert [place for place in places if validator.is_valid(misspelt(config, place))] == []


@pytest.mark.parametrize(
    ("more", "is_valid"),
    [
        ("alarms.tube_wet.enabled = false", True),
        ("alarms.tube_wat.enabled = false", False),
        ('alarms.mine = { watch = "power", above = "5 MW" }', True),
        ('alarms.mine = { watch = "power", abve = 5 }', False),
        ("alarms.tube_wet.on_delay = 5", False),
        ('alarms.tube_wet.priority = "urgent"', False),
    ],
)
def test_alarms_and_their_values(validator, more, is_valid):
    assert validator.is_valid(tomllib.loads(more + EVERY_KIND_OF_TABLE)) == is_valid


def keys_of(schema):
    """The name and the schema of every key, at any depth."""
    if isinstance(schema, list):
        for item in schema:
            yield from keys_of(item)
    elif isinstance(schema, dict):
        keys = schema.get("properties", {})
        yield from keys.items()
        others = (value for word, value in schema.items() if word != "properties")
        yield from keys_of([*keys.values(), *others])


def test_every_key_describes_itself():
    assert [name for name, key in keys_of(json_schema()) if not key.get("description")] == []


def test_every_default_is_one_that_a_user_could_write():
    with_default = [(name, key) for name, key in keys_of(json_schema()) if "default" in key]
    assert len(with_default) > 40
    assert [n for n, key in with_default if not Draft7Validator(key).is_valid(key["default"])] == []


def test_the_generated_reference_is_current():
    stored = {page.name: page.read_text("utf-8") for page in reference_pages.FOLDER.glob("*.md")}
    assert stored == reference_pages.pages(), "run `make docs`"
