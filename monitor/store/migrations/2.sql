-- Format 2 keeps facts in the forms of monitor/store/forms, and what the core derives only in `caches`.
-- from_first.py carries the contents of format 1 over, and then drops what is left of it.

-- A `setup` is the JSON of forms.configuration.Setup: records can be compared only within one.

-- Each record's modes, so that any past period can join a baseline.
CREATE TABLE record_modes (
    beam   TEXT NOT NULL,
    number INTEGER NOT NULL,            -- Reading.record
    time   REAL NOT NULL,               -- of its first reading
    at     REAL NOT NULL,
    setup  TEXT NOT NULL,
    kept   INTEGER NOT NULL DEFAULT 0,  -- part of a baseline or of a mark, so it never expires
    count  INTEGER,                     -- of modes
    modes  BLOB,                        -- forms.modes; both NULL until a record of format 1 is fitted again
    UNIQUE (beam, number)
);
CREATE INDEX record_modes_by_time ON record_modes (beam, time);
CREATE INDEX record_modes_expiring ON record_modes (at) WHERE NOT kept;

-- The spectrum of each beam's latest record.
CREATE TABLE spectra (beam TEXT PRIMARY KEY, record INTEGER NOT NULL, content BLOB NOT NULL);

-- Any row may be deleted at any time. part: baseline, progress, or `case` and the id of a pending diagnosis
CREATE TABLE caches (beam TEXT NOT NULL, part TEXT NOT NULL, content BLOB NOT NULL, UNIQUE (beam, part));

ALTER TABLE cursors RENAME TO first_cursors;
-- Where the core goes on.
CREATE TABLE cursors (
    beam        TEXT PRIMARY KEY,
    stream      INTEGER REFERENCES streams,
    wanted      INTEGER NOT NULL,                -- samples in the next block
    setup       TEXT NOT NULL,
    place       TEXT NOT NULL DEFAULT '{}',      -- forms.place
    learning    TEXT NOT NULL DEFAULT '[]',      -- JSON: the records of a baseline that is not yet final
    growth      TEXT,                            -- JSON: the history that forecasts rest on
    clock       REAL,                            -- the time at which the next block should begin
    clock_at    REAL,                            -- when the last one arrived
    fingerprint TEXT,                            -- of the classes and the configuration behind its caches
    rejudge     INTEGER NOT NULL DEFAULT 0,      -- the baseline has changed since the latest reading
    hold        TEXT,                            -- why records are neither learned nor judged: setup, rename, failure
    hold_reason TEXT
);

-- forms.place.Parked: where a stream was left for another that is live at the same time.
ALTER TABLE streams ADD parked TEXT;

-- A baseline that is derived again, and comes out otherwise, has a new row with the same `origin`.
ALTER TABLE baselines ADD origin INTEGER REFERENCES baselines;  -- the row that was learned live
ALTER TABLE baselines ADD setup TEXT;
ALTER TABLE baselines ADD configuration TEXT;                   -- forms.configuration
ALTER TABLE baselines ADD records TEXT NOT NULL DEFAULT '[]';   -- JSON: those learned live; `marks` has the rest
ALTER TABLE baselines ADD typical BLOB;                         -- forms.modes: format 1's mean modes, as a last resort

-- Records that an operator has called healthy: those from `first` to `last` with a time from `start` to `end`.
CREATE TABLE marks (
    id        INTEGER PRIMARY KEY,
    beam      TEXT NOT NULL,
    origin    INTEGER NOT NULL REFERENCES baselines,
    at        REAL NOT NULL,
    note      TEXT NOT NULL,
    alarm     INTEGER REFERENCES alarms,  -- where it was asked for by its alarm
    first     INTEGER NOT NULL,
    last      INTEGER NOT NULL,
    start     REAL NOT NULL,
    end       REAL NOT NULL,
    records   INTEGER NOT NULL,
    taken_at  REAL,                       -- NULL until the service has carried it out
    undone_at REAL
);
CREATE INDEX marks_by_beam ON marks (beam, id);

ALTER TABLE actions ADD mark INTEGER REFERENCES marks;  -- for the kinds mark-healthy and unmark

ALTER TABLE alarms ADD first_record INTEGER NOT NULL DEFAULT 0;  -- these two tripped it
ALTER TABLE alarms ADD last_record INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alarms ADD mark INTEGER REFERENCES marks;            -- that ended it

-- `announced_faults` now goes by a sensor's index, from 0.
ALTER TABLE beams ADD announced_limit TEXT;  -- JSON: the limit whose early date people have been told of

CREATE INDEX events_by_kind ON events (beam, kind, id);
-- Further kinds: mark-healthy, forecast, rename, and set-aside and clock, which expire as gaps do
ALTER TABLE events ADD time REAL;  -- of the record, where the event is about one

ALTER TABLE diagnoses ADD by_operator INTEGER NOT NULL DEFAULT 0;  -- asked for, so its result is logged

-- `diagnoses.evidence` is now forms.modes. `trends` has the further quantities depth_ratio and
-- record_compliance_m, and a mode that has no number is 100 plus its track.

-- Frames are counted into `raw_size` a batch at a time.
DROP TRIGGER frame_added;

-- What a source must remember through a restart: where its broker keeps a session for it, and device messages
-- that wait for others.
CREATE TABLE sessions (session TEXT NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL, UNIQUE (session, key));

ALTER TABLE outbox ADD removed_at REAL;  -- when the receiver left the configuration with notices unsent
