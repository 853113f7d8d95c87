"""The console and the report, in real Chromium."""

import csv
import re
import signal
from datetime import datetime

import pytest
from playwright.sync_api import expect

from hrsg_monitor.credentials import hash_password
from tests.support.browser import console_of, new_page, sign_in, width_of
from tests.support.places import ROOT
from tests.support.waiting import until

pytestmark = pytest.mark.slow
PAGES = ["/", "/units/unit1", "/alarms", "/trend", "/history", "/changes", "/diagnostics"]


def test_the_demo_from_its_crossing_to_a_lost_connection(browser, process):
    process.arguments = ["demo", "--port", str(process.port), "--data-dir", "demo"]
    with new_page(browser, process.url) as page:
        process.start()
        page.goto("/")
        card = page.locator("[data-hrsg=unit1]")
        expect(card).to_contain_text("Flue gas is condensing before the exchanger")
        expect(page.locator("[data-hrsg=unit2]")).to_contain_text(
            re.compile(r"\d\d\.\d\sK.*95 %: .*Recovering water.*No alarms", re.DOTALL)
        )

        card.get_by_role("link").press("Enter")  # by keyboard from here on
        expect(page.locator("#fuel")).to_contain_text(re.compile(r"CH49\d\.\d\d\s%"))
        page.get_by_role("button", name="Acknowledge unit1 dew_point_crossed").press("Enter")
        page.keyboard.type("Recirculation opened")
        page.keyboard.press("Enter")
        until(lambda: process.alarm("dew_point_crossed")["acknowledged"])
        process.wait_for_state("dew_point_crossed", "normal")
        expect(page.locator("#trend .point").first).to_be_attached()

        start, end = page.locator("#trend").evaluate("plot => plot.layout.xaxis.range")
        assert (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds() < 185

        page.goto("/alarms")
        expect(page.locator("#events")).to_contain_text("“Recirculation opened”")
        until(lambda: "A simulated past year: it is on" in process.log)
        page.goto("/history")
        expect(page.locator("#verdict")).to_contain_text(re.compile("Fouling.*as after a wash"))
        expect(page.locator("main")).to_contain_text("its past year are simulated")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV").click()
        assert len(list(csv.DictReader(download.value.path().read_text().splitlines()))) >= 12

        page.set_viewport_size({"width": 360, "height": 740})
        for path in PAGES:
            page.goto(path)
            expect(page.locator("#clock")).not_to_be_empty()
            expect(page.locator("[aria-busy=true]")).to_have_count(0)
            assert width_of(page) <= 360, path
        assert (page.errors, page.strangers) == ([], [])

        process.process.send_signal(signal.SIGSTOP)
        expect(page.get_by_role("alert")).to_contain_text("No updates since")
        expect(page.locator("#tags")).to_have_css("opacity", "0.4")
        process.process.send_signal(signal.SIGCONT)
        expect(page.locator("#lost")).to_be_hidden()
    assert process.finish() == 0
    for shown in (
        "Dew point",
        "Dew-point margin",
        "Δd",
        "Efficiency gain",
        "Recovered heat",
        "CO₂ factor",
        "crossed raised",
        "crossed cleared",
    ):
        assert shown in process.log


def test_signing_in_fahrenheit_what_if_shelving_and_text_that_stays_text(browser, plant):
    name = "<img src=x onerror=alert(1)> #1"
    users = (
        f'[web.users.shift]\npassword_hash = "{hash_password("correct horse")}"\nrole = "operator"'
    )
    plant.set(che_inlet_temperature=41)
    config = plant.config(users, hrsg=f'"{name}"', service='interval = "500ms"\nsite = "<b>north"')
    with console_of(browser, config) as (api, page):
        page.goto("/")
        sign_in(page, "shift")
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("h1")).to_have_text(name)
        inlet = page.locator("[data-margin=dew_point_margin_k]")
        expect(inlet).to_contain_text(
            re.compile(r"41\.0\s°C.*▲ 1\.1\sK below.*42\.1\s°C", re.DOTALL)
        )
        page.locator("#scale").click()
        expect(inlet).to_contain_text(
            re.compile(r"105\.8\s°F.*▲ 1\.9\s°F below.*107\.7\s°F", re.DOTALL)
        )
        page.locator("#theme").click()
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")

        page.get_by_role("button", name="Shelve").click()
        page.get_by_label("Reason").fill("<script>alert(1)</script>")
        page.locator("#action-confirm").click()
        expect(page.locator("#unit-alarms")).to_contain_text("· active, shelved until")
        plant.set(che_inlet_temperature=100)
        expect(page.locator("#unit-alarms")).to_contain_text("not active, shelved until")
        expect(page.locator("#unit-alarms")).not_to_contain_text("is condensing before")
        page.get_by_label("The gas leaves at").fill("50")
        expect(page.locator("#what-if-rows")).to_contain_text(
            re.compile(r"Heat33\.\d\d\sMW−15\.5\d\sMW")
        )
        page.goto("/alarms")
        expect(page.locator("#events")).to_contain_text("“<script>alert(1)</script>”")
        assert page.locator("main img, main script, header b").count() == 0

        page.goto("/")
        for running, words in ((0, "Offline: process alarms"), (1, "alarms are suppressed until")):
            plant.set(running=running)
            expect(page.locator(".card")).to_contain_text(words)

        plant.set(hrsg_inlet_temperature=1372)
        page.goto("/diagnostics")
        expect(page.locator("#tags")).to_contain_text("2,502 °F is outside 32 to 1,832 °F")
        assert (page.errors, page.strangers) == ([], [])
        page.get_by_role("button", name="Sign out").click()
        expect(page).to_have_url(re.compile(f"^{api.url}/login"))


