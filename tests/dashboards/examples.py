"""Results such as the core gives, made by hand, and a store to show them from."""

import time
from dataclasses import replace

import numpy as np

from monitor.pipeline import results as r
from monitor.store.forms import configuration
from monitor.store.forms import modes as stored
from monitor.store.history import add_damage_trend, add_reading
from monitor.store.packing import to_json

HERTZ = np.array([2.156754, 13.51615, 37.8456, 74.16227, 122.5956, 183.1366])
SHIFTS = np.array([-3.7e-3, -1.2e-4, -6.8e-4, -2.4e-3, -2.7e-3, -1.3e-3])
CURVES = np.array([np.sin((n + 0.5) * np.pi * np.linspace(0, 1, 71)) / 2 for n in range(6)])
SHAPES = CURVES[:, 10::10]
DAY = 86400
SETUP = to_json(configuration.Setup(7, 512.0, "free-decay", None))


def modes(cracked=False, scale=1.0):
    hertz = scale * HERTZ * (1 + cracked * SHIFTS)
    return [
        r.Mode(float(f), float(f * 6e-6), 0.006 - 0.0005 * n, SHAPES[n].tolist(), n + 1, n + 1)
        for n, f in enumerate(hertz)
    ]


def changes(cracked=False):
    return [
        r.ModeChange(n + 1, n + 1, float(f), float(shift - 1e-4), float(shift), 8e-5)
        for n, (f, shift) in enumerate(zip(HERTZ, SHIFTS if cracked else SHIFTS / 40 + 4e-5, strict=True))
    ]


def baseline(length=1.4, at=0.0):
    shares = np.linspace(0, 1, 50)
    smallest = 2e-4 / (1.02 - shares) ** 1.5
    reach = r.Sensitivity((length * shares).tolist(), smallest.tolist(), [(0.9 * length, length)])
    compared = [
        r.ModelMode(n + 1, 1.002 * f, float(f), 0.999 - 0.004 * n, CURVES[n].tolist())
        for n, f in enumerate(HERTZ.tolist())
    ]
    return r.BaselineSummary(
        at, 5, modes(), HERTZ.tolist(), 0.98, [0.002], 0.004, [0.99, 1.01], 2e-4, reach, 20.0,
        comparison=compared, left_out=[r.LeftOut(95.2, "No bending mode has this shape.", True)],
        temperatures=(12.0, 24.0),
    )  # fmt: skip


def bare_modes(scale=1.0):
    """As a table of frequencies gives them."""
    return [r.Mode(float(scale * f), float(f * 1e-4), None, [], None, n + 1) for n, f in enumerate(HERTZ[:4])]


def baseline_without_model(at=0.0, **more):
    return r.BaselineSummary(
        at, 2000, bare_modes(), [], 1.0, [], 0.0, [], 0.0, r.Sensitivity([], [], []), has_model=False,
        smallest_changes=[0.004, 0.006, 0.006, 0.009], **more,
    )  # fmt: skip


def change_without_model(name="record 8"):
    moved = [replace(change, number=None) for change in changes()[:4]]
    moved[1] = replace(moved[1], change=-0.033, lasting=-0.03, lasting_sd=0.001)
    return r.Result(
        name, "changed", "Mode 2 has fallen by 3.0 %.", bare_modes(), changes=moved,
        causes=[r.Cause("unexplained", 0.9), r.Cause("weather", 0.1)],
        warnings=["It is 6 K colder than the baseline ever saw."],
    )  # fmt: skip


def forecast(now):
    """Its dates are 20, 45 and 110 days on."""
    early, central, late = (now + days * DAY for days in (20, 45, 110))
    reason = "The crack is growing. This is an extrapolation and no assessment of safety."
    return r.Forecast(reason, 0.259, 0.00467, True, 8e-5, (5e-5, 1.1e-4), 0.01, central, (early, late))


