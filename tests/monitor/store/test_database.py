import sqlite3
from contextlib import closing

import pytest

from monitor.store import database
from monitor.store.database import FILE_NAME, back_up, is_locked, locked, open_store
from sensors.errors import InputError
from tests.monitor.store.desk import Desk, ramp_frame


def test_a_store_from_a_newer_release_is_refused_untouched(tmp_path):
    with closing(open_store(tmp_path, create=True)) as store:
        store.execute("PRAGMA user_version = 99")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for use in (
        locked(tmp_path).__enter__,
        lambda: open_store(tmp_path, create=True),
        lambda: open_store(tmp_path),
    ):
        with pytest.raises(InputError, match="newer release"):
            use()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_migration_keeps_the_rows_and_one_that_fails_changes_nothing(tmp_path, monkeypatch):
    with closing(Desk(tmp_path).store) as store:
        store.commit()
    script = tmp_path / "next.sql"
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, (script, None)])
    script.write_text("ALTER TABLE beams ADD colour TEXT DEFAULT 'grey'; SELECT * FROM nowhere;")
    with pytest.raises(InputError, match="nowhere"):
        open_store(tmp_path, create=True)
    with locked(tmp_path), pytest.raises(InputError, match="older release"):
        open_store(tmp_path)
    script.write_text("ALTER TABLE beams ADD colour TEXT DEFAULT 'grey';")
    assert tuple(open_store(tmp_path, create=True).execute("SELECT name, colour FROM beams").fetchone()) == (
        "lab",
        "grey",
    )


def test_a_file_that_is_no_store_is_named_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("notes " * 100)
    with pytest.raises(InputError, match="no store"):
        open_store(tmp_path, create=True)
    assert (tmp_path / FILE_NAME).read_text() == "notes " * 100


def test_a_folder_is_locked_only_while_it_is_held(tmp_path):
    with locked(tmp_path):
        assert is_locked(tmp_path)
    assert not is_locked(tmp_path)


def test_a_backup_is_of_one_moment_though_frames_arrive_all_through_it(tmp_path, monkeypatch):
    def write_more(*_):
        with desk.store:
            desk.add(ramp_frame(next(starts), next(starts)))

    desk, starts = Desk(tmp_path / "live"), iter(range(100_000, 10**7, 1000))
    with desk.store:
        desk.add(ramp_frame(0, 100_000))
    monkeypatch.setattr(database, "BACKUP_PAGES", 20)
    back_up(tmp_path / "live", tmp_path / "copy", write_more)
    with closing(sqlite3.connect(tmp_path / "copy" / FILE_NAME)) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert copy.execute("SELECT samples_stored, sum(count) FROM beams, frames").fetchone() == (
            100_000,
            100_000,
        )
    assert desk.column("SELECT samples_stored FROM beams")[0] > 103_000
    with pytest.raises(InputError, match="exists already"):
        back_up(tmp_path / "live", tmp_path / "copy")


def test_too_old_an_sqlite_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(InputError, match=r"needs 3\.35"):
        open_store(tmp_path, create=True)


def test_a_commit_is_flushed_through_the_disks_own_cache(tmp_path):
    store = open_store(tmp_path, create=True)
    assert [store.execute(f"PRAGMA {name}").fetchone()[0] for name in ("synchronous", "fullfsync")] == [2, 1]