@pytest.mark.parametrize("kind", ["report", "sweep"])
def test_files_with_charts_stand_alone(browser, history, cli, kind):
    path, name = history.folder / "page.html", "<i>one"
    if kind == "report":
        history.configure(hrsg=f'"{name}"')
        history.add("2026-03-01T00:00Z", 600, che_outlet_temperature=lambda row: 30 + row % 9)
        cli("report", history.config, "--output", path)
    else:
        inputs = [
            "--che-inlet-temperature=100",
            "--che-outlet-temperature=20,30,40,50",
            "--excess-air=1:4:0.5",
            "--air-moisture=0.01",
        ]
        cli(
            "sweep",
            "--fuel=CH4=100",
            *inputs,
            "--method=both",
            "--result=delta_d_g_kg",
            "--output",
            path,
        )
    with new_page(browser, path.as_uri()) as page:
        page.goto(path.as_uri())
        expect(page.locator(".js-plotly-plot")).to_have_count(4 if kind == "report" else 1)
        if kind == "report":
            expect(page.locator("h2").first).to_contain_text(name)
            expect(page.locator("body")).to_contain_text("air_moisture = 0.01")
            assert page.pdf().startswith(b"%PDF")
        else:
            expect(page.locator(".scatterlayer .trace")).to_have_count(8)
        assert (page.errors, page.strangers) == ([], [])


def test_the_reports_first_page_fits_a_sheet_of_letter_and_of_a4(browser, cli, tmp_path):
    config, path = tmp_path / "plant.toml", tmp_path / "report.html"
    cli("init", config, "--from", ROOT / "examples/export.csv")
    cli("backfill", config, ROOT / "examples/export.csv")
    cli("report", config, "--output", path)
    a4_width, letter_height = ((210 - 24) * 96 / 25.4, (279.4 - 28) * 96 / 25.4)  # in pixels
    with new_page(browser, path.as_uri()) as page:
        page.emulate_media(media="print")
        page.set_viewport_size({"width": int(a4_width), "height": 800})
        page.goto(path.as_uri())
        first = page.locator("section").first
        expect(first).to_contain_text(
            re.compile("earned about.*at example prices.*Fouling.*14 February.*wash", re.S)
        )
        assert first.bounding_box()["y"] + first.bounding_box()["height"] < letter_height
        assert page.evaluate("document.documentElement.scrollWidth") <= a4_width
