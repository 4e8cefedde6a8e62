from beamwatch.commands.file_work import BaselinePaths, FileWork, Paths, ReportPath
from beamwatch.commands.options import DEFAULT_CONFIG, AsJson, BeamName, ConfigPath


def analyze(
    paths: Paths,
    baseline: BaselinePaths,
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Judge each file, or table row, on its own against a baseline."""
    from beamwatch.commands.printing import print_baseline, print_json, print_result, write_report
    from beamwatch.commands.terminal import progress_bar
    from monitor.config.file import load_config
    from monitor.pipeline.batch import judge_each, learn
    from sensors.recordings.paths import check_no_recording

    chosen, diagnoses = load_config(config).beam(beam), []
    if report:
        check_no_recording(report)
    with progress_bar() as bar:
        work = FileWork(chosen, bar)
        learned = learn(chosen, work.measurements(baseline, "Learning"), work.guard)
        print_baseline(learned.summary)
        for diagnosis in judge_each(chosen, learned, work.measurements(paths, "Judging"), work.guard):
            if as_json:
                print_json(diagnosis.result)
            else:
                print_result(chosen, diagnosis.result)
            if report:
                diagnoses.append(diagnosis)
    if report:
        from dashboards.report import render_report

        write_report(report, render_report(chosen, learned.summary, diagnoses))
    work.finish()
