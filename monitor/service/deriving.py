"""Deriving a beam's baseline and smoother again, from the records in the store."""

from monitor.config.beam import BeamConfig
from monitor.service import jobs
from monitor.service.parts import Parts
from monitor.service.workers.executor import Failure
from monitor.service.workers.turns import Urgency
from monitor.store import derivation

FEW_RECORDS = 200  # more take seconds, so they leave a worker free for other beams' windows


async def derive_again(beam: BeamConfig, parts: Parts) -> None:
    """Only this beam waits for it. Its frames are stored meanwhile."""
    store, workers = parts.store, parts.workers
    while record := await store.call(derivation.next_unfitted, beam):
        async with workers.turn(Urgency.WINDOW):
            fitted = await workers.run(jobs.fit_again, beam, record)
        modes = None if isinstance(fitted, Failure) else fitted
        await store.call(derivation.add_fitted, beam.name, record.number, modes)
    sources = await store.call(derivation.load_sources, beam.name)
    if sources.facts is None:
        await store.call(derivation.commit_derived, beam, sources, jobs.derive(beam, sources))
        return
    is_long = len(sources.facts.healthy) > FEW_RECORDS
    async with workers.turn(Urgency.FIRST_DIAGNOSIS if is_long else Urgency.WINDOW):
        with parts.metrics.seconds.labels("derivation").time():
            derived = await workers.run(jobs.derive, beam, sources)
    if isinstance(derived, Failure):
        await store.call(derivation.fail, beam.name, sources, derived.why)
    else:
        await store.call(derivation.commit_derived, beam, sources, derived)