def reading(at, state="healthy", record=6, statistic=1.2, temperature=20.0, **more):
    cracked = state == "changed"
    loss = [0.077 * cracked * (element == 4) for element in range(25)]
    spread = np.linspace(0.002, 0.012, 25).tolist()
    if state == "learning":
        return r.Reading(at, record, 0, state, "Learning the beam.", modes(), records_learned=record)
    estimate = r.Estimate(loss, spread, 0.9993, 2e-4, 0.15, 0.002, 2e-5, 1e-7, changes(cracked))
    shown = modes(cracked, 1 - 1.8e-4 * (temperature - 20))
    return r.Reading(at, record, 0, state, "As it was.", shown, temperature=temperature, statistic=statistic,
                     estimate=estimate, **more)  # fmt: skip


def spectrum():
    hertz = np.geomspace(0.125, 256, 700)
    fitted = sum(0.02 / np.abs(f - hertz + 0.004j * f + 0.05j) for f in HERTZ)
    measured = np.hypot(fitted, np.random.default_rng(0).normal(0, 8e-4, len(hertz)))
    return r.Spectrum(hertz.tolist(), measured.tolist(), fitted.tolist())


def diagnosis(at=0.0, record=8, position=0.259, compliance=0.00467, name="record 8", reach=0.004):
    depth = r.Depth(0.27, (0.26, 0.28), 0.25, (0.24, 0.26), "An open crack in a rectangular section.")
    site = r.Damage(position, [(position - reach, position + reach)], compliance,
                    (0.96 * compliance, 1.04 * compliance), depth)  # fmt: skip
    causes = [r.Cause("lost-stiffness", 0.97), r.Cause("mass", 0.025), r.Cause("unexplained", 0.005)]
    result = r.Result(name, "damaged", f"Damage at {1000 * position:.0f} mm.", modes(True), [site],
                      causes=causes, changes=changes(True))  # fmt: skip
    steps = np.linspace(-3, 3, 31)
    across, up = np.meshgrid(steps[1:], steps[1:], indexing="ij")
    shares = np.exp(-(across**2 + up**2 - 1.2 * across * up))
    density = r.SiteDensity(
        (position + reach * steps / 2).tolist(), (compliance * (1 + 0.02 * steps)).tolist(),
        (shares / shares.sum()).tolist(), np.linspace(0, 0.06, 7).tolist(), [0.4, 0.3, 0.15, 0.1, 0.04, 0.01],
        2400.0, 0.48,
    )  # fmt: skip
    shifts = [r.Shift(n + 1, float(shift + 2e-5), 6e-5, float(shift)) for n, shift in enumerate(SHIFTS)]
    profile = r.Profile([{8: 0.04, 9: 0.1, 10: 0.02}.get(element, 0.0) for element in range(50)], 0.1)
    return r.Diagnosis(at, record, result, 48.0, spectrum(), profile, [density], r.Fit(shifts, 0.8, 0.998))


def series(days=40, start=1.75e9):
    """A crack that appears half way and grows, under a temperature that comes and goes."""
    found, tracked = diagnosis().result, []
    for number, day in enumerate(np.arange(0, days, 0.25).tolist(), start=1):
        celsius, cracked = 18 + 9 * float(np.sin(day)), day >= days / 2
        record = r.Tracked(
            f"row {number}", "healthy", "As it was.", modes(cracked, 1 - 1.8e-4 * (celsius - 20)),
            changes=changes(cracked), time=start + day * DAY, temperature=celsius, statistic=1 + 40 * cracked,
        )  # fmt: skip
        if cracked:
            record = replace(
                record, state="damaged", reason=found.reason, damage=found.damage, causes=found.causes,
                sites=[r.SiteSize(0.259, 0.00467 * day / days, 1e-4)], forecast=forecast(record.time),
            )  # fmt: skip
        tracked.append(record)
    return tracked


