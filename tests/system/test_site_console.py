"""The console of a whole site on a bad night, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from hrsg_monitor.credentials import hash_password
from tests.support.browser import console_of, new_page, serious_violations, sign_in
from tests.support.plant import PROMPT_ALARMS
from tests.support.waiting import until

pytestmark = pytest.mark.slow
UNITS = [f"GT{number:02}" for number in range(1, 31)]
GT27_ALARMS = "[hrsg.GT27.alarms.dew_point_crossed]\nlimit = 70\n"
SLOW = 'interval = "500ms"'
# Records the pitch of each tone that the page starts.
LISTEN = """window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  tones.push(this.frequency.value);
  start.call(this, at);
};"""


def test_thirty_units_fit_a_screen_and_a_flood_is_one_alarm(browser, plant):
    config = plant.config(GT27_ALARMS, service=SLOW, hrsg=UNITS)
    with console_of(browser, config) as (api, page):
        page.set_viewport_size({"width": 1920, "height": 950})  # what a browser leaves of 1080
        for path in ("/units/GT01", "/trend", "/history", "/diagnostics", "/changes", "/"):
            page.goto(path)
            expect(page.locator("#alarm-summary")).to_contain_text("GT27: Flue gas has too little")
            assert serious_violations(page) == []
        plant.stop()
        expect(page.locator("#standing")).to_contain_text("The source plc is down: 30 units")
        expect(page.locator("#standing .alarm")).to_have_count(2)
        assert page.evaluate("document.documentElement.scrollHeight") <= 950
        page.get_by_label("Find a unit").fill("gt1")
        expect(page.locator(".tile:visible")).to_have_count(10)

        page.goto("/alarms")
        page.get_by_text("Each unit").press("Enter")
        page.get_by_role("button", name="Acknowledge GT03 data_bad").press("Enter")
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Acknowledge GT04 data_bad")).to_be_focused()
        for _ in ("light", "dark"):
            assert serious_violations(page) == []
            page.locator("#theme").click()
        page.get_by_role("button", name="Acknowledge all 29 data_bad").press("Enter")
        page.keyboard.type("Switch replaced")
        page.keyboard.press("Enter")
        expect(page.locator("#events")).to_contain_text(re.compile("29 units.*Switch replaced"))
        assert page.evaluate("document.activeElement.dataset.key")
        waiting = [a for a in api.http.get("/api/alarms").json() if not a["acknowledged"]]
        assert [(a["hrsg"], a["name"]) for a in waiting] == [("GT27", "dew_point_crossed")]

        rows = page.locator("#events tbody tr")
        page.get_by_label("Unit", exact=True).select_option("GT27")
        expect(rows).to_have_count(3)
        page.get_by_label("Alarm", exact=True).select_option("dew_point_crossed")
        expect(rows).to_have_count(1)
        page.get_by_label("Last day").fill("2020-01-01")
        expect(page.locator(".note:has(+ #events)")).to_contain_text("No event fits")
        page.set_viewport_size({"width": 360, "height": 740})
        for path in ("/alarms", "/"):
            page.goto(path)
            expect(page.locator("#standing")).to_contain_text("30 units")
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert (page.errors, page.strangers) == ([], [])


def test_the_horn_says_when_it_is_blocked_and_sounds_by_priority_until_silenced(
    browser, plant, process
):
    plant.set(che_inlet_temperature=50)
    plant.config(service=SLOW, web=process.web)
    process.start()
    with new_page(browser, process.url) as page:
        page.add_init_script(LISTEN)
        # Playwright's own look at a page would count as the user's first click.
        session = page.context.new_cdp_session(page)

        def look(expression):
            return session.send("Runtime.evaluate", {"expression": expression})["result"].get(
                "value"
            )

        page.goto("/")
        until(lambda: look("!document.querySelector('#silence').hidden"))
        assert look("document.querySelector('#horn').textContent") == "Horn blocked: click to allow"
        assert look("tones.length") == 0
        page.mouse.click(5, 600)
        expect(page.locator("#horn")).to_have_text("Horn on")
        until(lambda: page.evaluate("tones") == [620, 620])

        page.get_by_role("button", name="Silence").click()
        page.goto("/alarms")
        expect(page.locator("#standing")).to_contain_text("unacknowledged")
        expect(page.locator("#silence")).to_be_hidden()
        assert page.evaluate("tones") == []
        page.mouse.click(5, 600)
        plant.set(che_inlet_temperature=41)
        until(lambda: page.evaluate("tones")[:6] == [880] * 6)
        process.http.post("/api/alarms/unit1/dew_point_crossed/acknowledge")
        expect(page.locator("#silence")).to_be_hidden()

        page.evaluate("tones.length = 0")
        process.finish()
        until(lambda: page.evaluate("tones")[:4] == [620] * 4)  # it repeats, with no service
        page.get_by_role("button", name="Silence").click()
        expect(page.locator("#silence")).to_be_hidden()


def test_a_group_has_one_headline_and_its_button_follows_its_members(browser, plant):
    units = [f"GT{number:02}" for number in range(1, 44)]
    plant.set(che_inlet_temperature=41)
    config = plant.config(GT27_ALARMS, service=SLOW, hrsg=units)

    def act(unit, action, **body):
        api.http.post(f"/api/alarms/{unit}/dew_point_crossed/{action}", json=body)

    shelving = {"comment": "Being checked", "duration": "1h"}
    with console_of(browser, config) as (api, page):
        act("GT01", "shelve", **shelving)
        page.goto("/")
        expect(page.locator("#standing")).to_contain_text("41 units: Flue gas is condensing")
        expect(page.locator("#standing")).to_contain_text("GT27: Flue gas has too little margin")
        expect(page.locator(".tile").last).to_have_attribute("data-hrsg", "GT01")
        act("GT02", "shelve", **shelving)
        act("GT01", "unshelve")
        expect(page.locator(".tile").last).to_have_attribute("data-hrsg", "GT02")
        page.get_by_role("button", name="Acknowledge all 41").press("Enter")
        page.keyboard.press("Enter")
        expect(page.locator("#standing")).to_contain_text("dew_point_crossed · acknowledged")
        states = {(a["hrsg"], a["name"]): a["state"] for a in api.http.get("/api/alarms").json()}
        assert states["GT01", "dew_point_crossed"] == "acknowledged"


def test_trend_links_that_are_relative_wrong_or_in_the_hour_that_repeats(browser, plant, history):
    history.add("2025-11-02T06:00Z", 120)
    config = plant.config(service=f'{SLOW}\ntimezone = "America/Chicago"')
    with console_of(browser, config) as (_, page):
        page.goto("/trend")
        expect(page).to_have_url(re.compile("hours=8"))
        page.get_by_role("button", name="Copy").click()
        expect(page).to_have_url(re.compile("from=.*to="))

        page.goto("/trend?from=2025-11-02T06:30Z&to=2025-11-02T07:20Z&mark=2025-11-02T01:45")
        expect(page.get_by_label("From", exact=True)).to_have_value("2025-11-02T00:30")
        expect(page.get_by_label("To", exact=True)).to_have_value("2025-11-02T02:20")
        assert page.evaluate("chart.layout.shapes.at(-1).x0") == "2025-11-02T01:45"

        page.goto("/trend?from=garbage")
        expect(page.locator(".note")).to_contain_text("garbage")
        page.locator("#wider").click()
        expect(page.locator(".note")).not_to_contain_text("garbage")


def test_an_alarm_opens_its_trend_and_the_link_can_be_shared(browser, plant, history):
    history.add(
        "2026-03-01T00:00Z", 600, che_inlet_temperature=lambda row: 41 if row == 300 else 100
    )
    login = f'[web.users.shift]\npassword_hash = "{hash_password("correct horse")}"'
    config = plant.config(login, service=f'{SLOW}\nunits = "us"\ntimezone = "America/Chicago"')

    def lines():
        every = page.locator("#chart").evaluate("chart => chart.data ?? []")
        return {t["name"]: [y for y in t["y"] if y is not None] for t in every if "name" in t}

    with console_of(browser, config) as (_, page):
        page.goto("/")
        sign_in(page, "shift")
        expect(page.locator(".card")).to_contain_text(
            re.compile(r"104\.3\s°F.*167\.\d\d\sMMBtu/h", re.S)
        )
        page.goto("/alarms")
        expect(page.locator("#events")).to_contain_text("margin is -1.9 °F; the limit is 0 °F")
        page.get_by_role(
            "link", name=re.compile("23:00:10: trend of unit1 dew_point_crossed")
        ).click()
        expect(page.get_by_label("From", exact=True)).to_have_value("2026-02-28T22:30")
        assert round(min(lines()["Dew-point margin"]), 1) == -1.9
        page.get_by_text("Signals and results").first.click()
        page.get_by_label("Fuel flow").check()
        expect(page).to_have_url(re.compile("fuel_flow"))
        assert serious_violations(page) == []

        link = page.url
        page.goto("about:blank")  # an open page would go to the login by itself
        page.context.clear_cookies()
        page.goto(link)
        assert serious_violations(page) == []
        sign_in(page, "shift")
        expect(page.get_by_label("To", exact=True)).to_have_value("2026-02-28T23:30")
        assert round(max(lines()["Fuel flow"])) == 95_240  # 12 kg/s in lb/h
        assert page.strangers == []


def test_an_open_page_follows_a_reload_and_stays_signed_in_through_a_restart(
    browser, plant, process, cli
):
    login = f'[web.users.wall]\npassword_hash = "{hash_password("correct horse")}"\n'
    config = plant.config(login, service=SLOW, web=process.web)
    process.start()
    with new_page(browser, process.url) as page:
        page.goto("/")
        sign_in(page, "wall")
        expect(page.locator(".card")).to_have_count(1)
        alarms = PROMPT_ALARMS.replace(
            "dew_point_approach = { ", "dew_point_approach = { limit = 60, "
        )
        plant.config(login, service=SLOW, web=process.web, hrsg=["unit1", "unit2"], alarms=alarms)
        cli("reload", config)
        expect(page.locator("[data-hrsg=unit2]")).to_contain_text("losing its margin")
        assert serious_violations(page) == []

        assert process.finish() == 0
        expect(page.locator("#lost")).to_be_visible()
        process.start()
        expect(page.locator("#lost")).to_be_hidden()
        page.get_by_role("link", name="Changes").click()
        expect(page.locator("#entries")).to_contain_text(
            re.compile(r"alarms\.dew_point_approach\.limit: not set → 60.*loginwallFrom 127")
        )
