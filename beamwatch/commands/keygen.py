from pathlib import Path
from typing import Annotated

import typer


def keygen(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The publisher that the keys are for.")
    ] = "publisher",
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder of keys.")] = Path("keys"),
) -> None:
    """Write a publisher's CURVE keys for ZeroMQ.

    The monitor's are written too, if it has none.
    """
    from sensors.transports.curve import create_keys

    for path in create_keys(out, name):
        print(f"Wrote {path}")
    print(f'Give the beam credentials = {{ keys = "{out.as_posix()}", key_name = "{name}" }}.')
    print(f"A publisher on another machine needs only monitor.key and {name}.key_secret.")
