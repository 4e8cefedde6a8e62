"""What the command line and the package load, and what `init` writes."""

import re
import subprocess
import sys
from pathlib import Path

import beamwatch
from tests.beamwatch.command import command

ROOT = Path(__file__).resolve().parents[2]


def loaded(*arguments):
    """What a fresh Python prints, and the top-level modules that it loads."""
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
    )
    return run.stdout, {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}


def test_help_loads_nothing_slow():
    shown, modules = loaded("-m", "beamwatch", "modes", "--help")
    assert "--time-unit" in shown and "typer" in modules
    assert not {"numpy", "rich", "msgspec", "pydantic", "asyncio"} & modules


def test_a_publisher_loads_neither_scipy_nor_panel():
    _, modules = loaded("-c", "from beamwatch import Publisher")
    assert "sensors" in modules
    assert not {"scipy", "panel"} & modules


def test_help_tells_what_each_command_does_without_cutting_it_short(tmp_path):
    listed = command(tmp_path, "--help").stdout.partition("Commands:\n")[2]
    entries = re.split(r"\n(?=  \S)", listed.rstrip())
    assert len(entries) > 15 and all(entry.endswith(".") and not entry.endswith("...") for entry in entries)


def test_the_version_is_shown_without_a_command(tmp_path):
    run = command(tmp_path, "--version")
    assert (run.returncode, run.stdout) == (0, f"beamwatch {beamwatch.__version__}\n")


def test_init_writes_the_top_level_configuration_and_overwrites_nothing(tmp_path):
    assert command(tmp_path, "init").returncode == 0
    assert (tmp_path / "config.toml").read_bytes() == (ROOT / "config.toml").read_bytes()
    (tmp_path / "config.toml").write_text("mine")
    assert command(tmp_path, "init").returncode == 2
    assert (tmp_path / "config.toml").read_text() == "mine"
