"""python -m benchmarks.speed [--rows NAME ...] [--seed N]"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from rich.table import Column, Table
from rich.text import Text

from beamwatch.commands.terminal import out, progress_bar
from benchmarks.running import run, study_options
from benchmarks.speed import diagnosis, growth, modes, smoother
from benchmarks.speed.timing import Line

STARTS = 7


def start_up(_: int) -> Iterator[Line]:
    seconds = []
    for _ in range(STARTS):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "beamwatch", "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    yield Line("beamwatch --help, by the clock", statistics.median(seconds), "s", at_most=0.5)


ROWS = {
    "smoother": smoother.rows,
    "ring-down": modes.ring_down,
    "ambient": modes.ambient,
    "sacom": diagnosis.sacom,
    "diagnosis": diagnosis.whole,
    "help": start_up,
    "growth": growth.rows,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", parents=[study_options(jobs=False)])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    options = parser.parse_args()
    missed = 0
    for name in options.rows:
        table = Table(name, Column("measured", justify="right"), "", "target", "")
        with progress_bar() as bar:
            bar.add_task(name, total=None)
            try:
                lines = list(ROWS[name](options.seed))
            except ModuleNotFoundError as error:
                print(f"{error.name} is not installed. Run: pip install -e '.[benchmark]'", file=sys.stderr)
                return 2
        for line in lines:
            value = f"{line.value:,.0f}" if line.value >= 100 else f"{line.value:.3g}"
            table.add_row(
                line.what, value, line.unit, line.target, Text("" if line.is_met else "MISSED", "bold red")
            )
        out.print(table)
        missed += sum(not line.is_met for line in lines)
    out.print(f"Seed {options.seed}. Targets missed: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(run(main))
