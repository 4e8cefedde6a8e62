"""A real store, worked by hand: with the real core, or with made-up readings and diagnoses."""

import math

import numpy as np

from monitor.pipeline.follow import Progress
from monitor.pipeline.results import Damage, Diagnosis, Reading, Result
from monitor.service import jobs
from monitor.store import actions, baselines, caches, derivation, diagnoses, operations, outbox, taking_up
from monitor.store.blocks import Span, next_span
from monitor.store.database import open_store
from monitor.store.forms.place import Place
from monitor.store.frames import add_frames
from monitor.store.steps import Outcome, Verdict, commit_step, load_task
from sensors.frame import Frame
from tests.support import beam_config

START = 1.8e9


def ramp_frame(start, stop, stream="s", **keys):
    """Its samples equal their own index."""
    samples = np.arange(start, stop, dtype=float)[:, None]
    return Frame(
        **{"beam": "lab", "time": START + start / 512, "rate": 512.0} | keys,
        stream=stream,
        index=start,
        samples=samples,
    )


def crack(position=0.26, size=0.004):
    return Damage(position, [(position - 0.005, position + 0.005)], size, (0.95 * size, 1.05 * size))


class Desk:
    def __init__(self, folder, beam=None, *others):
        self.store, self.record, self.index = open_store(folder, create=True), 0, 0
        self.tails = {}
        self.store.execute("PRAGMA synchronous = OFF")
        self.configure(beam or beam_config(), *others)
        outbox.register(self.store, ["test"])

    def configure(self, beam, *others):
        """As a monitor does when it starts."""
        self.beam = beam
        taking_up.take_up(self.store, [beam, *others])

    def derive(self):
        if caches.are_ready(self.store, self.beam.name):
            return
        while record := derivation.next_unfitted(self.store, self.beam):
            derivation.add_fitted(
                self.store, self.beam.name, record.number, jobs.fit_again(self.beam, record)
            )
        sources = derivation.load_sources(self.store, self.beam.name)
        derivation.commit_derived(self.store, self.beam, sources, jobs.derive(self.beam, sources))

    def task(self, span):
        """With made-up caches, where the real core is not used."""
        for part in (caches.BASELINE, caches.PROGRESS):
            if caches.get(self.store, self.beam.name, part) is None:
                caches.put(self.store, self.beam.name, part, caches.pack(Progress()))
        return load_task(self.store, self.beam, span)

    def add(self, *frames):
        tallies = add_frames(self.store, list(frames), self.tails)
        self.tails |= {beam: tally.tail for beam, tally in tallies.items()}
        return tallies[self.beam.name]

    def send(self, samples, temperature=None, last=False):
        rate = self.beam.sample_rate
        whole = Frame(
            self.beam.name, "s", self.index, START + self.index / rate, rate, samples, temperature, last
        )
        self.add(
            *(whole.part(start, min(start + 500, whole.end)) for start in range(whole.index, whole.end, 500))
        )
        self.index = whole.end

    def span(self, horizon=math.inf, is_silent=False):
        found = next_span(self.store, self.beam.name, horizon, is_silent)
        return found if isinstance(found, Span) else None

    def follow(self):
        self.derive()
        while span := self.span():
            task = load_task(self.store, self.beam, span)
            commit_step(self.store, self.beam, span, task, jobs.take_step(self.beam, task))
            self.derive()

    def diagnose_pending(self):
        self.derive()
        while pending := self.pending():
            diagnoses.finish(self.store, self.beam, pending, jobs.make_diagnosis(pending))

    def pending(self):
        return diagnoses.newest_pending(self.store, self.beam)

    def read(self, state, new_record=True, learning=(), baseline=None, **keys):
        """One made-up window of 100 samples. A tripped one asks for a diagnosis."""
        self.record += new_record
        self.send(np.zeros((100, 7)), last=True)
        span = self.span()
        task = self.task(span)
        reading = Reading(
            START + self.index / 512, self.record, int(not new_record), state, f"It is {state}.", **keys
        )
        request = diagnoses.Request(self.record, reading.time, str(self.index).encode())
        outcome = Outcome(
            task.progress, Place(records=self.record), 4096, 100, learning, Verdict.of(reading), range(100),
            baseline=baseline, to_diagnose=request if state == "changed" else None,
        )  # fmt: skip
        commit_step(self.store, self.beam, span, task, outcome)

    def learn(self, earlier=()):
        self.read(
            "healthy", baseline=baselines.Learned(START, "{}", b"baseline", (*earlier, self.record + 1))
        )

    def find(self, *damage, state="damaged", pending=None, **keys):
        pending = pending or self.pending()
        result = Result("", state, f"Diagnosed as {state}.", damage=list(damage), **keys)
        diagnoses.finish(
            self.store, self.beam, pending, Diagnosis(pending.request.time, pending.request.record, result)
        )

    def ask(self, action, note="", judged_until=math.inf):
        actions.request(self.store, self.beam.name, action, note)
        operations.carry_out(self.store, self.beam, judged_until)

    def column(self, query, *values):
        return [row[0] for row in self.store.execute(query, values)]

    @property
    def state(self):
        return self.column("SELECT state FROM beams WHERE name = ?", self.beam.name)[0]

    @property
    def alarms(self):
        return len(self.column("SELECT id FROM alarms"))

    def told(self):
        """The kinds of the notices since the last call."""
        notices = outbox.unsent(self.store, "test")
        for notice in notices:
            outbox.mark_sent(self.store, "test", notice.id)
        return [notice.kind for notice in notices]
