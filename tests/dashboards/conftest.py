import pytest

from tests.dashboards.stand import Tab, chromium


@pytest.fixture(scope="module")
def browser():
    """No wider than a module: while Playwright runs, this thread can run no other event loop."""
    with chromium() as started:
        yield started


@pytest.fixture
def tab(browser):
    """Every test that uses one also shows that there was no console error and no outside request."""
    opened = Tab(browser)
    yield opened
    complaints = list(opened.complaints)
    opened.context.close()
    assert complaints == []
