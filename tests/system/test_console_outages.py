"""The console while the real `run` is stopped, started again, or hangs."""

import re
import signal

import pytest
from playwright.sync_api import expect

from hrsg_monitor.credentials import hash_password
from tests.support.browser import held_requests, new_page, sign_in, when

pytestmark = pytest.mark.slow


def test_values_from_before_a_restart_stay_grey_until_its_first_cycle(browser, plant, process):
    login = f'[web.users.shift]\npassword_hash = "{hash_password("correct horse")}"'
    plant.config(login, service='interval = "1s"', web=process.web)
    process.start()
    with new_page(browser, process.url) as page:
        page.goto("/units/unit1")
        sign_in(page, "shift")
        results = page.get_by_label("The cold end")
        expect(results).to_contain_text(re.compile(r"57\.9\sK"))
        expect(page.locator("#trend .point").first).to_be_attached()

        assert process.finish() == 0
        expect(page.locator("#lost")).to_contain_text(re.compile(r"No updates since .*\sUTC\."))
        page.get_by_role("button", name="8 hours").click()
        expect(page.locator(".note:has(+ #trend)")).to_contain_text("does not answer")
        expect(page.locator("#trend")).to_be_hidden()
        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("#failure")).to_contain_text("You are still signed in.")

        # The service's own answer from before its first cycle is held for as long as is needed.
        held, plant.silent, process.ready_path = held_requests(page, "/console"), True, "/healthz"
        process.start()
        cookies = {cookie["name"]: cookie["value"] for cookie in page.context.cookies()}
        process.http.cookies.update(cookies)
        early = process.http.get("/api/console?hrsg=unit1").json()
        assert early["units"] == []
        plant.silent = False
        page.route(re.compile("/console"), lambda route: route.fulfill(json=early))
        for route in held:
            route.abort()
        expect(page.locator("#lost")).to_contain_text("its first cycle is still to come")
        expect(results).to_have_css("opacity", "0.4")
        expect(page.locator("#alarm-summary")).not_to_contain_text("No alarms")

        page.unroute_all()
        expect(results).to_have_css("opacity", "1")
        expect(page.locator("#trend")).to_be_visible()
        assert page.faults == []


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="this system cannot stop a process")
def test_the_horn_sounds_ten_seconds_after_the_service_hangs(browser, plant, process):
    plant.config(service='interval = "5s"', web=process.web)
    process.start()
    with new_page(browser, process.url) as page:
        page.clock.install()
        page.goto("/")
        expect(page.locator("#alarm-summary")).to_have_text("No alarms")
        # From here on, the page's time passes only when the test says so.
        page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)

        def is_fresh():
            page.clock.run_for(500)
            return page.locator("#lost").is_hidden() and page.locator("#silence").is_hidden()

        when(page, is_fresh)
        process.process.send_signal(signal.SIGSTOP)
        page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        page.clock.run_for(6000)
        assert page.locator("#lost").is_visible()
        assert page.locator("#silence").is_hidden()
        page.clock.run_for(4500)
        assert page.locator("#silence").is_visible()
        process.process.send_signal(signal.SIGCONT)
        when(page, is_fresh)
