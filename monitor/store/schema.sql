-- Times are Unix seconds. `time` is the data's own; `at` and `..._at` are the monitor's clock.
-- A `body` is the JSON of the class of that name in monitor/pipeline/results.py.

CREATE TABLE beams (
    name           TEXT PRIMARY KEY,
    state          TEXT NOT NULL DEFAULT 'no-data',
    reason         TEXT NOT NULL DEFAULT 'No samples have arrived yet.',
    samples_stored INTEGER NOT NULL DEFAULT 0,
    frames_refused INTEGER NOT NULL DEFAULT 0,
    last_frame_at  REAL,
    baseline       INTEGER REFERENCES baselines,  -- the one in use
    stream         INTEGER REFERENCES streams,    -- with `position`: where the core goes on
    position       INTEGER NOT NULL DEFAULT 0,
    progress       BLOB                           -- what the core carries from step to step
);

CREATE TABLE streams (id INTEGER PRIMARY KEY, beam TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (beam, name));

CREATE TABLE frames (
    stream      INTEGER NOT NULL REFERENCES streams,
    position    INTEGER NOT NULL,
    count       INTEGER NOT NULL,
    time        REAL NOT NULL,
    rate        REAL NOT NULL,
    temperature REAL,
    last        INTEGER NOT NULL,
    samples     BLOB NOT NULL,  -- little-endian float32, (time, sensor)
    UNIQUE (stream, position)
);

CREATE TABLE baselines (
    id       INTEGER PRIMARY KEY,
    beam     TEXT NOT NULL,
    time     REAL NOT NULL,
    body     TEXT NOT NULL,  -- BaselineSummary
    baseline BLOB NOT NULL
);

CREATE TABLE readings (id INTEGER PRIMARY KEY, beam TEXT NOT NULL, time REAL NOT NULL, body TEXT NOT NULL);
CREATE INDEX readings_by_beam ON readings (beam, id);

CREATE TABLE diagnoses (
    id       INTEGER PRIMARY KEY,
    beam     TEXT NOT NULL,
    time     REAL NOT NULL,
    baseline INTEGER NOT NULL REFERENCES baselines,
    evidence BLOB,  -- until it is done
    body     TEXT   -- once it is done
);

CREATE TABLE alarms (
    id              INTEGER PRIMARY KEY,
    beam            TEXT NOT NULL,
    time            REAL NOT NULL,
    acknowledged_at REAL,
    note            TEXT
);

-- kind: alarm, diagnosis, sensor-fault, no-data, gap, baseline, acknowledge, new-baseline, error
CREATE TABLE events (id INTEGER PRIMARY KEY, beam TEXT NOT NULL, at REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);

-- What an operator asked for. kind: acknowledge, new-baseline, diagnose
CREATE TABLE actions (
    id      INTEGER PRIMARY KEY,
    beam    TEXT NOT NULL,
    at      REAL NOT NULL,
    kind    TEXT NOT NULL,
    note    TEXT NOT NULL,
    done_at REAL
);
