"""python -m benchmarks.pages.screenshot [FILE.png]

Starts `beamwatch demo`, waits until it has found its crack, and takes docs/screenshot.png again.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from benchmarks.pages.browser import DRAWN, chromium, new_tab
from benchmarks.service.rig import free_port, is_listening, wait_for

SETTLE_MS = 6000  # a few more records, so that the figures are full
MARGIN = 14


def take(picture: Path) -> None:
    port = free_port()
    command = [sys.executable, "-m", "beamwatch", "demo", "--listen", f"127.0.0.1:{port}"]
    with subprocess.Popen(command) as demo, chromium() as browser:
        try:
            wait_for(lambda: is_listening(port))
            page = new_tab(browser, height=1100)
            page.goto(f"http://127.0.0.1:{port}")
            page.wait_for_selector("#verdict.damaged")
            page.wait_for_function(DRAWN)
            page.wait_for_timeout(SETTLE_MS)
            bottom = page.evaluate("document.getElementById('signals').getBoundingClientRect().bottom")
            width = page.evaluate("document.body.clientWidth")
            page.screenshot(path=picture, clip={"x": 0, "y": 0, "width": width, "height": bottom + MARGIN})
        finally:
            demo.terminate()
    print(f"Wrote {picture}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument(
        "picture", nargs="?", type=Path, default=Path(__file__).parents[2] / "docs/screenshot.png"
    )
    take(parser.parse_args().picture)
