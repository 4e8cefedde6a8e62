"""The terminal. Results go to standard output, and progress to standard error."""

from collections.abc import Callable

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

# Without markup, a beam's or a file's name stays text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def progress_bar() -> Progress:
    return Progress(console=err, transient=True, disable=not err.is_terminal, redirect_stdout=out.is_terminal)


def progress_on(bar: Progress) -> Callable[[str], Callable[[float], None]]:
    """One line of the bar, which starts afresh with each description, and is then told the share done."""

    def show(description: str) -> Callable[[float], None]:
        bar.reset(task, description=escape(description))
        return lambda done: bar.update(task, completed=done)

    task = bar.add_task("", total=1.0)
    return show
