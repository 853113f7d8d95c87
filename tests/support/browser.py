import os
import re
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.places import PEERS, program, unavailable
from tests.support.plant import running_service
from tests.support.waiting import until

expect.set_options(timeout=60_000)
# A hidden window needs none of Chromium's own pages, which cost more than the page under test.
# The list replaces Playwright's, and so it also names what would reach for the network.
UNUSED_FEATURES = (
    "InitialWebUI,PreloadTopChromeWebUI,SpareRendererForSitePerProcess,WebUIOmniboxAimPopup,"
    "WebUIOmniboxFullPopup,WebUIOmniboxPopup,WebUIReloadButton,PaintHolding,AimEnabled,"
    "HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LensOverlay,MediaRouter,"
    "NetworkTimeServiceQuerying,OptimizationHints,PreconnectToSearch"
)
QUIET = [
    f"--disable-features={UNUSED_FEATURES}",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--autoplay-policy=document-user-activation-required",  # as on a desktop
]


# axe keeps the page so busy that its updates stop, and the page would then dim its values on
# purpose. So it is checked in its full colours.
RUN_AXE = """async () => {
  const undimmed = document.head.appendChild(document.createElement("style"));
  undimmed.textContent = ".live, [aria-busy] { opacity: 1 !important; filter: none !important }";
  const { violations } = await axe.run({ resultTypes: ["violations"], preload: false });
  undimmed.remove();
  return violations;
}"""


def serious_violations(page):
    """Of the rules of accessibility, as axe-core finds them."""
    axe = PEERS / "node/node_modules/axe-core/axe.min.js"
    if not axe.exists():
        unavailable("tests/peers/fetch.sh could not bring axe-core")
    page.evaluate(axe.read_text(encoding="utf-8") + ";0")
    found = page.evaluate(RUN_AXE)
    return [
        (page.url, rule["id"], node["html"][:150])
        for rule in found
        for node in rule["nodes"][:3]
        if rule["impact"] in ("serious", "critical")
    ]


@contextmanager
def real_browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program(os.environ.get("CHROMIUM", "chromium")), args=QUIET
        )
        yield browser
        browser.close()


@contextmanager
def new_page(browser, origin, **options):
    """`page.errors`, `page.faults` of scripts, and `page.strangers` gather what must stay empty."""
    options = {"viewport": {"width": 1366, "height": 850}, "locale": "en-US"} | options
    page = browser.new_page(base_url=origin, **options)
    page.set_default_timeout(60_000)
    page.errors, page.faults, page.strangers, page.asked = [], [], [], []

    def on_fault(error):
        page.faults.append(str(error))
        page.errors.append(str(error))

    def on_request(request):
        is_own = request.url.startswith((origin, "data:", "blob:"))
        (page.asked if is_own else page.strangers).append(request.url)

    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", on_fault)
    page.on("request", on_request)
    yield page
    page.unroute_all(behavior="ignoreErrors")
    page.close()


@contextmanager
def chromium_page(origin, **options):
    """A page in a real browser of its own."""
    with real_browser() as browser, new_page(browser, origin, **options) as page:
        yield page


@contextmanager
def console_of(browser, config):
    """The API and a page of a service in this process, which starts much faster than `run`."""
    with running_service(config) as api, new_page(browser, api.url) as page:
        yield api, page
        assert page.faults == []


def when(page, condition):
    """Like `until`, but the page's events are handled meanwhile."""
    return until(lambda: page.wait_for_timeout(10) or condition())


def held_requests(page, pattern):
    """From now on such requests wait in this list, for the test to answer in any order."""
    held = []
    page.route(re.compile(pattern), lambda route: held.append(route))
    return held


def width_of(page):
    return page.evaluate("document.documentElement.scrollWidth")


def sign_in(page, name):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill("correct horse")
    page.get_by_role("button", name="Sign in").click()
