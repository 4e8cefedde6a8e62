"""With the real core: marks, edits of the configuration, and caches that are dropped."""

import math
import shutil
from functools import cache

import pytest
from msgspec.structs import replace

from monitor.pipeline.follow import Progress
from monitor.pipeline.results import Reading
from monitor.service import jobs
from monitor.store import actions, baselines, caches, census, derivation, facts, marks, operations, renaming
from monitor.store.forms.results import read
from monitor.store.steps import load_task
from monitor.store.views import results
from monitor.store.views.beams import status
from monitor.store.views.marks import marks as listed
from sensors.errors import InputError
from simulator.records import simulate_record
from tests.monitor.store.desk import START, Desk
from tests.support import beam_config

KEYS = {"sensors": [0.4, 0.8, 1.4], "sample_rate": 256, "baseline_records": 3}
BEAM = beam_config(**KEYS)
SECONDS = 8


@cache
def samples(number, cracked=False):
    damage = [{"position": 0.259, "loss": 0.5}] if cracked else []
    truth = beam_config(**KEYS, simulation={"record_seconds": SECONDS, "damage": damage})
    return simulate_record(truth, number).samples


def ring(desk, numbers, cracked=False, sensors=3):
    for number in numbers:
        desk.send(samples(number, cracked)[:, -sensors:], last=True)
        desk.follow()


def attend(desk):
    operations.carry_out(desk.store, desk.beam, math.inf)
    desk.derive()


