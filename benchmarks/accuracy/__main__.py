"""python -m benchmarks.accuracy [--rows NAME ...] [--scale 0.1] [--seed N] [--cache DIR] [--failures]"""

import argparse
import math
import sys
import time
import traceback
import zlib
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from rich.table import Table
from rich.text import Text

from beamwatch.commands.terminal import out, progress_bar
from benchmarks.accuracy import (
    doubt,
    field,
    laboratory,
    markdown,
    measured,
    other_beams,
    outdoors,
    series,
    structures,
)
from benchmarks.accuracy.cache import source_hash
from benchmarks.accuracy.rows import Batch, Outcome, Row
from benchmarks.running import positive, run, study_options, workers
from monitor.pipeline.results import Result

GROUPS = {
    "measured": (*structures.ROWS, *measured.ROWS),
    "indoors": (*laboratory.ROWS, *field.ROWS, *other_beams.ROWS),
    "outdoors": (*outdoors.ROWS, *doubt.ROWS),
    "series": series.ROWS,
}
ROWS = {row.name: row for rows in GROUPS.values() for row in rows}
MIN_CASES = 5  # so that a small run still has intact and damaged records in each row
PRINT = Path("-")


def batches(row: Row, variants: list[str], scale: float, seed: int, cache: Path | None = None) -> list[Batch]:
    """A row's seeds do not depend on the scale or on other rows. Its variants share them."""
    cases = max(math.ceil(row.cases * scale), min(row.cases, row.per_baseline, MIN_CASES))
    name = zlib.crc32(row.name.encode())
    return [
        Batch(
            variant,
            int(np.random.default_rng([seed, name, start]).integers(2**40)),
            min(row.per_baseline, cases - start),
            cache,
        )
        for start in range(0, cases, row.per_baseline)
        for variant in variants
    ]


def run_batch(job: tuple[str, Batch]) -> tuple[str, list[Outcome]]:
    """A crash, or a refused baseline, counts against every case that it cost."""
    name, batch = job
    outcomes: list[Outcome] = []
    try:
        for outcome in ROWS[name].trial(batch):
            outcomes.append(outcome)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        where = [frame for frame in frames if "site-packages" not in frame.filename][-1]
        result = Result("", "no-data", f"{error!r} at {where.filename}:{where.lineno}")
        lost = Outcome(f"seed {batch.seed}, case {len(outcomes)} on", result, crashed=True)
        outcomes += [lost] * max(batch.cases - len(outcomes), 1)
    return batch.variant, outcomes


def report(row: Row, outcomes: dict[str, list[Outcome]], seconds: float, failures: int) -> int:
    """Prints the row, and returns how many targets it missed."""
    cells = {variant: [column.cell(cases) for column in row.columns] for variant, cases in outcomes.items()}
    figures = {variant: [figure for figure, _ in line] for variant, line in cells.items()}
    targets = {figure.label: figure.target for line in figures.values() for figure in line if figure.target}
    table = Table("", *(f"{column.label}\n{targets.get(column.label, '')}" for column in row.columns))
    for variant, line in figures.items():
        table.add_row(variant, *(figure.marked for figure in line))
    out.print(f"\n{row.name}: {row.title} ({seconds:.0f} s)", table, sep="\n")
    for variant, cases in outcomes.items():
        counted = {figure.label: set(map(id, against)) for figure, against in cells[variant]}
        shown = 0
        for outcome in {id(case): case for case in cases}.values():  # a crash stands for several
            failed = [label for label, against in counted.items() if id(outcome) in against]
            if outcome.crashed or (failed and shown < failures):
                out.print(Text(describe(variant, outcome, failed)), soft_wrap=True)
                shown += 1
    return sum(not figure.is_met for line in figures.values() for figure in line)


def describe(variant: str, outcome: Outcome, failed: list[str]) -> str:
    result = outcome.result
    lines = [f"- {variant} {outcome.case}", f"{result.state}: {result.reason}"]
    if not outcome.crashed:
        lines.append(f"fails: {'; '.join(failed)}")
    lines += [f"true: {site.position:.4f} m, compliance {site.compliance:.3g} m" for site in outcome.truth]
    lines += [
        f"said: {site.position_m:.4f} m in {np.round(site.position_intervals_m, 4).tolist()}, "
        f"compliance {site.compliance_m:.3g} m in {np.round(site.compliance_interval_m, 6).tolist()}"
        for site in result.damage
    ]
    lines += [f"sensor: {fault}" for fault in result.sensor_faults]
    lines += [f"cause: {cause.cause} {cause.probability:.3f}" for cause in result.causes]
    lines += [
        f"{mode.baseline_hz:.4g} Hz: {mode.change:+.3%}, lasting {mode.lasting:+.3%} ± {mode.lasting_sd:.3%}"
        for mode in result.changes
    ]
    lines += [f"warning: {warning}" for warning in result.warnings]
    lines += [f"{name}: {value:.4g}" for name, value in outcome.measured.items()]
    return "\n    ".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", parents=[study_options()])
    parser.set_defaults(jobs=1)
    add, names = parser.add_argument, [*GROUPS, *ROWS]
    add("--rows", nargs="+", choices=names, default=list(GROUPS), metavar="ROW", help=", ".join(names))
    add("--variants", nargs="+", default=[""], metavar="TEXT", help="only the lines that contain this")
    add("--scale", type=positive(float), default=1.0, help="of the number of cases")
    add("--failures", type=int, nargs="?", const=sys.maxsize, default=0, metavar="N",
        help="list each line's failing cases, or the first N, and how to make them again")  # fmt: skip
    add("--cache", type=Path, metavar="DIR", help="keep each simulated record's fitted modes here")
    add("--markdown", type=Path, nargs="?", const=PRINT, metavar="PAGE",
        help="print the tables of docs/accuracy.md, or put each row's line into that page")  # fmt: skip
    options = parser.parse_args()
    if options.markdown not in (None, PRINT) and not options.markdown.is_file():
        parser.error(f"there is no page {options.markdown} to put the rows into")
    source_hash()  # now, while the files on disk are the code that runs
    missed, lines = 0, {}
    chosen = {row.name: row for name in options.rows for row in GROUPS.get(name) or [ROWS[name]]}
    with workers(options.jobs) if options.jobs > 1 else nullcontext() as pool:
        for row in chosen.values():
            variants = [v for v in row.variants if any(text in v for text in options.variants)]
            if row.absent or not variants:
                out.print(f"\n{row.name}: skipped; {row.absent or 'no variant matches'}")
                continue
            jobs = [(row.name, b) for b in batches(row, variants, options.scale, options.seed, options.cache)]
            outcomes: dict[str, list[Outcome]] = {variant: [] for variant in variants}
            start, done = time.monotonic(), pool.imap(run_batch, jobs) if pool else map(run_batch, jobs)
            with progress_bar() as bar:
                for variant, found in bar.track(done, len(jobs), description=row.name):
                    outcomes[variant] += found
            missed += report(row, outcomes, time.monotonic() - start, options.failures)
            lines[row.name] = markdown.line(row, outcomes)
            if options.markdown not in (None, PRINT) and not markdown.update(
                options.markdown, lines[row.name]
            ):
                out.print(f"{options.markdown} has no line for this row.")
    if options.markdown == PRINT:
        for group, rows in GROUPS.items():
            if listed := [lines[row.name] for row in rows if row.name in lines]:
                print(f"\n{group}:\n", markdown.HEADER, *listed, sep="\n")
    out.print(f"\nSeed {options.seed}, scale {options.scale:g}. Targets missed: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(run(main))
