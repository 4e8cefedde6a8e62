"""python -m benchmarks.paper [--seed N] [--jobs N] [--out DIR] [--filter-records N]"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from rich.table import Table

from beamwatch.commands.terminal import out, progress_bar
from benchmarks.paper import ours, theirs
from benchmarks.paper.findings import Findings, peak_position
from benchmarks.paper.plots import draw
from benchmarks.reference import LOSSES, POSITION, compliance_of, configure, weakened
from benchmarks.running import positive, run, study_options, workers
from monitor.pipeline.batch import learn

CASES = {"no damage": 0.0} | LOSSES
RECORDS = 5  # of each case


def examine_all(seed: int, jobs: int, filter_records: int) -> dict[str, dict[str, list[Findings]]]:
    """For each case and each set of settings, the findings of its records."""
    losses = np.repeat(list(CASES.values()), RECORDS).tolist()
    recordings = [
        theirs.complete_recording(configure(seed=seed, **weakened(loss)), n) for n, loss in enumerate(losses)
    ]
    samples = [recording.runs[0].samples for recording in recordings]
    data = np.array([theirs.modal_data(each) for each in samples])
    covariance = theirs.pooled_covariance(data.reshape(len(CASES), RECORDS, -1))
    baseline = learn(configure(), recordings[:RECORDS])
    tasks = [partial(ours.examine, baseline, recording) for recording in recordings]
    for number, loss in enumerate(losses):
        comparison = theirs.compare(data[number], data[:RECORDS].mean(axis=0), covariance)
        filtered = samples[number] if number % RECORDS < filter_records else None
        tasks.append(partial(theirs.examine, filtered, comparison, loss > 0, seed))
    with workers(jobs) as pool, progress_bar() as bar:
        found = list(bar.track(pool.imap(_call, tasks), len(tasks), description="Examining records"))
    return {
        case: {"the paper's": found[len(losses) + first :][:RECORDS], "ours": found[first:][:RECORDS]}
        for case, first in zip(CASES, range(0, len(losses), RECORDS), strict=True)
    }


def _call(task: Callable[[], Findings]) -> Findings:
    return task()


def summary(records: list[Findings], compliance: float) -> list[str]:
    """Medians over the records."""

    def median(values: list[float], digits: int) -> str:
        return f"{np.median(values):.{digits}f}" if values else ""

    def off_mm(positions: list[float], digits: int = 0) -> str:
        return median([1000 * abs(at - POSITION) for at in positions if compliance], digits)

    ensembles = [record.ensemble_loss for record in records if record.ensemble_loss is not None]
    profiles = [record.profile for record in records if record.profile is not None]
    placed = [record for record in records if record.marginals and compliance]
    return [
        ", ".join(f"{n} {verdict}" for verdict, n in Counter(r.verdict for r in records).items() if verdict),
        median([loss.max() for loss in ensembles], 3),
        off_mm([peak_position(loss) for loss in ensembles]),
        median([profile.max() for profile in profiles], 3),
        off_mm([peak_position(profile) for profile in profiles]),
        off_mm([record.position for record in placed], 1),
        median([100 * abs(record.compliance / compliance - 1) for record in placed], 1),
        median([record.marginals.effective_samples for record in records if record.marginals], 0),
    ]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", parents=[study_options()])
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "out", help="for the figures")
    parser.add_argument(
        "--filter-records",
        type=positive(int),
        default=RECORDS,
        help="of each case, for the paper's slow filter",
    )
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    table = Table(
        "case", "settings", "verdicts", "ensemble: peak loss", "its error, mm", "regularized: peak loss",
        "its error, mm", "SACOM: error, mm", "compliance error, %", "effective samples",
    )  # fmt: skip
    for case, findings in examine_all(options.seed, options.jobs, options.filter_records).items():
        compliance = compliance_of(CASES[case])
        draw(case, compliance, findings, options.out / f"paper-{case.replace(' ', '-')}.png")
        for settings, records in findings.items():
            table.add_row(case, settings, *summary(records, compliance))
    out.print(
        table,
        f"Medians over each case's records, seed {options.seed}. Figures are in {options.out}",
        sep="\n",
    )
    return 0


if __name__ == "__main__":
    sys.exit(run(main))
