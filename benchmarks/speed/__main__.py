"""python -m benchmarks.speed [--rows NAME ...] [--seed N] [--release FOLDER]"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from beamwatch.commands.terminal import out, progress_bar
from benchmarks.figures import Figure, amount, show
from benchmarks.running import run, study_options
from benchmarks.service.rig import release_option
from benchmarks.speed import diagnosis, growth, modes, smoother

STARTS = 7


def start_up(_: int) -> Iterator[Figure]:
    seconds = []
    for _ in range(STARTS):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "beamwatch", "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    yield amount("beamwatch --help, by the clock", statistics.median(seconds), "s", at_most=0.5)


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
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed", parents=[study_options(jobs=False), release_option()]
    )
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    options = parser.parse_args()
    missed = 0
    if options.release:
        missed += show("release", list(smoother.beside_release(options.release, options.seed)))
    for name in options.rows:
        with progress_bar() as bar:
            bar.add_task(name, total=None)
            try:
                figures = list(ROWS[name](options.seed))
            except ModuleNotFoundError as error:
                print(f"{error.name} is not installed. Run: pip install -e '.[benchmark]'", file=sys.stderr)
                return 2
        missed += show(name, figures)
    out.print(f"Seed {options.seed}. Targets missed: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(run(main))
