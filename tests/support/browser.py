import os
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.places import program

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@contextmanager
def chromium_page(origin):
    """A page in real Chromium. `page.errors` and `page.strangers` gather what must stay empty."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program(os.environ.get("CHROMIUM", "chromium")), args=QUIET
        )
        page = browser.new_page(base_url=origin, viewport={"width": 1366, "height": 850})
        page.set_default_timeout(60_000)
        page.errors, page.strangers = [], []
        page.on(
            "console", lambda message: message.type == "error" and page.errors.append(message.text)
        )
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on(
            "request",
            lambda request: (
                request.url.startswith((origin, "data:", "blob:"))
                or page.strangers.append(request.url)
            ),
        )
        yield page
        browser.close()
