"""The rows as the lines of docs/accuracy.md."""

from pathlib import Path

from benchmarks.accuracy.rows import Outcome, Row
from benchmarks.figures import Figure

HEADER = "| Row | Measured | Target |\n| --- | --- | --- |"
LISTED = 3  # variants; more are counted together


def line(row: Row, outcomes: dict[str, list[Outcome]]) -> str:
    """The row's first figures, and any other that misses its target."""
    together = [outcome for cases in outcomes.values() for outcome in cases]
    measured, targets = [], []
    for index, column in enumerate(row.columns):
        figures = {variant: column.cell(cases)[0] for variant, cases in outcomes.items()}
        missed = [variant for variant, figure in figures.items() if not figure.is_met]
        if index >= row.quoted and not missed:
            continue
        whole = column.cell(together)[0]
        if len(figures) <= LISTED:
            said = ", ".join(_marked(figure) for figure in figures.values() if figure.measured)
        else:
            misses = ", ".join(f"{variant} {_marked(figures[variant])}" for variant in missed)
            said = f"{whole.measured} ({misses})" if missed else whole.measured
        measured.append(f"{column.label}: {said}")
        targets.append(whole.target.replace("≥ ", "≥").replace("≤ ", "≤").replace("< ", "<") or "none")
    return f"| `{row.name}`: {row.title} | {'; '.join(measured)} | {'; '.join(targets)} |"


def update(page: Path, new: str) -> bool:
    """Puts a row's line in place of its old one, and tells whether the page had one."""
    start, lines = new[: new.index("`:") + 2], page.read_text().splitlines()
    page.write_text("".join(f"{new if old.startswith(start) else old}\n" for old in lines))
    return any(old.startswith(start) for old in lines)


def _marked(figure: Figure) -> str:
    return figure.measured if figure.is_met else f"**{figure.measured}**"
