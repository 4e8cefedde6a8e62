"""The command line."""

import os
import sys
from typing import Annotated

import typer

from beamwatch import __version__
from beamwatch.commands import (
    analyze,
    backup,
    demo,
    diagnose,
    export,
    init,
    inspect,
    keygen,
    modes,
    operate,
    plan,
    publish,
    replay,
    report,
    run,
    simulate,
    track,
)
from sensors.errors import InputError

BAD_INPUT = 2

app = typer.Typer(
    help="Tells whether a beam is damaged, where, how badly and how sure that is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    # These keep help fast. It would load rich, and pydantic to convert the group's own unset --help.
    rich_markup_mode=None,
    context_settings={"default_map": {"help": False}},
)
for command in (
    demo.demo,
    init.init,
    plan.plan,
    run.run,
    simulate.simulate,
    replay.replay,
    publish.publish,
    inspect.inspect,
    analyze.analyze,
    track.track,
    modes.modes,
    diagnose.diagnose,
    export.export,
    operate.acknowledge,
    operate.rebaseline,
    operate.mark_healthy,
    operate.marks,
    operate.unmark,
    operate.rename,
    backup.backup,
    keygen.keygen,
    report.report,
):
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)  # or a long one is cut short


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"beamwatch {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small; threads only slow them
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]  # in an ASCII locale
    try:
        app(prog_name="beamwatch")
    except InputError as error:
        print(f"beamwatch: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
