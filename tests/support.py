"""What tests in several folders need."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.service.rig import free_port, is_listening, wait_for
from monitor.config.beam import BeamConfig
from monitor.config.file import convert

REFERENCE_BEAM = {
    "name": "lab",
    "length": 1.4,
    "flexural_rigidity": 131.25,
    "mass_per_length": 2.3,
    "sensors": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4],
    "sample_rate": 512,
}


def beam_config(**keys):
    """The reference study's beam, with some keys changed."""
    return convert(REFERENCE_BEAM | keys, BeamConfig, "test")


def program(name):
    """Its path. Without it a test is skipped, but in CI it fails."""
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


@pytest.fixture
def broker(tmp_path):
    """The port of a mosquitto on loopback."""
    port, settings = free_port(), tmp_path / "mosquitto.conf"
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\n")
    with subprocess.Popen([program("mosquitto"), "-c", settings], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: is_listening(port))
        yield port
        process.terminate()


@pytest.fixture
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent")
    return folder
