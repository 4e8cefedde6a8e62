"""What the commands share: their flags, their processes and their way of ending."""

import argparse
import math
import signal
import sys
from collections.abc import Callable
from multiprocessing.pool import Pool
from resource import struct_rusage
from typing import TypeVar

from threadpoolctl import threadpool_limits

from beamwatch.commands.terminal import out

FINAL_SEED = 1  # for published figures; try changes with other seeds
WIDTH = 150  # of a table that goes to a file
INTERRUPTED = 130

Number = TypeVar("Number", int, float)


def positive(kind: type[Number]) -> Callable[[str], Number]:
    def positive_number(text: str) -> Number:
        if not 0 < kind(text) < math.inf:
            raise ValueError(text)
        return kind(text)

    return positive_number


def study_options(jobs: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument(
        "--seed", type=positive(int), default=FINAL_SEED, help="the default is for published figures"
    )
    if jobs:
        parser.add_argument("--jobs", type=positive(int), default=2, help="processes")
    return parser


def workers(jobs: int) -> Pool:
    return Pool(jobs, _start_worker)


def run(main: Callable[[], int]) -> int:
    """With one thread for linear algebra, and a clean Ctrl-C."""
    if not out.is_terminal:
        out.width = WIDTH
    try:
        with threadpool_limits(1):
            return main()
    except KeyboardInterrupt:
        return INTERRUPTED


def peak_megabytes(usage: struct_rusage) -> float:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threadpool_limits(1)
