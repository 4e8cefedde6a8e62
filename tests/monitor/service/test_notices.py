import json

import paho.mqtt.publish
import paho.mqtt.subscribe
import pytest

from benchmarks.service.rig import Webhook
from monitor.service import notifier
from monitor.store import events
from sensors.errors import InputError
from tests.monitor.service.live import monitoring, new_site, send, settled_state
from tests.support import free_port, wait_for


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(notifier, "RETRY_SECONDS", (0.02, 0.1))
    monkeypatch.setattr(notifier, "PATIENCE_SECONDS", 0.1)


def announce(site, text):
    with site.store() as store, store:
        events.announce(store, "lab", "error", text)


def test_an_alarm_reaches_a_webhook_that_was_down_a_retained_topic_and_apprise(
    tmp_path, broker, monkeypatch, caplog
):
    with Webhook() as hook, Webhook() as chat:
        monkeypatch.setenv("HOOK", f"{hook.url}?token=sesame")
        monkeypatch.setenv("CHAT", chat.url.replace("http", "json"))
        notify = {"webhook": "env:HOOK", "apprise": ["env:CHAT"], "mqtt": f"mqtt://127.0.0.1:{broker}/state"}
        site, hook.status = new_site(tmp_path, notify=notify), 503
        with monitoring(site) as monitor:
            send(site, range(3))
            send(site, [3, 4], cracked=True)
            assert settled_state(site) == "damaged"
            trouble = wait_for(lambda: [p for p in monitor.problems() if "webhook" in p])
            assert "503" in trouble[0]
            assert "sesame" not in caplog.text + trouble[0] + monitor.metrics().decode()
            wait_for(
                lambda: len(site.rows("SELECT 1 FROM outbox WHERE sent = (SELECT max(id) FROM events)")) == 3
            )
        hook.status = 200
        with monitoring(site):  # the outbox outlives the monitor
            wait_for(lambda: len(hook.notices) == 4)
    told = [(notice["kind"], notice["state"]) for notice in hook.notices]
    assert told == [
        ("state", "learning"),
        ("baseline", "healthy"),
        ("alarm", "changed"),
        ("diagnosis", "damaged"),
    ]
    assert hook.notices[-1]["diagnosis"]["damage"][0]["position_m"] == pytest.approx(0.259, abs=0.02)
    assert [message["message"] for message in chat.notices] == [notice["text"] for notice in hook.notices]
    retained = paho.mqtt.subscribe.simple("state/lab", hostname="127.0.0.1", port=broker)
    assert (retained.retain, json.loads(retained.payload)) == (True, hook.notices[-1])


@pytest.mark.parametrize(("status", "then_told"), [(400, ["two"]), (302, ["one", "two"])])
def test_only_a_notice_that_is_itself_refused_is_given_up_on(tmp_path, caplog, status, then_told):
    with Webhook() as hook:
        site, hook.status = new_site(tmp_path, notify={"webhook": hook.url}), status
        with monitoring(site):
            announce(site, "one")
            wait_for(lambda: f"answered {status}" in caplog.text)
            hook.status = 200
            announce(site, "two")
            wait_for(lambda: [notice["text"] for notice in hook.notices] == then_told)


@pytest.mark.parametrize("notify", [{"webhook": "sesame.example"}, {"apprise": ["nothing://sesame"]}])
def test_a_receiver_that_cannot_work_is_refused_at_the_start_without_repeating_it(tmp_path, notify, caplog):
    with (
        pytest.raises(InputError, match="notify") as refused,
        monitoring(new_site(tmp_path, notify=notify)),
    ):
        pass
    assert "sesame" not in str(refused.value) + caplog.text


@pytest.mark.parametrize("is_removed_first", [False, True])
def test_a_corrected_url_gets_the_notices_that_the_wrong_one_never_took(tmp_path, caplog, is_removed_first):
    def site_with(*urls):
        return new_site(tmp_path, notify={"apprise": [url.replace("http", "json") for url in urls]})

    with Webhook() as mended, Webhook() as other, Webhook() as later:
        with monitoring(site := site_with(f"http://127.0.0.1:{free_port()}/hook", other.url)):
            announce(site, "one")
            wait_for(lambda: len(site.rows("SELECT 1 FROM outbox WHERE sent > 0")) == 2)  # with the log
        if is_removed_first:
            with monitoring(site_with(other.url)):
                wait_for(lambda: "1 notices were never sent" in caplog.text)
        with monitoring(site_with(other.url, mended.url)):
            wait_for(lambda: len(site.rows("SELECT 1 FROM outbox WHERE sent > 0")) == 3)
        with monitoring(site_with(other.url, mended.url, later.url)):
            announce(site, "two")
            wait_for(lambda: all("two" in str(hook.notices) for hook in (mended, other, later)))
    told = [[notice["message"] for notice in hook.notices] for hook in (mended, other, later)]
    assert told == [["one", "two"], ["one", "two"], ["two"]]


def test_a_wildcard_source_does_not_take_the_monitors_own_notices_for_frames(tmp_path, broker):
    address = f"mqtt://127.0.0.1:{broker}/plant"
    site = new_site(tmp_path, beam={"source": f"{address}/#"}, notify={"mqtt": f"{address}/state"})
    with monitoring(site):
        announce(site, "one")
        wait_for(lambda: site.rows("SELECT 1 FROM outbox WHERE receiver = 'mqtt' AND sent > 0"))
        paho.mqtt.publish.single("plant/lab", b"no frame", 1, hostname="127.0.0.1", port=broker)
        send(site, [0])
    assert site.rows("SELECT frames_refused FROM beams") == [(1,)]
