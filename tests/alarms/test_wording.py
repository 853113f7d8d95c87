"""An alarm's limit takes a unit, and its text is true at any limit and in any units."""

import json

import pytest

from hrsg_monitor.config import load_config
from hrsg_monitor.errors import InputError
from hrsg_monitor.journal import events
from hrsg_monitor.times import LATEST
from hrsg_monitor.units.display import US, Display
from tests.support.plant import running_service
from tests.support.waiting import until


def rule_of(history, name, keys):
    history.configure(
        f"[alarms.{name}]\n{keys}", feedwater_temperature=55, che_pressure_drop=1, power=100
    )
    return next(r for r in load_config(history.config).units["unit1"].rules if r.name == name)


# The factors are those of NIST Special Publication 811, appendix B.8.
@pytest.mark.parametrize(
    ("name", "keys", "limit", "deadband"),
    [
        ("tube_wet", 'limit = "27 degF"\ndeadband = "1.8 °F"', 15, 1),
        ("tube_wet", 'limit = "5 degC"', 5, 1),
        ("own", 'watch = "che_outlet_temperature"\nabove = "104 degF"\ndeadband = "9 degF"', 40, 5),
        (
            "own",
            'watch = "recovered_heat_kw"\nbelow = "100 MMBtu/h"\ndeadband = "1 MW"',
            29_307.11,
            1000,
        ),
        ("own", 'watch = "condensate_kg_s"\nbelow = "10000 lb/h"\ndeadband = 0.1', 1.259979, 0.1),
        (
            "own",
            'watch = "che_pressure_drop"\nabove = "4 inH2O"\ndeadband = "1 mbar"',
            0.996328,
            0.1,
        ),
    ],
)
def test_limits_and_deadbands_take_units(history, name, keys, limit, deadband):
    rule = rule_of(history, name, keys)
    assert (rule.limit, rule.deadband) == pytest.approx((limit, deadband), rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('limit = "5 bar"', 'limit: "bar" does not convert'),
        ('deadband = "-1 K"', "cannot be negative"),
        ('limit = "warm"', "is not a number"),
        ("limit = true", "must be a number"),
    ],
)
def test_a_wrong_limit_is_named(history, keys, message):
    with pytest.raises(InputError, match=message):
        rule_of(history, "tube_wet", keys)


def test_an_alarm_with_an_early_limit_does_not_claim_that_the_tubes_are_wet(history):
    assert "is below the dew point" in rule_of(history, "tube_wet", "limit = -1").title
    early = rule_of(history, "tube_wet", "limit = 15")
    assert "too little margin" in early.title
    assert "is condensing" not in early.title + early.advice


@pytest.mark.parametrize(
    ("name", "keys", "value", "sentence"),
    [
        ("tube_wet", 'limit = "10 degF"', -12.7, "Tube margin is -22.9 °F; the limit is 10 °F."),
        (
            "own",
            'watch = "recovered_heat_kw"\nbelow = "100 MMBtu/h"',
            20_000,
            "is 68.24 MMBtu/h; the limit is 100 MMBtu/h.",
        ),
        (
            "own",
            'watch = "power"\nbelow = 50',
            40,
            "is 40.0 MWe; the limit is 50 MWe.",
        ),
    ],
)
def test_a_message_in_us_units(history, name, keys, value, sentence):
    assert US.text(rule_of(history, name, keys).reading(value)).endswith(sentence)


def test_temperature_unit_alone_converts_only_temperatures(history):
    history.configure('[web]\ntemperature_unit = "degF"')
    assert load_config(history.config).display == Display(is_us=False, in_fahrenheit=True)
    assert (
        Display(False, True).text("2 K, 20 °C, 3 kW and 0.1 K/MW")
        == "3.6 °F, 68 °F, 3 kW and 0.1 K/MW"
    )


@pytest.mark.parametrize(
    ("keys", "value", "said"),
    [
        (
            'watch = "che_pressure_drop"\nabove = "4.2 inH2O"',
            1.049,
            "4.211 inH₂O; the limit is 4.2 ",
        ),
        (
            'watch = "fuel_flow"\nabove = "52500 lb/h"',
            6.64,
            "52,699 lb/h; the limit is 52,500 lb/h",
        ),
        ('watch = "tube_margin_k"\nbelow = "10 degF"', 5.551, "9.992 °F; the limit is 10 °F"),
        ('watch = "power"\nabove = 100', 106.3, "Power is 106.3 MWe; the limit is 100 MWe."),
    ],
)
def test_a_value_near_its_limit_is_shown_on_the_right_side_of_it(history, keys, value, said):
    assert said in US.text(rule_of(history, "own", keys).reading(value))


def test_a_watched_name_that_lacks_its_unit_gets_a_hint(history):
    with pytest.raises(InputError, match="recovered_heat_kw"):
        rule_of(history, "own", 'watch = "recovered_heat"\nbelow = 1')


OWN_ALARM = """
[service]
units = "us"
[alarms.warm]
watch = "che_inlet_temperature"
above = 90
priority = "high"
advice = "Start the 75 kW pump {now}, at 5 K."
"""
IN_US_UNITS = "is 212.0 °F; the limit is 194 °F. Start the 75 kW pump {now}, at 5 K."


def test_a_users_advice_is_never_converted_not_even_after_a_restart(plant, receiver):
    notify = f'[notify.room]\nkind = "webhook"\nurl = "{receiver.url}"\n'
    own = OWN_ALARM.partition("[alarms.warm]")[2]
    config = plant.config(f'[alarms.warm]\non_delay = "0s"{own}{notify}', service='units = "us"')
    with running_service(config) as api:
        api.wait_for_state("warm", "unacknowledged")
        until(lambda: receiver.requests)
    assert json.loads(receiver.requests[0].body)["message"].endswith(IN_US_UNITS)
    with running_service(plant.config(f"[alarms.warm]{own}", service='units = "us"')) as api:
        assert api.alarm("warm")["message"].endswith(IN_US_UNITS)
        assert api.events("warm")[0]["message"].endswith(IN_US_UNITS)


def test_the_prose_that_an_older_release_stored_still_reads_in_us_units(history):
    history.add("2026-01-01T00:00:00Z", 3, che_inlet_temperature=30)
    older = "It is at 40.0 °C, −12.7 K under it. It gives 1 to 2 kg/s, for 90 kW of power."
    with history.journal() as journal:
        journal.db.execute("UPDATE events SET message = ?", (older,))
        message = events.between(journal, 0, LATEST)[0].message
    assert message == older
    assert US.text(message) == (
        "It is at 104.0 °F, −22.9 °F under it. It gives 7,937 to 15,873 lb/h, for 90 kW of power."
    )
