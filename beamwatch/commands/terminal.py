"""The terminal. Results go to standard output, and progress to standard error."""

from rich.console import Console
from rich.progress import Progress

# Without markup, a beam's or a file's name stays text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def progress_bar() -> Progress:
    return Progress(console=err, transient=True, disable=not err.is_terminal, redirect_stdout=out.is_terminal)