def learned_from(desk):
    return baselines.records_of(desk.store, baselines.in_use(desk.store, desk.beam.name))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Records 1 to 3 are the baseline, 4 and 5 are healthy, and 6 and 7 are cracked."""
    folder = tmp_path_factory.mktemp("store")
    desk = Desk(folder, BEAM)
    ring(desk, range(5))
    ring(desk, [5, 6], cracked=True)
    desk.diagnose_pending()
    desk.told()
    desk.store.commit()
    desk.store.close()
    return folder


@pytest.fixture
def desk(written, tmp_path):
    shutil.copytree(written, tmp_path, dirs_exist_ok=True)
    desk = Desk(tmp_path, BEAM)
    desk.index = 7 * SECONDS * 256
    assert desk.state == "damaged"
    return desk


def test_a_marked_period_joins_the_baseline_and_leaves_a_later_alarm_open(desk):
    marks.ask_to_mark(desk.store, "lab", "a calm day", period=(START + 3.5 * SECONDS, START + 5.5 * SECONDS))
    attend(desk)
    desk.diagnose_pending()
    now = status(desk.store, "lab")
    assert (learned_from(desk), results.baseline(desk.store, now.baseline).records) == ([1, 2, 3, 4, 5], 5)
    assert (now.state, now.alarm.id, desk.told()) == ("damaged", 1, ["mark-healthy"])
    assert [(mark.records, mark.note, mark.undone) for mark in listed(desk.store, "lab")] == [
        (2, "a calm day", False)
    ]


def test_a_marked_alarm_ends_and_undoing_that_brings_back_the_alarm_and_the_very_baseline(desk):
    before = results.baseline(desk.store, status(desk.store, "lab").baseline)
    marks.ask_to_mark(desk.store, "lab", "frost", alarm=1)
    attend(desk)
    now = status(desk.store, "lab")
    assert (learned_from(desk), now.state, now.alarm) == ([1, 2, 3, 6, 7], "healthy", None)
    assert (results.reading(desk.store, now.reading).state, results.standing_damage(desk.store, "lab")) == (
        "healthy",
        [],
    )

    marks.ask_to_undo(desk.store, "lab", 1, "it was a crack")
    attend(desk)
    desk.diagnose_pending()
    now = status(desk.store, "lab")
    assert (results.baseline(desk.store, now.baseline), now.state, now.alarm.id) == (before, "damaged", 1)
    assert desk.told() == ["mark-healthy", "state", "mark-healthy", "alarm"]
    assert [mark.undone for mark in listed(desk.store, "lab")] == [True]
    assert desk.column("SELECT sum(count) FROM trends WHERE quantity = 'statistic'") == [4]


def test_the_baseline_never_adapts_by_itself(desk):
    before = caches.get(desk.store, "lab", caches.BASELINE)
    desk.ask("acknowledge")
    ring(desk, range(3))
    assert (desk.state, learned_from(desk)) == ("healthy", [1, 2, 3])
    assert caches.get(desk.store, "lab", caches.BASELINE) == before


def test_a_mark_that_cannot_be_made_says_why(desk):
    for keys, cause in (
        ({"period": (0, 1e9)}, "run from 2027-01-15 08:00:08 to 2027-01-15 08:00:56"),
        ({"period": (2e9, 1e9)}, "ends before"),
        ({"alarm": 9}, "no alarm 9"),
    ):
        with pytest.raises(InputError, match=cause):
            marks.ask_to_mark(desk.store, "lab", **keys)
    with pytest.raises(InputError, match="no mark 1"):
        marks.ask_to_undo(desk.store, "lab", 1)
    desk.ask("new-baseline")
    with pytest.raises(InputError, match="no baseline"):
        marks.ask_to_mark(desk.store, "lab", alarm=1)


def test_of_very_many_marked_records_an_even_selection_is_taken_and_a_small_mark_stays_whole(desk):
    desk.store.executemany(
        "INSERT INTO record_modes SELECT beam, ?1, time + ?1, at, setup, 0, count, modes FROM record_modes "
        "WHERE beam = 'lab' AND number = 7",
        [(number,) for number in range(100, 30_100)],
    )
    marks.ask_to_mark(desk.store, "lab", period=(START + 100, math.inf))
    marks.ask_to_mark(desk.store, "lab", alarm=1)
    operations.carry_out(desk.store, desk.beam, math.inf)
    numbers = learned_from(desk)
    assert (numbers[:7], numbers[-1], len(numbers)) == ([1, 2, 3, 6, 7, 100, 106], 30_099, 5005)


def test_dropping_the_caches_at_any_step_changes_no_verdict(tmp_path):
    def readings(folder, is_forgetful):
        desk = Desk(folder, BEAM)
        for number in range(6):
            ring(desk, [number], cracked=number > 4)
            desk.store.execute("DELETE FROM caches WHERE ?", (is_forgetful,))
        desk.diagnose_pending()
        bodies = desk.column("SELECT body FROM readings")
        return [read(body, Reading) for body in bodies], results.standing_damage(desk.store, "lab")

    (kept, damage), (derived, damage_derived) = (
        readings(tmp_path / "a", False),
        readings(tmp_path / "b", True),
    )
    assert (
        [r.state for r in derived]
        == [r.state for r in kept]
        == ["learning"] * 2 + ["healthy"] * 3 + ["changed"]
    )
    assert [r.statistic for r in derived[3:]] == pytest.approx([r.statistic for r in kept[3:]], rel=1e-6)
    assert damage_derived[0].position_m == pytest.approx(damage[0].position_m, abs=1e-3)


def test_a_torn_cache_is_no_failure(desk):
    desk.store.execute("UPDATE caches SET content = substr(content, 1, 99)")
    desk.send(samples(0), last=True)
    assert jobs.take_step(desk.beam, load_task(desk.store, desk.beam, desk.span())) is None


@pytest.mark.parametrize("edit", [{"exposure": "indoor"}, {"length": 1.42}, {"sensors": (0.41, 0.8, 1.4)}])
def test_an_edit_of_the_drawing_derives_the_baseline_from_the_same_records_and_keeps_the_alarm(desk, edit):
    desk.configure(replace(BEAM, **edit))
    desk.diagnose_pending()
    now = status(desk.store, "lab")
    assert (learned_from(desk), now.state, now.alarm.id) == ([1, 2, 3], "damaged", 1)
    assert f"({next(iter(edit))})" in desk.column("SELECT text FROM events WHERE kind = 'new-baseline'")[0]
    newest, *_, oldest = results.entries_until(desk.store, "lab", 9)
    assert [results.config_of(desk.store, e.baseline, desk.beam) for e in (oldest, newest)] == [
        BEAM,
        desk.beam,
    ]


@pytest.mark.parametrize("is_acknowledged", [False, True])
def test_with_another_sensor_a_cracked_beam_is_not_learned_until_an_operator_says_so(desk, is_acknowledged):
    if is_acknowledged:
        desk.ask("acknowledge")
    fewer = replace(BEAM, sensors=(0.8, 1.4), baseline_records=1)
    for _ in range(2):  # a restart does not lift it
        desk.configure(fewer)
        ring(desk, [5, 6], cracked=True, sensors=2)
        assert (desk.state, status(desk.store, "lab").baseline) == ("damaged", None)
    assert "beamwatch rebaseline" in census.unwatched(desk.store, ["lab"])["lab"]
    desk.ask("new-baseline", "repaired")
    ring(desk, [0], sensors=2)
    assert (desk.state, census.unwatched(desk.store, ["lab"])) == ("healthy", {})


def test_a_beam_that_is_renamed_in_alarm_learns_nothing_until_its_history_follows(desk):
    desk.configure(replace(BEAM, name="rig"))
    desk.index = 0
    ring(desk, [5, 6, 5], cracked=True)
    troubles = census.unwatched(desk.store, ["rig"])
    assert (desk.state, "beamwatch rename lab rig" in troubles["rig"]) == ("inconclusive", True)
    assert "no longer in the configuration" in troubles["lab"]

    spare = renaming.rename(desk.store, "lab", "rig")
    desk.configure(desk.beam)
    desk.tails, desk.index = {}, 7 * SECONDS * 256
    ring(desk, [6], cracked=True)
    assert (desk.state, learned_from(desk), census.unwatched(desk.store, ["rig"])) == (
        "damaged",
        [1, 2, 3],
        {},
    )
    assert desk.column("SELECT count(*) FROM readings GROUP BY beam = ?", spare) == [8, 3]


def test_acknowledging_a_removed_beams_alarm_lets_a_new_beam_learn(desk):
    desk.configure(replace(BEAM, name="rig"))
    desk.index = 0
    actions.request(desk.store, "lab", "acknowledge", "scrapped")
    operations.dismiss_removed(desk.store, "lab", ["rig"])
    ring(desk, range(3))
    assert (desk.state, census.unwatched(desk.store, ["rig"])) == ("healthy", {})


def test_a_baseline_that_cannot_be_derived_is_told_of_and_its_records_are_caught_up_with_later(desk):
    desk.ask("acknowledge")
    caches.drop(desk.store, "lab")
    derivation.fail(desk.store, "lab", derivation.load_sources(desk.store, "lab"), "it is singular")
    ring(desk, range(2))
    assert (desk.state, "singular" in census.unwatched(desk.store, ["lab"])["lab"]) == ("damaged", True)
    desk.configure(BEAM)
    ring(desk, range(2, 4))
    assert (learned_from(desk), census.unwatched(desk.store, ["lab"])) == ([1, 2, 3], {})


def test_a_long_baseline_is_not_carried_from_step_to_step(tmp_path):
    desk, sizes = Desk(tmp_path, replace(BEAM, baseline_records=7)), []
    for number in range(7):
        desk.send(samples(number % 5), last=True)
        desk.derive()
        task = load_task(desk.store, desk.beam, desk.span())
        sizes.append(len(task.progress) + sum(map(len, task.learning_modes or [])))
        desk.follow()
    assert max(sizes[1:6]) < 1.2 * sizes[1] < sizes[6]
    assert (desk.state, learned_from(desk)) == ("healthy", [1, 2, 3, 4, 5, 6, 7])


def test_the_spectrum_of_the_judged_record_is_kept(desk):
    judged = results.judged_spectrum(desk.store, "lab")
    spectrum, modes = judged.spectrum, results.reading(desk.store, status(desk.store, "lab").reading).modes
    peak = spectrum.frequency_hz[spectrum.measured.index(max(spectrum.measured))]
    assert judged.record == 7
    assert min(abs(peak / mode.frequency_hz - 1) for mode in modes) < 0.05


def test_a_sites_history_outlives_the_caches_and_the_records_that_are_caught_up_with(desk, monkeypatch):
    def history():
        (site,) = caches.unpack(caches.get(desk.store, "lab", caches.PROGRESS), Progress).growth.sites
        return site.history

    ring(desk, [5, 6], cracked=True)
    before = history()
    monkeypatch.setattr(facts, "CATCH_UP_RECORDS", 1)
    caches.drop(desk.store, "lab")
    desk.derive()
    assert len(history().recent) == len(before.recent) == 4
