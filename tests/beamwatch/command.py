"""The command line within the test's own process, which spares the seconds that loading scipy takes."""

import io
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from beamwatch.cli import main


def command(folder, *arguments):
    """Runs `beamwatch ARGUMENTS` in that folder. What would be a traceback is raised."""
    argv = ["beamwatch", *map(str, arguments)]
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with (
        chdir(folder),
        patch.object(sys, "argv", argv),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return CompletedProcess(argv, ended.value.code, out.buffer.getvalue().decode(), err.getvalue())
