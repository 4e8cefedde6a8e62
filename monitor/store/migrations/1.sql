-- Times are Unix seconds. `time` is the data's own; `at` and `..._at` are the monitor's clock.
-- Either clock may jump, so rows are put in order by `id`.
-- A `body` is the JSON of the class of that name in monitor/pipeline/results.py.

-- One row. Brokers know this monitor by it.
CREATE TABLE identity (name TEXT NOT NULL);
INSERT INTO identity VALUES (lower(hex(randomblob(8))));

CREATE TABLE beams (
    name            TEXT PRIMARY KEY,
    state           TEXT NOT NULL DEFAULT 'no-data',
    reason          TEXT NOT NULL DEFAULT 'No samples have arrived yet.',
    samples_stored  INTEGER NOT NULL DEFAULT 0,
    frames_refused  INTEGER NOT NULL DEFAULT 0,
    last_refusal    TEXT,
    gaps            INTEGER NOT NULL DEFAULT 0,
    samples_missed  INTEGER NOT NULL DEFAULT 0,    -- in those gaps
    last_frame_at   REAL,
    last_stream     INTEGER REFERENCES streams,    -- of that frame
    baseline        INTEGER REFERENCES baselines,  -- the one in use
    reading         INTEGER,                       -- the latest, unless learning has begun again since
    silent          INTEGER NOT NULL DEFAULT 0,
    failure         TEXT,                          -- why the latest window could not be judged
    announced_state TEXT NOT NULL DEFAULT 'no-data',
    announced_faults TEXT NOT NULL DEFAULT '{}'    -- JSON: a sensor's position to the last record with its fault
);

-- Where the core goes on, and what it carries from step to step.
CREATE TABLE cursors (
    beam     TEXT PRIMARY KEY,
    stream   INTEGER REFERENCES streams,
    wanted   INTEGER NOT NULL,  -- samples in the next block
    settings TEXT NOT NULL,     -- JSON: the configuration that `progress` was made with
    progress BLOB NOT NULL
);

-- Raw samples ---------------------------------------------------------------------------------------------

CREATE TABLE streams (
    id       INTEGER PRIMARY KEY,
    beam     TEXT NOT NULL,
    name     TEXT NOT NULL,
    position INTEGER NOT NULL DEFAULT 0,  -- the core is done with the samples before this
    stop     INTEGER NOT NULL DEFAULT 0,  -- one past the highest index stored
    at       REAL NOT NULL,               -- of the latest frame
    UNIQUE (beam, name)
);
CREATE INDEX streams_unfinished ON streams (beam, id) WHERE position < stop;

-- Every index that was ever stored, as runs without a gap. They outlive their frames, so duplicates stay known.
CREATE TABLE runs (
    stream INTEGER NOT NULL REFERENCES streams,
    start  INTEGER NOT NULL,
    stop   INTEGER NOT NULL,
    at     REAL NOT NULL,     -- when it began to arrive
    closed INTEGER NOT NULL,  -- by a frame with `last`
    PRIMARY KEY (stream, start)
) WITHOUT ROWID;

-- No two overlap.
CREATE TABLE frames (
    stream      INTEGER NOT NULL REFERENCES streams,
    position    INTEGER NOT NULL,
    count       INTEGER NOT NULL,
    time        REAL NOT NULL,
    rate        REAL NOT NULL,
    temperature REAL,
    at          REAL NOT NULL,
    kept        INTEGER NOT NULL DEFAULT 0,  -- part of a kept record
    samples     BLOB NOT NULL,               -- little-endian float32, (time, sensor)
    UNIQUE (stream, position)
);
CREATE INDEX frames_expiring ON frames (at) WHERE NOT kept;

-- One row: about what the frames take on the disk, with 100 bytes each for their other columns and indices.
CREATE TABLE raw_size (bytes INTEGER NOT NULL);
INSERT INTO raw_size VALUES (0);
CREATE TRIGGER frame_added AFTER INSERT ON frames
    BEGIN UPDATE raw_size SET bytes = bytes + length(new.samples) + 100; END;
CREATE TRIGGER frame_expired AFTER DELETE ON frames
    BEGIN UPDATE raw_size SET bytes = bytes - length(old.samples) - 100; END;

-- Where each ring-down, or ambient window, lies in its stream.
CREATE TABLE records (
    id     INTEGER PRIMARY KEY,
    beam   TEXT NOT NULL,
    number INTEGER NOT NULL,  -- Reading.record
    time   REAL NOT NULL,
    at     REAL NOT NULL,
    stream INTEGER NOT NULL REFERENCES streams,
    start  INTEGER NOT NULL,
    stop   INTEGER NOT NULL,
    kept   TEXT               -- why its frames never expire: learning, baseline, alarm
);
CREATE INDEX records_by_beam ON records (beam, id);
CREATE INDEX records_kept ON records (beam, kept) WHERE kept IS NOT NULL;
CREATE INDEX records_expiring ON records (at) WHERE kept IS NULL;

