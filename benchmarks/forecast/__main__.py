"""python -m benchmarks.forecast [sizes|readings|track] [--cases N] [--seed N]

Cracks grow by four laws, and each is seen for half of its life. A crack that gets no date counts as missed.
"""

import argparse
import sys
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.figures import Figure, amount, show, under
from benchmarks.forecast.lives import AT_REST, LAWS, START, Life, half_life
from benchmarks.forecast.sizes import from_sizes
from benchmarks.forecast.tables import from_readings, from_track
from benchmarks.running import positive, run, study_options
from monitor.pipeline.results import Forecast

Trial = Callable[[Life, np.random.Generator], Iterator[Forecast | None]]

# Each trial, its usual number of cases for a law, and the fewest and most records of a case.
TRIALS: dict[str, tuple[Trial, int, tuple[int, int]]] = {
    "sizes": (from_sizes, 100, (20, 300)),
    "readings": (from_readings, 25, (30, 200)),
    "track": (from_track, 5, (30, 200)),
}


def followed(name: str, law: str, cases: int, seed: int) -> Iterator[tuple[Life, list[Forecast | None]]]:
    trial, _, records = TRIALS[name]
    for case in range(cases):
        random = np.random.default_rng([seed, (*LAWS, AT_REST).index(law), case])
        life = half_life(law, round(np.exp(random.uniform(*np.log(records)))), random)
        yield life, list(trial(life, random))


def growing(name: str, law: str, cases: int, seed: int) -> list[Figure]:
    ends = []  # as shares of the life
    for life, forecasts in followed(name, law, cases, seed):
        early, late = forecasts[-1].limit_time_interval if forecasts[-1] else (None, None)
        ends.append((np.array([early or START, late or (np.inf if early else START)]) - START) / life.seconds)
    early, late = np.transpose(ends)
    return [
        amount(
            f"{law}: the interval holds the true date", 100 * np.mean((early <= 1) & (late >= 1)), "%", 90
        ),
        amount(f"{law}: its early end, median, of the life", 100 * np.median(early), "%", 70),
        amount(f"{law}: its late end, median, of the life", 100 * np.median(late), "%"),
        amount(f"{law}: even the early end is too late", 100 * np.mean(early > 1), "%"),
        amount(f"{law}: no date is given", 100 * np.mean(early == 0), "%"),
    ]


def resting(name: str, cases: int, seed: int) -> list[Figure]:
    dated = [
        [forecast is not None and forecast.limit_time is not None for forecast in forecasts]
        for _, forecasts in followed(name, AT_REST, cases, seed)
    ]
    return [
        under(f"{AT_REST}: given a date at the end", 100 * np.mean([d[-1] for d in dated]), 2, "%"),
        under(f"{AT_REST}: given a date at any record", 100 * np.mean([any(d) for d in dated]), 2, "%"),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.forecast", description=__doc__, parents=[study_options(jobs=False)]
    )
    parser.add_argument("trial", nargs="?", choices=TRIALS, help="default: all")
    parser.add_argument("--cases", type=positive(int), help="for each law, and twice as many without growth")
    options, missed = parser.parse_args(), 0
    for name in [options.trial] if options.trial else TRIALS:
        cases = options.cases or TRIALS[name][1]
        figures = [figure for law in LAWS for figure in growing(name, law, cases, options.seed)]
        figures += resting(name, 2 * cases, options.seed)
        missed += show(f"Forecasts from {name}, {cases} cracks for each law", figures)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(run(main))
