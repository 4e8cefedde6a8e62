"""One beam's trouble, or too much work, stops nothing else."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from monitor.service import jobs
from monitor.store.actions import request
from tests.monitor.service.live import monitoring, new_site, send, settled_state, state
from tests.support import wait_for


def raises(step):
    raise np.linalg.LinAlgError("Singular matrix")


def gives_nan(step):
    return replace(step, reading=replace(step.reading, records_learned=np.nan))


@pytest.mark.parametrize("diverge", [raises, gives_nan])
def test_a_diverging_estimator_is_told_of_once_stops_no_other_beam_and_recovers(
    tmp_path, monkeypatch, diverge
):
    def advance(beam, *rest):
        step = real(beam, *rest)
        return diverge(step) if beam.name == "bad" else step

    site, real = new_site(tmp_path, ["bad", "lab"]), jobs.advance
    monkeypatch.setattr(jobs, "advance", advance)
    with monitoring(site):
        for beam in ("bad", "lab"):
            send(site, range(3), beam=beam)
        assert (settled_state(site), state(site, "bad")) == ("healthy", "inconclusive")
        assert site.rows("SELECT beam FROM events WHERE kind = 'error'") == [("bad",)]
        monkeypatch.setattr(jobs, "advance", real)
        send(site, [3], beam="bad")
        assert settled_state(site, "bad") == "learning"


def test_a_diagnosis_that_fails_leaves_the_alarm_standing_and_can_be_asked_for_again(tmp_path, monkeypatch):
    site = new_site(tmp_path)
    with monitoring(site):
        with monkeypatch.context() as patched:
            patched.setattr(jobs, "diagnose", lambda *_: raises(None))
            send(site, range(3))
            send(site, [3], cracked=True)
            assert settled_state(site) == "changed"
        assert "Singular matrix" in site.rows("SELECT text FROM events WHERE kind = 'error'")[0][0]
        with site.store() as store:
            request(store, "lab", "diagnose")
        wait_for(lambda: state(site) == "damaged")


def test_an_overloaded_monitor_goes_on_storing_says_so_and_catches_up(tmp_path, monkeypatch):
    site, real, may_go_on = new_site(tmp_path, max_lag_seconds=0.5), jobs.advance, threading.Event()
    monkeypatch.setattr(jobs, "advance", lambda *given: may_go_on.wait(120) and real(*given))
    with monitoring(site) as monitor:
        send(site, range(4))
        assert "fallen behind" in wait_for(monitor.problems)[0]
        assert site.rows("SELECT samples_stored FROM beams") == [(4 * 4096,)]
        may_go_on.set()
        assert settled_state(site) == "healthy"
        wait_for(lambda: not monitor.problems())
    assert len(site.rows("SELECT id FROM records")) == 4
