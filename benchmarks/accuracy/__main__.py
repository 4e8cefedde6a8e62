"""python -m benchmarks.accuracy [--rows NAME ...] [--scale 0.1] [--seed N] [--jobs N] [--failures]"""

import argparse
import math
import sys
import time
import traceback
import zlib

import numpy as np
from rich.table import Table

from beamwatch.commands.terminal import out, progress_bar
from benchmarks.accuracy import field, laboratory, measured, other_beams
from benchmarks.accuracy.rows import Batch, Outcome, Row
from benchmarks.running import positive, run, study_options, workers
from monitor.pipeline.results import Result

ROWS = {row.name: row for rows in (laboratory, field, other_beams, measured) for row in rows.ROWS}
MIN_CASES = 5  # so that a small run still has intact and damaged records in each row


def batches(row: Row, variant: str, scale: float, seed: int) -> list[Batch]:
    """A row's seeds do not depend on which other rows are run, or on the scale."""
    cases = max(math.ceil(row.cases * scale), min(row.cases, row.per_baseline, MIN_CASES))
    name = zlib.crc32(f"{row.name} {variant}".encode())
    return [
        Batch(
            variant,
            int(np.random.default_rng([seed, name, start]).integers(2**40)),
            min(row.per_baseline, cases - start),
        )
        for start in range(0, cases, row.per_baseline)
    ]


def run_batch(job: tuple[str, Batch]) -> tuple[str, list[Outcome]]:
    """A crash, or a refused baseline, counts against every case that it cost."""
    name, batch = job
    outcomes: list[Outcome] = []
    try:
        for outcome in ROWS[name].trial(batch):
            outcomes.append(outcome)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        result = Result("", "no-data", f"{error!r} at {where.filename}:{where.lineno}")
        lost = Outcome(f"seed {batch.seed}, case {len(outcomes)} on", result, crashed=True)
        outcomes += [lost] * max(batch.cases - len(outcomes), 1)
    return batch.variant, outcomes


def report(row: Row, outcomes: dict[str, list[Outcome]], seconds: float, show_failures: bool) -> int:
    """Prints the row, and returns how many targets it missed."""
    cells = {variant: [column.cell(cases) for column in row.columns] for variant, cases in outcomes.items()}
    figures = {variant: [figure for figure, _ in line] for variant, line in cells.items()}
    targets = {figure.label: figure.target for line in figures.values() for figure in line if figure.target}
    table = Table("", *(f"{column.label}\n{targets.get(column.label, '')}" for column in row.columns))
    for variant, line in figures.items():
        table.add_row(variant, *(figure.marked for figure in line))
    out.print(f"\n{row.name}: {row.title} ({seconds:.0f} s)", table, sep="\n")
    for variant, cases in outcomes.items():
        for outcome in {id(case): case for case in cases}.values():  # a crash stands for several
            failed = [figure.label for figure, against in cells[variant] if outcome in against]
            if failed and (show_failures or outcome.crashed):
                out.print(describe(variant, outcome, failed), soft_wrap=True)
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
    lines += [f"sensor: {fault.position_m:g} m, {fault.kind}" for fault in result.sensor_faults]
    lines += [f"{name}: {value:.4g}" for name, value in outcome.measured.items()]
    return "\n    ".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", parents=[study_options()])
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS), metavar="ROW", help=", ".join(ROWS))
    add("--variants", nargs="+", default=[""], metavar="TEXT", help="only the lines that contain this")
    add("--scale", type=positive(float), default=1.0, help="of the number of cases")
    add("--failures", action="store_true", help="list each failing case, and how to make it again")
    options = parser.parse_args()
    missed = 0
    with workers(options.jobs) as pool:
        for row in (ROWS[name] for name in options.rows):
            variants = [v for v in row.variants if any(text in v for text in options.variants)]
            if row.absent or not variants:
                out.print(f"\n{row.name}: skipped; {row.absent or 'no variant matches'}")
                continue
            jobs = [(row.name, b) for v in variants for b in batches(row, v, options.scale, options.seed)]
            outcomes: dict[str, list[Outcome]] = {variant: [] for variant in variants}
            start = time.monotonic()
            with progress_bar() as bar:
                for variant, found in bar.track(pool.imap(run_batch, jobs), len(jobs), description=row.name):
                    outcomes[variant] += found
            missed += report(row, outcomes, time.monotonic() - start, options.failures)
    out.print(f"\nSeed {options.seed}, scale {options.scale:g}. Targets missed: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(run(main))