-- Results -------------------------------------------------------------------------------------------------

CREATE TABLE baselines (
    id       INTEGER PRIMARY KEY,
    beam     TEXT NOT NULL,
    time     REAL NOT NULL,
    settings TEXT NOT NULL DEFAULT '{}',  -- JSON: the configuration that it was learned with
    retired  INTEGER NOT NULL DEFAULT 0,  -- by an operator, so it is never taken up again
    body     TEXT NOT NULL,               -- BaselineSummary
    baseline BLOB NOT NULL
);
CREATE INDEX baselines_by_beam ON baselines (beam, id);

CREATE TABLE readings (
    id   INTEGER PRIMARY KEY,
    beam TEXT NOT NULL,
    time REAL NOT NULL,
    at   REAL NOT NULL DEFAULT 0,
    body TEXT NOT NULL  -- Reading
);
CREATE INDEX readings_by_beam ON readings (beam, id);
CREATE INDEX readings_by_time ON readings (beam, time);

-- One row a record. A later diagnosis of the record replaces the earlier one, and `done_at` moves on.
CREATE TABLE diagnoses (
    id       INTEGER PRIMARY KEY,
    beam     TEXT NOT NULL,
    time     REAL NOT NULL,
    record   INTEGER NOT NULL,
    baseline INTEGER NOT NULL REFERENCES baselines,
    alarm    INTEGER REFERENCES alarms,
    asked_at REAL NOT NULL DEFAULT 0,
    done_at  REAL,
    state    TEXT,
    result   TEXT,  -- Result: the small part of `body`
    body     TEXT,  -- Diagnosis; NULL until the first is done
    evidence BLOB,  -- while a diagnosis is pending
    UNIQUE (beam, baseline, record)
);
CREATE INDEX diagnoses_by_beam ON diagnoses (beam, id);
CREATE INDEX diagnoses_by_time ON diagnoses (beam, time);
CREATE INDEX diagnoses_by_alarm ON diagnoses (alarm, id);
CREATE INDEX diagnoses_pending ON diagnoses (beam, id) WHERE evidence IS NOT NULL;

-- What readings and diagnoses came to in each hour of the data's time. These never expire.
-- quantity: frequency_hz and damping_ratio (`number` is the mode's), temperature, statistic,
-- compliance_m and position_m (`number` counts damage sites from 1, the largest first)
CREATE TABLE trends (
    beam        TEXT NOT NULL,
    quantity    TEXT NOT NULL,
    number      INTEGER NOT NULL,  -- 0 where there is none
    hour        INTEGER NOT NULL,  -- floor(time / 3600)
    count       INTEGER NOT NULL,
    total       REAL NOT NULL,     -- over `count`, the mean
    lowest      REAL NOT NULL,
    highest     REAL NOT NULL,
    total_lower REAL NOT NULL,     -- over `count`, the mean ends of the 95 % intervals
    total_upper REAL NOT NULL,
    PRIMARY KEY (beam, quantity, number, hour)
) WITHOUT ROWID;

-- Open while `acknowledged_at` is NULL. Only a beam's latest can be open.
CREATE TABLE alarms (
    id              INTEGER PRIMARY KEY,
    beam            TEXT NOT NULL,
    time            REAL NOT NULL,
    at              REAL NOT NULL DEFAULT 0,
    acknowledged_at REAL,
    note            TEXT,
    record          INTEGER NOT NULL DEFAULT 0,  -- the latest that tripped, or was counted as healthy
    healthy_records INTEGER NOT NULL DEFAULT 0,  -- since the last that tripped
    announced       TEXT                         -- Result: the finding that people were last told of
);
CREATE INDEX alarms_by_beam ON alarms (beam, id);

-- People --------------------------------------------------------------------------------------------------

-- kind: alarm, diagnosis, sensor-fault, no-data, state, gap, baseline, acknowledge, new-baseline, error
CREATE TABLE events (
    id     INTEGER PRIMARY KEY AUTOINCREMENT,
    beam   TEXT NOT NULL,
    at     REAL NOT NULL,
    kind   TEXT NOT NULL,
    text   TEXT NOT NULL,
    notice TEXT  -- JSON to send; NULL for an event that is only logged
);
CREATE INDEX events_by_beam ON events (beam, id);
CREATE INDEX events_to_send ON events (id) WHERE notice IS NOT NULL;

-- How far each receiver of notices has got through `events`.
CREATE TABLE outbox (receiver TEXT PRIMARY KEY, sent INTEGER NOT NULL);

-- What an operator asked for. kind: acknowledge, new-baseline, diagnose
CREATE TABLE actions (
    id      INTEGER PRIMARY KEY,
    beam    TEXT NOT NULL,
    at      REAL NOT NULL,
    kind    TEXT NOT NULL,
    note    TEXT NOT NULL,
    done_at REAL
);
CREATE INDEX actions_waiting ON actions (beam, id) WHERE done_at IS NULL;
