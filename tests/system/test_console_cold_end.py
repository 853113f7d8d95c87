"""The pages of a unit with no exchanger, and of one whose gas partly goes round it."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import console_of, new_page
from tests.support.plant import PAPER_GAS, Plant, running_service

# The reference case has a dew point of 42.06 °C.
NO_EXCHANGER = {
    "hrsg_inlet_temperature": 550,
    "stack_temperature": 100,
    "feedwater_temperature": 50,
    "gas_pressure": 101,
    "fuel_flow": 12,
    "excess_air": 3,
    "air_moisture": 0.01,
    "running": 1,
}
GAS = "".join(f"{name} = {share}\n" for name, share in PAPER_GAS.items())
OF_AN_EXCHANGER = re.compile("coolant|fouling|exchanger|recover|t₂", re.IGNORECASE)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """unit1 burns gas with its odorant, and unit2 burns oil."""
    folder = tmp_path_factory.mktemp("cold-end")
    plant = Plant(folder).start()
    plant.values = NO_EXCHANGER
    config = plant.config(service='interval = "500ms"', hrsg=["unit1", "unit2"])
    fuels = config.read_text().replace(GAS, f"{GAS}H2S = 0.0005\n", 1)
    config.write_text(
        fuels.replace(f"unit2.fuel]\n{GAS}", "unit2.fuel]\ndensity = 0.84\nsulphur = 0.1\n")
    )
    with running_service(config) as api:
        yield plant, api
    plant.stop()


@pytest.fixture
def page(browser, site):
    plant, api = site
    with new_page(browser, api.url) as page:
        yield page
        assert page.errors == []
    plant.values = NO_EXCHANGER


def test_the_surface_nearest_to_its_dew_point_leads_from_flame_on(page, site):
    plant, _ = site
    page.goto("/")
    card = page.locator("[data-hrsg=unit1]")
    expect(card).to_contain_text(re.compile(r"Economiser tubes.*7\.9\sK.*Stack: 57\.9\sK", re.S))
    plant.set(stack_temperature=90, running=0, fuel_flow=4, feedwater_temperature=40)
    expect(card).to_contain_text(re.compile(r"Firing, no load.*−2\.1\sKWet", re.S))
    plant.set(running=1, feedwater_temperature=float("nan"))
    expect(card).to_contain_text(re.compile(r"47\.9\sK.*Economiser tubes: unknown", re.S))
    card.get_by_role("link").click()
    expect(page.locator("#missing")).to_contain_text("Feedwater")


def test_acid_comes_with_its_amount_and_odorant_is_only_a_trace(page):
    page.goto("/units/unit1")
    expect(page.locator("#acid")).to_contain_text("Only a trace")
    page.goto("/units/unit2")
    expect(page.locator("#acid")).to_contain_text(
        re.compile(r"kg/h of sulphuric acid.*It condenses")
    )


def test_no_page_of_a_unit_without_an_exchanger_speaks_of_one(page):
    for path, part, words in (
        ("/", ".card >> nth=0", "Safe feedwater temperature4"),
        ("/units/unit1", "#trend", "Stack gas"),
        ("/history", "#whole", "Time with wet tubes"),
        ("/trend", "#chart", "Dew point"),
    ):
        page.goto(path)
        expect(page.locator(part)).to_contain_text(words)
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        assert OF_AN_EXCHANGER.findall(page.locator("main").text_content()) == [], path


def test_the_drawing_has_the_share_of_the_gas_that_goes_round(browser, plant):
    # No water condenses at 50 °C, so a quarter of gas at 100 °C makes the mixture 62.5 °C.
    plant.set(che_outlet_temperature=50, mixed_gas_temperature=62.5)
    with console_of(browser, plant.config(service='interval = "500ms"')) as (_, page):
        page.goto("/units/unit1")
        expect(page.get_by_label("Gas path")).to_contain_text(re.compile(r"Bypass 25\s%"))
