"""The command line."""

import sys

import typer

from beamwatch.commands import init, run, simulate
from sensors.errors import InputError

BAD_INPUT = 2

app = typer.Typer(
    help="Tells whether a beam is damaged, where, how badly and how sure that is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    init.init,
    run.run,
    simulate.simulate,
):
    app.command()(command)


def main() -> None:
    try:
        app(prog_name="beamwatch")
    except InputError as error:
        print(f"beamwatch: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
