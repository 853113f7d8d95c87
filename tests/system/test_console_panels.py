"""A panel shows the answer to its present question, whatever is delayed, reordered or fails."""

import csv
import re
import subprocess
import sys
from datetime import datetime
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import held_requests, new_page, when
from tests.support.history import History
from tests.support.plant import Plant, running_service

pytestmark = pytest.mark.slow
PRICES = "[prices]\nheat_per_mwh = 20\npower_per_mwh = 80\n"
# The reference case gives 49.14 MW. It ran from 1 to 7 March, and stood still for the next week.
WEEKS_HEAT = re.compile(r"Recovered heat8,2[4-7]\d\sMWh")
RUNNING, STANDSTILL = "from=2026-03-01&to=2026-03-07", "from=2026-03-08&to=2026-03-14"
A_MORNING = "/trend?from=2026-03-02T08:00&to=2026-03-02T12:00"


@pytest.fixture(scope="module")
def console(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("panels")
    plant = Plant(folder).start()
    history = History(folder, cli=None)
    export = history.write("2026-03-01T00:00Z", 336, every=3600, running=lambda row: int(row < 168))
    backfill = [sys.executable, "-m", "hrsg_monitor", "backfill", history.config, export]
    subprocess.run(backfill, check=True, capture_output=True)
    with running_service(plant.config(PRICES, service='interval = "2s"')) as api:
        yield browser, api.url
    plant.stop()


@pytest.fixture
def page(console):
    with new_page(*console) as page:
        yield page
        assert page.faults == []


def note_of(page, panel):
    return page.locator(f".note:has(+ {panel})")


def asked(page, route):
    return [url for url in page.asked if f"/{route}?" in url]


def in_address(page):
    return {key: value for key, [value] in parse_qs(urlsplit(page.url).query).items()}


def test_a_standstill_is_zero_and_a_period_with_no_data_says_so(page):
    page.goto(f"/history?{RUNNING}&a-from=2026-03-01&a-to=2026-03-07&b-from=2026-03-08")
    expect(page.locator("#whole")).to_contain_text(WEEKS_HEAT)
    expect(page.locator("#total")).to_contain_text(re.compile(r"8,2\d\d\sMWh \(100\s% covered"))
    assert page.evaluate("totals.data[0].customdata") == ["100\u00a0%"]  # a week, by month
    page.get_by_label("Period B, last day").fill("2026-03-14")
    expect(page.locator("#comparison")).to_contain_text(re.compile(r"heat8,2\d\d\sMWh0\sMWh−8,2"))

    page.get_by_label("Last day", exact=True).fill("2026-03-14")
    page.get_by_label("First day", exact=True).fill("2026-03-08")
    expect(page.locator("#whole")).to_contain_text(re.compile(r"Recovered heat0\.0\sMWh"))
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert download.value.suggested_filename == "unit1-totals-2026-03-08-to-2026-03-14.csv"
    [row] = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (row["recovered_heat_mwh"], row["currency"]) == ("0", "EUR")

    page.get_by_label("Figure", exact=True).select_option("running_h")
    page.get_by_label("Period", exact=True).select_option("day")
    page.get_by_label("Last day", exact=True).fill("2026-03-16")
    page.reload()
    when(page, lambda: page.evaluate("totals.data?.[0].y") == [0] * 7 + [None] * 2)
    assert page.evaluate("totals.data[1].y") == [None] * 7 + [0] * 2  # the marks of no data
    expect(page.get_by_label("Figure", exact=True)).to_have_value("running_h")

    page.get_by_label("First day", exact=True).fill("2026-03-15")
    for panel in ("#whole", "#by-period"):
        expect(note_of(page, panel)).to_have_text("Nothing is stored for this period.")
        expect(page.locator(panel)).to_be_hidden()


def test_typed_dates_send_one_request_and_wrong_ones_send_none(page):
    page.clock.install()
    page.goto(f"/history?{STANDSTILL}")
    expect(page.locator("#condition")).to_have_attribute("aria-busy", "false")
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    page.asked.clear()

    def type_date(label, digits):
        page.get_by_label(label, exact=True).click(position={"x": 15, "y": 15})
        for key in digits:
            page.keyboard.press(key)
            page.clock.run_for(200)

    type_date("First day", "03012026")
    type_date("Last day", "03072026")
    expect(page.locator("#condition")).to_have_attribute("aria-busy", "true")
    page.clock.run_for(1000)
    expect(page.locator("#whole")).to_contain_text(WEEKS_HEAT)
    expect(page.locator("#condition")).to_have_attribute("aria-busy", "false")
    assert [urlsplit(url).query for url in asked(page, "fouling")] == [
        "from=2026-03-01&to=2026-03-08"
    ]

    page.asked.clear()
    for digits, message in (
        ("02202026", "The last day is before the first day."),
        ("0307202", "The last day must be in the years 1971 to 2199."),
        ("02302026", "The last day is not a whole date, or there is no such day."),
    ):
        type_date("Last day", digits)
        page.clock.run_for(5000)
        expect(page.locator("#days [role=alert]")).to_contain_text(message)
        expect(page.locator("#verdict")).to_be_hidden()
    assert asked(page, "fouling") + asked(page, "totals") == []
    assert page.locator("#download").get_attribute("href") is None
    expect(note_of(page, "#comparison")).to_have_text("Nothing is stored for either period.")


def test_a_late_answer_loses_and_a_failure_stays_in_its_own_panel(page):
    page.goto(f"/history?{STANDSTILL}")
    whole = page.locator("#whole")
    expect(whole).to_contain_text("Recovered heat0.0")
    held = held_requests(page, r"/totals\?from=2026-03-0[12]&to=2026-03-15$")
    for day, count in (("2026-03-02", 2), ("2026-03-01", 4)):
        page.get_by_label("First day", exact=True).fill(day)
        when(page, lambda count=count: len(held) == count)
    expect(whole).to_have_attribute("aria-busy", "true")
    for route in reversed(held):
        route.continue_()
    expect(whole).to_have_attribute("aria-busy", "false")
    expect(whole).to_contain_text(WEEKS_HEAT)
    assert [route.request.failure for route in held[:2]] == ["net::ERR_ABORTED"] * 2
    page.unroute_all()

    page.route("**/fouling?*", lambda route: route.fulfill(status=503, json={"detail": "Busy."}))
    page.get_by_label("Last day", exact=True).fill("2026-03-01")
    expect(whole).to_contain_text(re.compile(r"Recovered heat1,1[78]\d\sMWh"))
    expect(note_of(page, "#condition")).to_have_text("✕ Busy. Trying again…")
    expect(page.locator("#verdict")).to_be_hidden()
    page.unroute_all()
    expect(page.locator("#verdict")).to_be_visible()

    page.route("**/fouling?*", lambda route: route.fulfill(json={}))
    page.get_by_label("Last day", exact=True).fill("2026-03-02")
    expect(note_of(page, "#condition")).to_contain_text("This part of the page has a fault")
    assert len(asked(page, "fouling")) == 1 + asked(page, "fouling").index(
        asked(page, "fouling")[-1]
    )  # a fault of a script is not tried again
    page.faults.pop()


def test_a_held_arrow_key_leaves_one_what_if_request_and_updates_go_on(page):
    page.goto("/units/unit1")
    table, slider = page.locator("#what-if"), page.get_by_label("The gas leaves at")
    expect(table).to_contain_text("MW")
    under_way = set()
    page.on("request", lambda request: "what-if" in request.url and under_way.add(request))
    page.on("requestfailed", lambda request: under_way.discard(request))
    page.on("requestfinished", lambda request: under_way.discard(request))
    held = held_requests(page, "what-if")
    slider.fill("10")
    when(page, lambda: held)
    for _ in range(100):
        slider.press("ArrowRight")
    when(page, lambda: held[-1].request.url.endswith("=60") and len(under_way) == 1)
    expect(table).to_have_attribute("aria-busy", "true")
    clock = page.locator("#clock")
    expect(clock).not_to_have_text(clock.text_content())
    expect(page.locator("#lost")).to_be_hidden()

    held[-1].abort()
    expect(note_of(page, "#what-if")).to_contain_text("The service does not answer.")
    expect(table).to_be_hidden()
    page.unroute_all(behavior="ignoreErrors")
    slider.fill("50")
    expect(table).to_contain_text(re.compile(r"Heat33\.\d\d\sMW−15\.5\d\sMW"))


def test_a_trend_of_the_newest_hours_advances(page):
    page.goto("/trend?hours=8")
    end = when(page, lambda: page.evaluate("chart.layout?.xaxis.range[1]"))
    when(page, lambda: page.evaluate("chart.layout.xaxis.range[1]") > end)
    assert in_address(page)["hours"] == "8"


def test_a_zoom_on_a_units_page_outlasts_updates(page):
    page.goto("/units/unit1")
    trend = page.locator("#trend")
    expect(trend.locator(".nsewdrag").first).to_be_attached()
    trend.scroll_into_view_if_needed()
    area = trend.locator(".nsewdrag").first.bounding_box()
    x, y = area["x"] + area["width"] / 2, area["y"] + area["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 100, y, steps=5)
    page.mouse.up()

    def minutes():
        start, end = map(datetime.fromisoformat, trend.evaluate("p => p.layout.xaxis.range"))
        return (end - start).total_seconds() / 60

    last = trend.evaluate("plot => plot.data[0].x.at(-1)")
    when(page, lambda: trend.evaluate("plot => plot.data[0].x.at(-1)") != last)
    assert minutes() == pytest.approx(60 * 100 / area["width"], abs=1)
    page.mouse.dblclick(x, y)
    when(page, lambda: minutes() >= 59)


def test_every_total_has_the_same_keys_whatever_the_period_holds(page):
    def keys(first, last):
        found = page.request.get(f"/api/hrsg/unit1/totals?from={first}&to={last}").json()
        return list(found), {name: list(figure) for name, figure in found["figures"].items()}

    running = keys("2026-03-01", "2026-03-08")
    assert "value_backpressure" in running[1]
    assert running == keys("2026-03-08", "2026-03-15") == keys("2020-01-01", "2020-01-08")


def test_a_trends_link_holds_its_zoom_and_its_hidden_lines(page):
    fields = "che_inlet_temperature,dew_point_c,che_outlet_temperature"
    page.goto(f"{A_MORNING}&fields={fields},dewpoint")
    expect(page.locator("main")).to_contain_text("does not have: “dewpoint”")
    page.locator(".legendtoggle").nth(2).click()
    expect(page).to_have_url(re.compile("hidden=che_outlet_temperature"))
    area = page.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(area["x"] + 101, area["y"] + 20)
    page.mouse.down()
    page.mouse.move(area["x"] + 400, area["y"] + 150, steps=4)
    page.mouse.up()
    expect(page).to_have_url(re.compile("y=che_inlet_temperature"))
    expect(page.locator("#chart")).to_have_attribute("aria-busy", "false")
    look = "[chart.layout.xaxis.range, chart.layout.yaxis.range, chart.data.map(t => t.visible)]"
    times, degrees, visible = page.evaluate(look)
    link = page.url
    assert in_address(page)["from"] == times[0].replace(" ", "T")  # with its seconds

    page.mouse.dblclick(area["x"] + 300, area["y"] + 100)
    expect(page.get_by_label("From", exact=True)).to_have_value("2026-03-02T08:00")
    assert "y" not in in_address(page)
    page.get_by_role("button", name="Zoom in").press("Enter")
    expect(page.get_by_label("To", exact=True)).to_have_value("2026-03-02T11:00")

    page.goto(link)
    expect(page.locator(".legendtoggle")).to_have_count(3)
    assert page.evaluate(look) == [times, pytest.approx(degrees, rel=1e-4), visible]
