"""Beamwatch's defaults."""

from dataclasses import replace

import numpy as np

from benchmarks.paper.findings import Findings, Marginals
from benchmarks.reference import configure
from monitor.pipeline.batch import follow, judge
from monitor.pipeline.learning import Baseline
from sensors.recordings.recording import Recording


def examine(baseline: Baseline, recording: Recording) -> Findings:
    drawing = configure()
    steps = follow(drawing, baseline, [recording])
    *_, estimate = (step.reading.estimate for step in steps if step.reading and step.reading.estimate)
    diagnosis = judge(drawing, baseline, recording)
    profile = np.array(diagnosis.profile.loss) if diagnosis.profile else None
    findings = Findings(diagnosis.result.state, np.array(estimate.loss), profile)
    if not diagnosis.densities:
        return findings
    site, density = diagnosis.result.damage[0], diagnosis.densities[0]
    marginals = Marginals(
        np.array(density.position_edges_m), np.array(density.compliance_edges_m),
        np.array(density.position_compliance), np.array(density.width_edges_m), np.array(density.width),
        density.effective_samples,
    )  # fmt: skip
    return replace(findings, marginals=marginals, position=site.position_m, compliance=site.compliance_m)
