import tomllib
from contextlib import suppress
from functools import reduce

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hrsg_monitor import InputError
from hrsg_monitor.config import load_config, loader
from hrsg_monitor.errors import InputWarning
from tests.support.places import ROOT

STARTER = (ROOT / "hrsg_monitor/cli/commands/starter.toml").read_text()
O2 = 'o2_dry = { source = "dcs", node = "nsu=urn:plant;s=unit1.AT104", uncertainty = 0.2 }'
METHANE = 'CH4 = { source = "gc", address = 0, type = "float32", byte_order = "ABCD" }'


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "plant.toml").write_bytes(text.encode() if isinstance(text, str) else text)
        return load_config(tmp_path / "plant.toml")

    return run


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "hush-token")
    monkeypatch.setenv("MAIL_PASSWORD", "hush-mail")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name
)
def test_every_example_loads(cli, path):
    command = {"b7-diesel": ("fuel", "--fuel-file", path), "calorimeter": ("calorimeter", path)}
    assert cli(*command.get(path.stem, ("check", path, "--offline"))).out


def test_paths_start_at_the_file_and_secrets_come_masked(load, tmp_path):
    config = load(
        STARTER
        + '[influxdb]\nurl = "http://127.0.0.1:1/"\nbucket = "$${b}"\ntoken = "${INFLUX_TOKEN}"'
    )
    assert config.service.data_dir == tmp_path / "data"
    assert (config.influxdb.token.get_secret_value(), config.influxdb.bucket) == (
        "hush-token",
        "${b}",
    )
    assert "hush" not in repr(config)


def test_a_wet_o2_probe_brings_a_warning_only_where_an_exchanger_could_mislead_it(load, recwarn):
    wet = STARTER.replace("o2_dry =", "o2_wet =")
    load(wet.replace("che_outlet_temperature =", "stack_temperature ="))
    assert not recwarn.list
    with pytest.warns(InputWarning, match="unit1.signals.o2_wet: is taken as measured before"):
        load(wet)


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a.b"', " 'a' "])
def test_a_very_long_dotted_key_is_refused_before_it_is_parsed(load, line, part):
    with pytest.raises(InputError, match="a key has over 20 parts"):
        load(line.format(".".join([part] * 3000)))


def test_dots_in_texts_and_comments_are_no_key(load):
    dots = "a." * 50
    assert load(STARTER.replace("unit1.AT104", dots) + f"# it's {dots}").units


MISTAKES = [
    (
        O2,
        O2.replace('"dcs"', '"dsc"'),
        'hrsg.unit1.signals.o2_dry: source "dsc" is not defined. Did you mean "dcs"?',
    ),
    ('interval = "5s"', "interval = 5", "service.interval: must be a duration with its unit"),
    ('timezone = "UTC"', 'timezone = "Europe/Berln"', 'Did you mean "Europe/Berlin"?'),
    ("port = 8080", "prot = 8080", 'web.prot: is not a known key. Did you mean "port"?'),
    ('security = "none"', "", "sources.dcs.security: must be stated"),
    ("device_id = 1", "device_id = 300", "sources.gc.device_id: must be less than or equal to 255"),
    ('exchanger = "surface"', 'exchanger = "spray"', 'must be "surface" or "contact"'),
    ("N2 = 1.4", "Nitrogn = 1.4", 'Did you mean "nitrogen"?'),
    ('unit = "degF"', 'unit = "bar"', '"bar" does not convert to °C'),
    ("[alarms.dew_point_crossed]", "[alarms.dew_point_cross]", 'Did you mean "dew_point_crossed"?'),
]


