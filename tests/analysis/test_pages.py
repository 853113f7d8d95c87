"""The report and the sweep's page, in a real browser."""

import pytest
from playwright.sync_api import expect

from hrsg_simulators.seasons import Season
from tests.support.browser import chromium_page

pytestmark = pytest.mark.slow
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
WIDTH = "document.documentElement.scrollWidth"
# The browser keeps only the rules that it understands.
PAGE_RULES = """[...document.styleSheets[0].cssRules]
    .filter((rule) => rule instanceof CSSPageRule).map((rule) => rule.cssText).join()"""


def test_the_report_fits_a_phone_and_numbers_its_printed_pages(cli, tmp_path):
    config, export = Season("heat-pump", days=3).write(tmp_path)
    text = config.read_text()
    long_name = "a_unit_whose_long_name_cannot_be_broken_at_any_space"
    config.write_text(text + text[text.index("[hrsg.unit1]") :].replace("unit1", long_name))
    cli("backfill", config, export)
    path = tmp_path / "report.html"
    cli("report", config, "--output", path)
    with chromium_page(path.as_uri()) as page:
        phone = page.context.browser.new_page(**PHONE)
        phone.goto(path.as_uri())
        expect(phone.locator(".js-plotly-plot").last).to_be_visible()
        assert phone.evaluate(WIDTH) == 390
        assert phone.locator(".draglayer .drag").count() == 0  # nothing catches a swipe
        assert "counter(page)" in phone.evaluate(PAGE_RULES)


def test_a_sweeps_page_states_its_inputs_and_lets_the_reader_choose_the_x_axis(cli, tmp_path):
    path = tmp_path / "sweep.html"
    cli(
        *("sweep", "--fuel=CH4=100", "--air-moisture=0.01", "--che-inlet-temperature=212 degF"),
        *("--che-outlet-temperature=20,30,40", "--excess-air=1:4:0.5", "--output", path),
    )
    with chromium_page(path.as_uri()) as page:
        page.set_viewport_size(PHONE["viewport"])
        page.goto(path.as_uri())
        expect(page.get_by_role("row", name="--che-inlet-temperature 212 degF")).to_be_visible()
        expect(page.locator("body")).to_contain_text(
            "“Efficiency gain Δη” is left out. It needs --hrsg-inlet-temperature"
        )
        chart = page.locator(".js-plotly-plot").first
        expect(chart.locator(".scatterlayer .trace")).to_have_count(3)
        page.get_by_label("Along the x axis").select_option(index=1)
        expect(chart.locator(".scatterlayer .trace")).to_have_count(7)
        expect(chart.locator(".xtitle")).to_contain_text("t₂, °C")
        assert page.evaluate(WIDTH) == 390
        assert (page.errors, page.strangers) == ([], [])
