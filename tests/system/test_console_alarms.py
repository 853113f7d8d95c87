"""Nothing is hidden from an operator, and nothing that they type is lost."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import console_of, width_of
from tests.support.plant import PROMPT_ALARMS, Plant
from tests.support.waiting import until

pytestmark = pytest.mark.slow
UNITS = ["unit1", "unit2", "unit3"]
LONG_WORD = "W" * 300
PAGES = ["/", "/units/unit1", "/alarms", "/trend", "/history", "/changes", "/diagnostics"]


def test_a_comment_outlasts_a_new_raising_and_a_shelved_alarm_stays_in_sight(browser, plant):
    plant.set(che_inlet_temperature=41)
    config = plant.config(service='interval = "500ms"')
    with console_of(browser, config) as (api, page):
        page.goto("/units/unit1")
        alarms, confirm = page.locator("#unit-alarms"), page.locator("#action-confirm")
        acknowledge = page.get_by_role("button", name="Acknowledge unit1 dew_point_crossed")
        acknowledge.click()
        page.keyboard.type("Pump restarted")
        page.keyboard.press("Escape")
        acknowledge.click()
        plant.set(che_inlet_temperature=43.5)
        expect(alarms).to_contain_text("dew_point_crossed has ended")  # behind the dialog
        plant.set(che_inlet_temperature=41)
        expect(alarms).not_to_contain_text("dew_point_crossed has ended")
        confirm.click()
        expect(page.locator("#action-error")).to_contain_text("The alarm has changed")
        assert not api.alarm("dew_point_crossed")["acknowledged"]
        confirm.click()
        api.wait_for_state("dew_point_crossed", "acknowledged")

        page.get_by_role("button", name="Shelve unit1 dew_point_crossed").click()
        page.get_by_label("Reason").fill(LONG_WORD)
        confirm.dblclick()
        expect(alarms).to_contain_text(f"by local: “{LONG_WORD}”")
        api.http.post("/api/alarms/unit1/dew_point_approach/acknowledge")
        expect(page.locator("#alarm-summary")).to_contain_text("1 shelved and active")
        assert [
            (e["event"], e["comment"]) for e in api.events("dew_point_crossed") if e["user"]
        ] == [
            ("acknowledged", "Pump restarted"),
            ("shelved", LONG_WORD),
        ]

        page.set_viewport_size({"width": 360, "height": 740})
        for path in PAGES:
            page.goto(path)
            expect(page.locator("#alarm-summary")).to_contain_text("shelved")
            expect(page.locator("[aria-busy=true]")).to_have_count(0)
            assert width_of(page) <= 360, path

        for number in range(250):
            body = {"comment": f"Remark {number}."}
            api.http.post("/api/alarms/unit1/dew_point_crossed/acknowledge", json=body)
        page.goto("/alarms")
        page.get_by_label("Alarm", exact=True).select_option("dew_point_crossed")
        page.reload()
        expect(page.get_by_label("Alarm", exact=True)).to_have_value("dew_point_crossed")
        page.get_by_role("button", name="Show earlier").press("Enter")
        expect(page.locator("#events")).to_contain_text(re.compile("by local.*“Pump restarted”"))


def test_a_group_gives_its_advice_and_each_lost_source_is_named(browser, plant):
    second = Plant(plant.folder).start()
    plant.set(feedwater_temperature=35)
    alarms = f'{PROMPT_ALARMS}tube_wet = {{ on_delay = "0s", advice = "Start the 75 kW pump." }}\n'
    source = f'[sources.meters]\nprotocol = "modbus"\nurl = "tcp://127.0.0.1:{second.port}"\n'
    service = 'interval = "500ms"\nunits = "us"'
    config = plant.config(source, service=service, hrsg=UNITS, alarms=alarms)
    moved = 'fuel_flow = { source = "meters"'
    config.write_text(config.read_text().replace('fuel_flow = { source = "plc"', moved))
    with console_of(browser, config) as (api, page):
        page.goto("/alarms")
        group = page.locator("#standing .alarm", has_text="3 units").filter(has_text="tube_wet")
        expect(group.get_by_text("Start the 75 kW pump.", exact=True)).to_be_visible()

        plant.stop()
        second.stop()
        expect(page.locator("#standing")).to_contain_text(
            "The sources plc and meters are down: 3 units"
        )
        for name in ("plc", "meters"):
            expect(page.locator("#events")).to_contain_text(f"The source {name} is down")
        expect(page.locator("#standing .alarm", has_text="data_bad")).not_to_contain_text(
            "When raised"
        )

        body = {"comment": "Known", "duration": "1h"}
        until(lambda: api.http.post("/api/alarms/unit1/data_bad/shelve", json=body).is_success)
        page.goto("/units/unit1")
        expect(page.locator("#missing")).to_contain_text(
            "The source meters is down. It gives: Fuel flow."
        )
