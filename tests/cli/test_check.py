import pytest

from tests.support.places import free_port


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return path


def test_it_shows_raw_value_converted_value_and_quality_and_stores_nothing(cli, plant, influx):
    plant.set(che_outlet_temperature=1040)
    config = edit(
        plant.config(influx.section()), "address = 4,", 'address = 4, scale = 0.1, unit = "degF",'
    )
    out = " ".join(cli("check", config).out.split())
    assert "che_outlet_temperature holding address 4 1040 40 °C good" in out
    assert "Dew point 42.1 °C" in out
    assert "InfluxDB ok takes writes to hrsg" in out
    assert influx.query("SHOW MEASUREMENTS") == []
    assert not (plant.folder / "data/journal.sqlite").exists()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"gas_pressure": 0.4},
            "unit1 gas_pressure: 0.4 kPa is outside 50 to 150 kPa. If this is a gauge reading, "
            "set gauge = true.",
        ),
        ({"gas_pressure": 1013}, 'set unit = "mbar"'),
        ({"hrsg_inlet_temperature": 1022}, 'set unit = "degF"'),
        ({"che_inlet_temperature": 40, "che_outlet_temperature": 100}, "swapped"),
        ({"hrsg_inlet_temperature": 60}, "is not above che_inlet_temperature"),
    ],
)
def test_it_says_what_is_wrong(cli, plant, values, message):
    plant.set(**values)
    assert message in cli("check", plant.config(), code=1).err


def test_it_says_which_signals_would_give_the_missing_results(cli, plant):
    out = " ".join(cli("check", plant.config()).out.split())
    assert "Add feedwater_temperature for tube_margin_k" in out
    assert "Add coolant_inlet_temperature for " in out and "cold tubes condense" in out


def test_it_doubts_fahrenheit_that_is_in_range(cli, plant):
    plant.set(che_outlet_temperature=104)
    assert 'If this is °F (40.0 °C), set unit = "degF"' in cli("check", plant.config()).out


@pytest.mark.parametrize("temperature", [96.4, 100])
def test_it_names_the_byte_order_that_fits(cli, plant, temperature):
    plant.set(che_inlet_temperature=temperature)
    config = edit(plant.config(), "address = 2,", 'address = 2, byte_order = "CDAB",')
    assert f'With byte_order = "ABCD" it reads {temperature} °C' in cli("check", config, code=1).err


def test_an_offset_does_not_make_a_scrambled_float_plausible(cli, plant):
    plant.set(che_inlet_temperature=8)
    keys = 'address = 2, byte_order = "CDAB", scale = 10, offset = 20,'
    err = cli("check", edit(plant.config(), "address = 2,", keys), code=1).err
    assert 'too small to be a real reading. With byte_order = "ABCD" it reads 100 °C' in err


def test_a_scrambled_speed_does_not_pass_for_a_stopped_unit(cli, plant):
    plant.set(running=50)
    keys = 'address = 14, byte_order = "CDAB", above = 5,'
    err = cli("check", edit(plant.config(), "address = 14,", keys), code=1).err
    assert 'With byte_order = "ABCD" it reads 50.' in err


def test_a_unit_at_rest_is_not_declared_sound(cli, plant):
    plant.set(running=0, gas_pressure=0.4)
    out = " ".join(cli("check", plant.config()).out.split())
    assert "0.4 – kPa not in use" in out
    assert "Note: unit1 gas_pressure: 0.4 kPa is outside" in out
    assert "Offline: unit1" in out
    assert "every reading is usable" not in out


def test_the_sum_of_the_fuel_includes_fallbacks(cli, plant):
    plant.set(che_inlet_temperature=99)
    tag = '{ source = "plc", type = "float32", address ='
    config = edit(plant.config(), "CH4 = 98.9", f"CH4 = {tag} 2 }}")
    edit(config, "C2H6 = 0.94", f"C2H6 = {tag} 400, fallback = 10 }}")
    assert "the fuel sums to 109.2 %" in cli("check", config, code=1).err


def test_it_sums_the_fuel(cli, plant):
    config = edit(
        plant.config(), "CH4 = 98.9", 'CH4 = { source = "plc", address = 4, type = "float32" }'
    )
    assert "unit1 CH4: the fuel sums to 41.1 %" in cli("check", config, code=1).err


def test_it_names_each_thing_that_does_not_answer(cli, plant, influx):
    influx.query("DROP DATABASE hrsg")
    config = plant.config(
        influx.section()
        + f'[notify.n]\nkind = "webhook"\nurl = "http://127.0.0.1:{free_port()}/hush"'
    )
    plant.stop()
    outcome = cli("check", config, "--send-test", code=1)
    assert [line.partition(":")[0] for line in outcome.err.split("\n") if line] == [
        "plc",
        "InfluxDB",
        "n",
    ]
    assert "Create the bucket" in outcome.err
    assert "hush" not in outcome.out + outcome.err


def test_it_sends_a_test_message_only_when_asked(cli, plant, receiver):
    config = plant.config(f'[notify.n]\nkind = "webhook"\nurl = "{receiver.url}"')
    cli("check", config)
    assert receiver.events() == []
    cli("check", config, "--send-test")
    assert receiver.events() == [("test", "test")]


def test_browse_shows_registers_in_every_order_and_what_is_refused(cli, plant):
    plant.set(hrsg_inlet_temperature=123.456)
    rows = [
        line.split()
        for line in cli("browse", f"tcp://127.0.0.1:{plant.port}", "--count", 62).out.splitlines()
    ]
    assert rows[2][:5] == ["0", "42F6", "17142", "123.456", "-1.883367e+25"]
    assert rows[-1] == ["61", "refused"]


def test_init_overwrites_nothing_and_a_wrong_file_starts_nothing(cli, tmp_path, export_config):
    assert "exists already" in cli("init", export_config, code=2).err
    assert "has a column but no source" in cli("run", export_config, code=2).err
    assert "No such file" in cli("run", tmp_path / "nowhere.toml", code=2).err
    assert not (tmp_path / "data").exists()


def test_an_alarm_that_has_nothing_to_watch_is_named(history):
    history.configure("[alarms.stack_wet]\nlimit = 3\n[alarms.tube_wet]\nenabled = false")
    said = history.cli("check", history.config, history.write("2026-03-01", 5)).out
    assert "stack_wet is configured, but it stays off without stack_margin_k" in said
    assert "tube_wet" not in said
