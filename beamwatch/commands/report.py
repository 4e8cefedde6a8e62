from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, ConfigPath
from sensors.errors import InputError


def report(
    config: ConfigPath = DEFAULT_CONFIG,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")] = Path("report.html"),
    beam: Annotated[str | None, typer.Option(metavar="NAME", help="Only this beam; by default all.")] = None,
) -> None:
    """Write what the store holds as one HTML file.

    It opens offline, and prints.
    """
    from beamwatch.commands.printing import write_report
    from beamwatch.commands.terminal import progress_bar
    from dashboards.report import report_from_store
    from monitor.config.file import load_config
    from monitor.store.database import open_store

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page. Give --out a name that ends in .html")
    settings = load_config(config)
    beams = list(settings.beams) if beam is None else [settings.beam(beam)]
    with closing(open_store(settings.service.data_dir)) as store, progress_bar() as bar:
        html = report_from_store(store, beams, bar.track)
    write_report(out, html)
    print(f"Wrote {out}")
