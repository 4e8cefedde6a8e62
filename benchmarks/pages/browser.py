"""Chromium, as found on the PATH."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

DRAWN = "() => window.Bokeh?.documents.length && Bokeh.documents.every(d => d.is_idle)"
PATIENCE_MS = 120_000


@contextmanager
def chromium() -> Iterator[Browser]:
    path = shutil.which("chromium") or sys.exit("chromium is not on the PATH. Install it first.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def new_tab(browser: Browser, height: int = 900) -> Page:
    page = browser.new_page(viewport={"width": 1440, "height": height})
    page.set_default_timeout(PATIENCE_MS)
    return page
