"""A compact exchanger in the live service: what Δd rests on, expected heat, and the what-if."""

import re

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from hrsg_simulators import plant as simulated
from hrsg_simulators import scenarios
from hrsg_simulators.exchanger import DESIGNS, WATER_HEAT_CAPACITY
from tests.support.browser import chromium_page
from tests.support.plant import PAPER_GAS, PROMPT_ALARMS, running_service

SIGNALS = (
    "che_inlet_temperature",
    "che_outlet_temperature",
    "o2_dry",
    "fuel_flow",
    "ambient_temperature",
    "ambient_humidity",
    "coolant_inlet_temperature",
    "coolant_outlet_temperature",
    "coolant_flow",
    "condensate_flow",
)
ALARMS = PROMPT_ALARMS + 'meters_disagree = { on_delay = "0s", off_delay = "0s" }\n'


def readings(seconds, **changes):
    conditions = scenarios.ordinary(np.atleast_1d(seconds), 1)
    conditions.designs = (DESIGNS["compact"],)
    conditions.gas = {name: np.full_like(conditions.power, x) for name, x in PAPER_GAS.items()}
    conditions.ambient_pressure[:] = 100.9
    for name, value in changes.items():
        getattr(conditions, name)[:] = value
    read = simulated.operate(conditions, None)
    return {name: read[name][0] for name in SIGNALS}


def moment(**changes):
    values = {name: value.item() for name, value in readings(1.75e9, **changes).items()}
    rise = values["coolant_outlet_temperature"] - values["coolant_inlet_temperature"]
    return values, values["coolant_flow"] * WATER_HEAT_CAPACITY * rise


@pytest.fixture
def config(plant, cli):
    """With ten clean days as its baseline."""
    plant.values = moment()[0]
    path = plant.config("[prices]\nheat_per_mwh = 20", alarms=ALARMS)
    seconds = 1.74e9 + 3600 * np.arange(240.0)
    pl.DataFrame({"time": seconds.astype(int), **readings(seconds)}).write_csv(
        plant.folder / "a.csv"
    )
    cli("backfill", path, plant.folder / "a.csv")
    return path


def show(api, plant, values):
    plant.set(**values)
    api.wait_cycles(3)
    return api.latest()


def test_gas_above_its_dew_point_condenses_until_the_tubes_are_warm(plant, config):
    with running_service(config) as api:
        values, heat = moment()
        now = show(api, plant, values)
        assert (now["quality"], now["outlet_margin_k"] > 3) == ("good", True)
        assert now["recovered_heat_kw"] == pytest.approx(heat, rel=0.02)
        assert api.alarm("condensation_lost")["state"] == "normal"
        # A leak is no sign that the gas condenses.
        now = show(api, plant, moment(coolant_warming=30, leak=4)[0])
        assert (now["delta_d_g_kg"], now["suspect_tube_leak"]) == (0, 1)
        assert (now["quality"], now["faults"]) == ("estimated", ["condensate_flow"])
        assert api.alarm("condensation_lost")["active"]
        assert "a tube may be leaking" in api.alarm("meters_disagree")["message"]
        assert not api.alarm("data_bad")["active"]
        tags = {tag["name"]: tag for tag in api.http.get("/api/hrsg/unit1/tags").json()}
        assert "leaking" in tags["condensate_flow"]["problem"]


def test_a_coolant_that_cools_is_bad_data(plant, config):
    with running_service(config) as api:
        now = show(api, plant, {"coolant_outlet_temperature": 5})
        assert now["condensate_kg_s"] == pytest.approx(plant.values["condensate_flow"], rel=0.01)
        assert "coolant_outlet_temperature is too cold" in api.alarm("data_bad")["message"]


def test_the_shortfall_and_the_what_if_are_what_the_plant_would_do(plant, config):
    with running_service(config) as api:
        values, heat = moment(deposit=2)
        now = show(api, plant, values)
        found = api.http.get("/api/hrsg/unit1/expected").json()
        assert found["expected_heat_kw"] == pytest.approx(moment()[1], rel=0.02)
        assert found["shortfall_kw"] == pytest.approx(moment()[1] - heat, rel=0.1)
        assert found["shortfall_per_day"] == pytest.approx(found["shortfall_kw"] * 0.48)
        assert found["fouling_resistance_k_per_mw"] == pytest.approx(0.2, rel=0.15)

        def what_if(**query):
            return api.http.get("/api/hrsg/unit1/what-if", params=query).json()

        assert what_if()["recovered_heat_kw"] == pytest.approx(now["recovered_heat_kw"], rel=0.003)
        colder = values["coolant_inlet_temperature"] - 6
        for query, changes in (
            ({"coolant_inlet_temperature": colder}, {"coolant_warming": -6}),
            ({"coolant_flow": 900}, {"coolant_flow": 900}),
        ):
            then, (true, true_heat) = what_if(**query), moment(deposit=2, **changes)
            gain = then["recovered_heat_kw"] - now["recovered_heat_kw"]
            assert gain == pytest.approx(true_heat - heat, rel=0.25)
            assert then["che_outlet_temperature"] == pytest.approx(
                true["che_outlet_temperature"], abs=0.5
            )
        assert "colder than the gas" in what_if(coolant_inlet_temperature=150)["note"]
        assert "within 4 times" in what_if(coolant_flow=1)["note"]
        assert "above zero" in what_if(coolant_flow=0)["detail"]
        assert what_if(che_outlet_temperature=40)["delta_d_g_kg"] > now["delta_d_g_kg"]


def test_with_no_baseline_the_page_is_told_why(plant):
    plant.values = moment()[0]
    with running_service(plant.config()) as api:
        found = api.http.get("/api/hrsg/unit1/expected").json()
    assert (found["shortfall_kw"], found["note"]) == (
        None,
        "The baseline has 0 days with a UA, and needs 7.",
    )


def test_the_unit_page(plant, config):
    plant.set(**moment(deposit=2)[0])
    with running_service(config) as api, chromium_page(api.url) as page:
        page.goto("/units/unit1")
        expect(page.locator("[data-part=condensing]")).to_have_text("Recovering water")
        expect(page.locator("#basis")).to_contain_text("rest on the condensate meter (")
        expect(page.locator("#expected")).to_contain_text(
            re.compile(r"Shortfall\d\.\d\d\sMW.*EUR a day.*K/MW")
        )
        expect(page.locator("#what-if-rows")).to_contain_text(re.compile(r"Heat\d\d\.\d\d\sMW\+\d"))
        page.get_by_label("The coolant enters at").fill("55")
        expect(page.locator("#what-if-rows")).to_contain_text(
            re.compile(r"Condensate0\.0\d\skg/s−")
        )
        plant.set(condensate_flow=30)
        expect(page.locator("#suspicions")).to_contain_text("a tube may be leaking")
        assert page.errors == []
