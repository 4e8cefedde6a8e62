import os
import subprocess
import sys

import pytest


@pytest.fixture
def python(tmp_path, pytestconfig):
    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)}
        return subprocess.run(
            [sys.executable, *words],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ("sensors.py", ["-c", "import beamwatch"]),
        ("sensors/__init__.py", ["-c", "import sensors, beamwatch"]),
        ("monitor.py", ["-c", "from beamwatch import analyze"]),
        ("monitor.py", ["-m", "beamwatch", "run"]),
    ],
)
def test_a_users_own_module_that_hides_ours_is_named(tmp_path, python, own, words):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    last_line = python(*words).stderr.splitlines()[-1]
    assert f"{tmp_path / own.partition('/')[0]} hides" in last_line and "Rename it" in last_line


def test_a_gateway_that_only_publishes_may_be_called_monitor(tmp_path, python):
    (tmp_path / "monitor.py").write_text("from beamwatch import Publisher\nprint(Publisher.__name__)")
    assert python("monitor.py").stdout == "Publisher\n"