def test_all_errors_come_at_once_each_with_file_key_and_mend(load, tmp_path):
    with pytest.raises(InputError) as raised:
        load(reduce(lambda text, mistake: text.replace(*mistake[:2]), MISTAKES, STARTER))
    lines = str(raised.value).splitlines()
    assert len(lines) == len(MISTAKES)
    assert all(line.startswith(f"{tmp_path}/plant.toml: ") for line in lines)
    for *_, message in MISTAKES:
        assert message in str(raised.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (O2, "", "Give excess_air, o2_dry"),
        (O2, "o2_dry = 21", "21 % is outside 0 to 20.5 %"),
        (O2, "o2dry = 14", 'Did you mean "o2_dry"'),
        (O2, O2.replace("0.2", '"0.2%"'), "could mean two things"),
        (O2, O2.replace("nsu=", "uri="), "is not a node id"),
        (O2, O2.replace("uncertainty = 0.2", "address = 3"), "is for Modbus"),
        (O2, O2.replace("uncertainty = 0.2", "fallback = 30"), "its fallback of 30 %"),
        (O2, O2.replace("uncertainty = 0.2", "gauge = true"), "only gas_pressure"),
        (O2, O2 + "\non_second_fuel = true", "needs a second_fuel table"),
        (O2, O2 + '\ncoolant_flow = "5 Nm3/h"', "only a fuel flow"),
        (O2, "o2_dry = { sum = [7, 7] }", "signals.o2_dry: a sum of several o2_dry has no meaning"),
        ('unit = "t/h"', 'unit = "m3/h"', "say which volume"),
        (
            METHANE,
            METHANE.replace("address = 0", "register = 30001, table = 'holding'"),
            "is in the input table",
        ),
        (
            METHANE,
            METHANE.replace("address = 0", "address = 0, register = 40001"),
            "either address",
        ),
        (METHANE, METHANE.replace(', type = "float32"', ""), "needs a type"),
        (METHANE, METHANE.replace("ABCD", "ABDC"), '"ABCD", "CDAB"'),
        (METHANE, METHANE + "\ndensity = 0.8", "in one way"),
        ("port = 8080", 'host = "0.0.0.0"', "needs users"),
        ('security = "none"', 'security = "Basic256Sha256"', "needs the server_certificate"),
        (
            'security = "none"',
            'security = "none"\nserver_certificate = "plant.toml"',
            "not checked",
        ),
        (O2, O2.replace("uncertainty", 'max_age = "0s", uncertainty'), "would go stale"),
        ('unit = "mbar"', 'unit = "mbara"', "is an absolute pressure"),
        ("opc.tcp://127", "opc.tcp://me:hush@127", "must hold no credentials"),
        ('site = "north"', 'site = "a\\nb"', "printable characters"),
        ('site = "north"', 'site = "${NOWHERE}"', "NOWHERE is not set"),
        ('site = "north"', "site = “north”", "Use straight quotes"),
        ("N2 = 1.4", "N2 = 1,4", "Use a decimal point"),
        ("N2 = 1.4", "C6+ = 1.4", "in quotes"),
        ("hrsg.unit1", "hrsg.service", "kept for the service"),
        (
            "limit = 0",
            "[alarms.mine]\nwatch = 'ua_kw_k'\nbelow = 1",
            "no unit's signals give ua_kw_k",
        ),
        (
            "# [notify.control_room]",
            "[notify.x]\nkind = 'webhook'\nurl = 'hush'",
            "url must be a URL like",
        ),
        (
            "# [notify.control_room]",
            "[notify.x]\nkind = 'apprise'\nurl = 'no://hush'",
            "not one that Apprise knows",
        ),
        ("# [influxdb]", "[influxdb]\ntokn = 'hush'", 'Did you mean "token"'),
        (
            "# [influxdb]",
            "[influxdb]\nurl = 'http://x'\nbucket = 'b'\nusername = 'a:b'\npassword = 'hush'",
            "username has a colon",
        ),
        ("# [influxdb]", "[influxdb]\ntoken = hush", "is not valid TOML"),
    ],
)
def test_a_mistake_names_its_cause_and_quotes_no_secret(load, old, new, message):
    with pytest.raises(InputError) as raised:
        load(STARTER.replace(old, new))
    assert message in str(raised.value)
    assert "hush" not in str(raised.value)


