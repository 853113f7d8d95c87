import pytest

from tests.support.browser import real_browser


@pytest.fixture(scope="module")
def browser():
    """It ends with its module, because Playwright's event loop would block later async tests."""
    with real_browser() as browser:
        yield browser
