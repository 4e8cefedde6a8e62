"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("config.toml")

ConfigPath = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The configuration file.")]
BeamName = Annotated[
    str | None, typer.Option("--beam", metavar="NAME", help="Which beam, where there are several.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object a line, and nothing else.")]
Speed = Annotated[
    float, typer.Option(min=0, metavar="X", help="Times real time; 0 is as fast as frames are taken.")
]