def test_a_reading_must_last_until_its_source_is_read_again(load):
    brief = STARTER.replace(O2, O2.replace("uncertainty", 'max_age = "2s", uncertainty'))
    assert load(brief).units["unit1"].tags["o2_dry"].max_age == 2000
    with pytest.raises(InputError, match=r"o2_dry\.max_age: is shorter than the 30 s between"):
        load(brief.replace('security = "none"', 'interval = "30s"\nsecurity = "none"'))


@pytest.mark.parametrize(
    ("spelling", "wire"),
    [(40001, ("holding", 0)), (30010, ("input", 9)), (465535, ("holding", 65534))],
)
def test_register_numbers(load, spelling, wire):
    assert (
        load(STARTER.replace("address = 0,", f"register = {spelling},"))
        .units["unit1"]
        .tags["CH4"]
        .address.wire
        == wire
    )


def test_a_unit_overrides_the_sites_alarm_settings_key_by_key(load):
    more = "[hrsg.unit1.alarms]\ndew_point_crossed = { limit = 2 }\ntube_wet = { enabled = false }"
    rules = {
        rule.name: rule
        for rule in load(STARTER.replace('"10s"', '"3s"') + more).units["unit1"].rules
    }
    assert set(rules) == {
        "dew_point_crossed",
        "dew_point_approach",
        "condensation_lost",
        "data_bad",
    }
    assert (rules["dew_point_crossed"].limit, rules["dew_point_crossed"].on_delay) == (2, 3000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_as_windows_saves_it(load, encoding):
    assert load(STARTER.replace("\n", "\r\n").encode(encoding)).service.site == "north"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"#" * (5 << 20), "larger than 4 MB"),
        (b"# 5 \xb0C", "line 1 is not UTF-8"),
        (b"a = " + b"[" * 9000, "nested too deeply"),
    ],
    ids=["large", "legacy", "deep"],
)
def test_limits(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def _places(node, path=()):
    yield path
    if isinstance(node, dict):
        for key, child in node.items():
            yield from _places(child, (*path, key))


FULL = (ROOT / "config/dual-fuel-plant.toml").read_text()
PLACES = [path for path in _places(tomllib.loads(FULL)) if path]
KEYS = sorted(
    {key for path in PLACES for key in path}
    | {"value", "blend", "ultimate", "formula", "lhv", "bit", "share", "users"}
)
scalars = st.one_of(
    st.integers(),
    st.floats(),
    st.booleans(),
    st.text(max_size=12),
    st.dates(),
    st.sampled_from(
        [
            "5s",
            "degF",
            "1e999",
            "1 Nm3/h",
            "barg",
            "gc",
            "dcs",
            "${",
            "ns=1;i=9",
            "http://[",
            "C0",
            "35 MJ/m3",
        ]
    ),
)
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=5,
)
fuzzing = settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.slow
@fuzzing
@given(st.sampled_from(PLACES), st.none() | st.sampled_from(KEYS), st.none() | values)
def test_any_value_anywhere_gives_a_configuration_or_a_clear_error(
    tmp_path, monkeypatch, place, renamed, value
):
    raw = tomllib.loads(FULL)
    parent = reduce(dict.get, place[:-1], raw)
    parent[renamed or place[-1]] = value
    if value is None:
        del parent[renamed or place[-1]]
    # The standard library cannot write TOML, so the file's content is given directly.
    monkeypatch.setattr(loader, "read_toml", lambda _: raw)
    try:
        assert all(
            unit.model.fingerprint for unit in load_config(tmp_path / "plant.toml").units.values()
        )
    except InputError as error:
        assert str(error).startswith(str(tmp_path))


@pytest.mark.slow
@fuzzing
@given(st.integers(0, len(STARTER)), st.integers(0, 30), st.binary(max_size=6))
def test_any_damage_to_the_text_gives_a_configuration_or_a_clear_error(load, start, length, junk):
    with suppress(InputError):
        assert load(STARTER.encode()[:start] + junk + STARTER.encode()[start + length :]).units