class Stage:
    """Writes one beam's rows as the service would."""

    def __init__(self, store, beam):
        self.store, self.beam, self._baseline, self._alarm = store, beam, None, None
        self._write("INSERT OR IGNORE INTO beams (name) VALUES (?)")

    def say(self, state, reason, age=0.0):
        self._write(
            "UPDATE beams SET state = ?2, reason = ?3, last_frame_at = ?4 WHERE name = ?1",
            state, reason, time.time() - age,
        )  # fmt: skip

    def read(self, *readings):
        with self.store:
            for each in readings:
                add_reading(self.store, self.beam, each)
                record = stored.Record(
                    number=each.record, time=each.time, windows=[], faults={}, noise=[], temperature=None
                )
                self.store.execute(
                    "REPLACE INTO record_modes (beam, number, time, at, setup, modes) VALUES (?,?,?,0,?,?)",
                    (self.beam, each.record, each.time, SETUP, stored.encode(record)),
                )
        self._write("REPLACE INTO spectra VALUES (?, ?, ?)", each.record, stored.write_spectrum(spectrum()))

    def learn(self, summary, config=None):
        self._baseline = self._write(
            "INSERT INTO baselines (beam, time, body, setup, configuration) VALUES (?, ?, ?, ?, ?)",
            summary.time, to_json(summary), SETUP, config and configuration.write(config),
        )  # fmt: skip
        self._write("UPDATE baselines SET origin = id WHERE beam = ?")
        self._write("UPDATE beams SET baseline = ?2 WHERE name = ?1", self._baseline)

    def alarm(self, at):
        self._alarm = self._write(
            "INSERT INTO alarms (beam, time, at, first_record, last_record) VALUES (?, ?, ?, 8, 8)", at, at
        )
        self.log("alarm", "The beam differs from its baseline.")

    def diagnose(self, found):
        add_damage_trend(self.store, self.beam, found)
        return self._write(
            "INSERT INTO diagnoses (beam, time, record, baseline, alarm, done_at, state, result, body) "
            "VALUES (?, ?, ?, ?, ?, 0, ?, ?, ?)",
            found.time,
            found.record,
            self._baseline,
            self._alarm,
            found.result.state,
            to_json(found.result),
            to_json(found),
        )

    def log(self, kind, text):
        self._write("INSERT INTO events (beam, at, kind, text) VALUES (?, ?, ?, ?)", time.time(), kind, text)

    def send(self, samples, position=0, rate=512.0):
        self._write("INSERT OR IGNORE INTO streams (beam, name, at) VALUES (?, 'test', 0)")
        self._write(
            "INSERT INTO frames (stream, position, count, time, rate, at, samples) "
            "SELECT id, ?2, ?3, 0, ?4, 0, ?5 FROM streams WHERE beam = ?1",
            position, len(samples), rate, np.asarray(samples, "<f4").tobytes(),
        )  # fmt: skip
        self._write(
            "UPDATE beams SET samples_stored = samples_stored + ?2, "
            "last_stream = (SELECT id FROM streams WHERE beam = ?1) WHERE name = ?1",
            len(samples),
        )

    def be_healthy(self, length=1.4, sensors=7, config=None):
        now = time.time()
        self.learn(baseline(length, now - 300), config)
        self.read(*(reading(now - 300 + 30 * n, record=n, statistic=1 + n % 3 / 2) for n in range(7)))
        seconds = np.arange(4096)[:, None] / 512
        swing = np.exp(-seconds * HERTZ / 30) * np.cos(2 * np.pi * HERTZ * seconds)
        noise = np.random.default_rng(0).normal(0, 0.01, (4096, sensors))
        self.send(swing @ np.resize(SHAPES.T, (sensors, 6)).T + noise)
        self.say("healthy", "The beam is as it was when its baseline was learned.")

    def change_without_model(self):
        now, found = time.time(), change_without_model()
        self.learn(baseline_without_model(now - 300))
        self.read(
            *(
                r.Reading(now - 300 + 30 * n, n, 0, "healthy", "", bare_modes(), statistic=1.0)
                for n in range(7)
            )
        )
        self.read(r.Reading(now - 60, 8, 0, "changed", "", found.modes, statistic=30.0))
        self.alarm(now - 60)
        self.diagnose(r.Diagnosis(now - 60, 8, found, 30.0))
        self.send(np.random.default_rng(0).normal(0, 0.01, (512, 2)))
        self.say("changed", found.reason)

    def crack(self, **site):
        now = time.time()
        self.read(reading(now - 60, "changed", 8, statistic=48.0))
        self.alarm(now - 60)
        found = diagnosis(now - 60, **site)
        number = self.diagnose(found)
        self.say("damaged", found.result.reason)
        return number

    def _write(self, statement, *values):
        with self.store:
            return self.store.execute(statement, (self.beam, *values)).lastrowid
