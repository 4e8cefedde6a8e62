"""`beamwatch demo` as a visitor meets it: real processes, sockets, estimators and browser."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from typing import get_args

import psutil
import pytest
from playwright.sync_api import expect

from monitor.config.simulation import FaultKind
from tests.support import free_port, is_listening, wait_for


@contextmanager
def demo(folder):
    port = free_port()
    with subprocess.Popen(
        [sys.executable, "-m", "beamwatch", "demo", "--listen", f"127.0.0.1:{port}"],
        cwd=folder, env=os.environ | {"TMPDIR": str(folder)}, start_new_session=True,
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
    ) as process:  # fmt: skip
        try:
            wait_for(lambda: is_listening(port))
            yield process, port
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def places(page):
    """Of the damage in the verdict, in mm."""
    told = page.locator(".facts div", has_text="Where").locator("b").all_inner_texts()
    return sorted(int(re.match(r"\d+", text)[0]) for text in told)


@pytest.mark.timeout(400)
def test_the_demo_finds_its_own_crack_and_then_the_visitors(tab, tmp_path):
    with demo(tmp_path) as (process, port):
        page = tab.open(f"http://127.0.0.1:{port}", wait=False)  # the beam is healthy for a short while only
        expect(page.locator("#verdict")).to_have_attribute("data-state", "healthy")
        expect(page.locator("#verdict")).to_have_attribute("data-state", "damaged")
        expect(page.locator("#alarm")).to_be_visible()
        assert places(page) == [pytest.approx(259, abs=20)]

        page.get_by_role("button", name="Repair").click()
        page.get_by_role("button", name="Warm").click()
        page.get_by_role("slider").first.press("ArrowLeft")
        page.get_by_role("button", name="Cut").click()
        expect(page.locator("#truth")).to_contain_text(re.compile(r"truth:\s*cut at 830 mm.*40\s°C", re.S))
        expect(page.locator("#along text.truth")).to_have_text("830 mm")
        wait_for(lambda: places(page) == [pytest.approx(830, abs=20)], 120)

        expect(page.get_by_role("combobox").last.locator("option")).to_have_text(list(get_args(FaultKind)))
        page.get_by_role("button", name="Break").click()
        expect(page.locator("#quality")).to_contain_text("Sensor 4 (800 mm): dead")

        page.locator("#alarm").click()
        page.get_by_role("textbox").fill("Seen")
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.locator("#log")).to_contain_text("acknowledged. Note: Seen")
        page.goto("about:blank")

        os.killpg(process.pid, signal.SIGINT)  # as a terminal sends it
        said, complained = process.communicate(timeout=60)
    assert re.search(r"healthy: .*Cut at 259 mm.*ALARM.*damaged: .*2\d\d mm", said, re.S)
    assert (process.returncode, "Traceback" in complained) == (0, False), complained
    assert "diagnosis:" not in complained
    assert not list(tmp_path.glob("beamwatch-demo-*"))


def test_a_killed_monitor_leaves_its_port_free(tmp_path):
    with demo(tmp_path) as (process, port):
        wait_for(lambda: len(psutil.Process(process.pid).children()) > 1)
        process.stdout.readline()
        process.kill()
        assert wait_for(lambda: not is_listening(port))
