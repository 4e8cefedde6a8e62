import os
import signal
import subprocess
import sys

STUCK = """
import signal, subprocess, sys, time
import pytest

@pytest.fixture
def stuck():
    yield
    time.sleep(1000)

@pytest.mark.timeout(0.5)
def test_stuck_twice_and_then_in_a_fixture(stuck):
    try:
        time.sleep(1000)
    finally:
        time.sleep(1000)

def test_a_child_hears_ctrl_c():
    code = "import signal; print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)"
    assert subprocess.check_output([sys.executable, "-S", "-c", code]).strip() == b"True"
"""


def test_a_run_in_the_background_ends_whatever_its_tests_wait_for(tmp_path, pytestconfig):
    (tmp_path / "test_stuck.py").write_text(STUCK)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "pytest_timeout", "-p", "tests.conftest"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(pytestconfig.rootpath), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "1 failed, 1 passed, 1 error" in done.stdout
