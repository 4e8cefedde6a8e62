"""Opening, upgrading, locking and copying the store."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from monitor.store import migrations
from monitor.store.migrations import from_first
from sensors.errors import InputError

log = logging.getLogger(__name__)

FILE_NAME = "beamwatch.sqlite"
LOCK_NAME = "monitor.lock"
# Number n takes a store from version n - 1 to version n: a script, and then what SQL cannot do.
MIGRATIONS: list[tuple[Traversable, Callable[[sqlite3.Connection], None] | None]] = [
    (files(migrations) / "1.sql", None),
    (files(migrations) / "2.sql", from_first.convert),
]
LEAST_SQLITE = (3, 35)
BUSY_SECONDS = 10.0
BACKUP_PAGES = 4096  # between two reports of progress
CHECKPOINT_PAGES = 8000  # in the log. A page that changes with every commit is copied back only once in these
CACHE_PAGES = 8000  # so that a fleet's indices stay in memory between two commits
LOG_BYTES = 64 * 2**20  # what the write-ahead log shrinks back to


def open_store(data_dir: str | Path, create: bool = False) -> sqlite3.Connection:
    """Only the service creates it. One of an older release is upgraded, unless that release is using it."""
    if sqlite3.sqlite_version_info < LEAST_SQLITE:
        raise InputError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and the store needs 3.35 or later. Upgrade "
            "the system's SQLite, or use a Python that brings its own, as conda and uv install"
        )
    path = Path(data_dir, FILE_NAME) if create else _existing(data_dir)
    version = stored_version(data_dir)
    if not create and version < len(MIGRATIONS):
        if is_locked(data_dir):
            raise InputError(
                f"{path} is from an older release, and a monitor is using or upgrading it. Try again "
                "once this release's monitor has started"
            )
        with locked(data_dir):
            open_store(data_dir, create=True).close()
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        store = _connect(path)
        try:
            if create:
                _prepare_for_writing(store, version)
        except BaseException:
            store.close()
            raise
    if create and 0 < version < len(MIGRATIONS):
        log.warning("%s is upgraded to format %d, which older releases cannot open.", path, len(MIGRATIONS))
    return store


def stored_version(data_dir: str | Path) -> int:
    """0 where there is no store. One from a newer release is refused, and nothing is written to it."""
    path = Path(data_dir, FILE_NAME).absolute()
    if not path.exists():
        return 0
    # A writer would fold a log that it finds into the file; a reader would leave a new log behind.
    mode = "mode=ro" if path.with_name(f"{FILE_NAME}-wal").exists() else "mode=rw"
    with (
        _explained(path),
        closing(sqlite3.connect(f"{path.as_uri()}?{mode}", timeout=BUSY_SECONDS, uri=True)) as store,
    ):
        version: int = store.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path} was written by a newer release (store version {version}; this one knows "
            f"{len(MIGRATIONS)}), and is left as it is. Upgrade Beamwatch, or choose another data_dir"
        )
    return version


@contextmanager
def locked(data_dir: str | Path) -> Iterator[None]:
    """One monitor a folder. The system lets go of the lock however the process ends."""
    stored_version(data_dir)
    path = Path(data_dir, LOCK_NAME)
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(path, timeout=1.0, check_same_thread=False)  # a lock on every system
    with closing(lock):
        with _explained(path):
            if not _take(lock):
                raise InputError(
                    f"another monitor is already running on {data_dir}. Stop it, or choose another data_dir"
                )
        yield


def is_locked(data_dir: str | Path) -> bool:
    """Whether a monitor is running on this folder."""
    path = Path(data_dir, LOCK_NAME)
    with _explained(path), closing(sqlite3.connect(path, timeout=0)) as lock:
        return not _take(lock)


def back_up(
    data_dir: str | Path, folder: Path, on_progress: Callable[[int, int], None] | None = None
) -> Path:
    """Copy the store as it is at one moment, even while the monitor runs. `folder` can be a data_dir.

    The store is not upgraded first, so an older release can still use the copy.
    """

    def report(_: int, remaining: int, total: int) -> None:
        if on_progress:
            on_progress(total - remaining, total)

    target = folder / FILE_NAME
    if target.exists():
        raise InputError(f"{target} exists already. Name a new folder")
    unfinished = target.with_suffix(".unfinished")
    with closing(_connect(_existing(data_dir))) as store, _explained(target):
        folder.mkdir(parents=True, exist_ok=True)
        unfinished.unlink(missing_ok=True)
        # Within one read, the copy does not start again each time that the monitor writes.
        store.execute("BEGIN")
        store.execute("SELECT name FROM identity").fetchall()
        try:
            with closing(sqlite3.connect(unfinished)) as copy:
                store.backup(copy, pages=BACKUP_PAGES, progress=report)
                _forget_sources(copy)
            unfinished.rename(target)
        finally:
            unfinished.unlink(missing_ok=True)
    return target


def _forget_sources(copy: sqlite3.Connection) -> None:
    """Or else a copy that is tried out with another source would end the original's session at its broker."""
    if copy.execute("PRAGMA user_version").fetchone()[0] > 1:
        with copy:
            copy.execute("DELETE FROM sessions WHERE key LIKE 'source-%'")


def _existing(data_dir: str | Path) -> Path:
    path = Path(data_dir, FILE_NAME)
    if stored_version(data_dir) == 0:
        raise InputError(f"{path} does not exist yet. `beamwatch run` creates it")
    return path


def _connect(path: Path) -> sqlite3.Connection:
    with _explained(path):
        store = sqlite3.connect(path, timeout=BUSY_SECONDS, check_same_thread=False)
        store.row_factory = sqlite3.Row
        store.execute("PRAGMA synchronous = FULL")  # a commit survives a power cut
        store.execute("PRAGMA fullfsync = ON")  # on macOS, a plain flush stops at the disk's own cache
    return store


def _prepare_for_writing(store: sqlite3.Connection, version: int) -> None:
    store.execute("PRAGMA journal_mode = WAL")
    store.execute(f"PRAGMA journal_size_limit = {LOG_BYTES}")
    store.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}")
    store.execute(f"PRAGMA cache_size = {CACHE_PAGES}")
    store.execute("PRAGMA secure_delete = OFF")  # some builds would write each expired page again
    for number, (script, convert) in enumerate(MIGRATIONS[version:], start=version + 1):
        store.executescript(f"BEGIN IMMEDIATE; {script.read_text('utf-8')}")
        if convert:
            convert(store)
        store.execute(f"PRAGMA user_version = {number}")
        store.commit()


def _take(lock: sqlite3.Connection) -> bool:
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        raise InputError(
            f"{path} cannot be used: {getattr(error, 'strerror', error)}. "
            "Check that its folder can be written and that the disk has room"
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path} is no store, or is damaged: {error}. Restore a backup, or move it away"
        ) from None
