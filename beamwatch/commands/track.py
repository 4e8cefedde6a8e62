from beamwatch.commands.file_work import BaselinePaths, FileWork, Paths, ReportPath
from beamwatch.commands.options import DEFAULT_CONFIG, AsJson, BeamName, ConfigPath


def track(
    paths: Paths,
    baseline: BaselinePaths,
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Follow records in order, and forecast a crack's growth."""
    from beamwatch.commands.printing import SeriesPrinter, print_baseline, print_json, write_report
    from beamwatch.commands.terminal import progress_bar
    from monitor.config.file import load_config
    from monitor.pipeline import batch
    from monitor.pipeline.series import Series
    from sensors.recordings.paths import check_no_recording

    chosen, results = load_config(config).beam(beam), []
    printer = SeriesPrinter(chosen)
    if report:
        check_no_recording(report)
    with progress_bar() as bar:
        work = FileWork(chosen, bar)
        learned = batch.learn(chosen, work.measurements(baseline, "Learning"), work.guard)
        print_baseline(learned.summary)
        series = Series(chosen, learned)
        for result in batch.track(chosen, learned, work.measurements(paths, "Following"), work.guard, series):
            (print_json if as_json else printer.show)(result)
            if report:
                results.append(result)
    printer.close()
    if report:
        from dashboards.report import render_track_report

        write_report(report, render_track_report(chosen, learned.summary, results, series.diagnosis))
    work.finish()
