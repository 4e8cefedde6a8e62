"""The routes, and who may use them."""

import asyncio
import base64
import json
import multiprocessing
import re
import socket

import pytest

from dashboards.server import serving
from sensors.errors import InputError
from tests.dashboards.stand import Stand, configuration, fetch, served
from tests.support import wait_for

PASSWORD = "correct: horse ✓"
GUARDED = [
    "/",
    "/beam",
    "/events",
    "/api/beams",
    "/metrics",
    "/report",
    "/trends.csv",
    "/assets/live.js",
    "/beam/metadata",
    "/x",
]


def basic(user, password):
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


LOGIN = basic("beamwatch", PASSWORD)


@pytest.fixture(scope="module")
def open_site(tmp_path_factory):
    beams = [{"name": "lab"}, {"name": 'x"; y\r\n=1+1 ü'}]
    with served(configuration(tmp_path_factory.mktemp("open"), beams, host_names=["beams.example"])) as stand:
        yield stand


@pytest.fixture(scope="module")
def closed_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("closed")
    (folder / "secret").write_text(PASSWORD, encoding="utf-8")
    with served(configuration(folder, [{}], password=f"file:{folder / 'secret'}")) as stand:
        yield stand


def handshake(url, **headers):
    """The status with which a websocket is answered."""
    upgrade = {
        "Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13",
        "Sec_WebSocket_Key": base64.b64encode(bytes(16)).decode(),
    }  # fmt: skip
    page = fetch(url, "/overview", Authorization=LOGIN)[2]
    token = re.search(r'"token":\s*"([^"]+)"', page)[1]
    return fetch(url, "/overview/ws", Sec_WebSocket_Protocol=f"bokeh, {token}", **upgrade, **headers)[0]


def test_the_api_lists_each_beam_with_its_latest_result_and_open_alarm(open_site):
    stage = open_site.stages["lab"]
    stage.be_healthy()
    stage.crack()
    status, headers, text = fetch(open_site.url, "/api/beams")
    lab, other = json.loads(text)
    assert (status, headers["Content-Type"]) == (200, "application/json")
    assert (lab["name"], lab["state"], lab["samples_stored"], lab["frames_refused"]) == (
        "lab",
        "damaged",
        4096,
        0,
    )
    assert lab["diagnosis"]["damage"][0]["position_m"] == 0.259
    assert set(lab["diagnosis"]) > {"record", "state", "reason", "modes", "damage", "sensor_faults", "causes"}
    assert (lab["statistic"], lab["warnings"], lab["silent"], lab["forecast"]) == (48, [], False, None)
    assert set(lab["alarm"]) == {"id", "time"}
    assert (other["state"], other["diagnosis"], other["alarm"]) == ("no-data", None, None)


def test_health_and_metrics_come_from_the_monitor(open_site, monkeypatch):
    assert fetch(open_site.url, "/healthz")[::2] == (200, "ok\n")
    assert fetch(open_site.url, "/metrics")[::2] == (200, "beamwatch_frames_total 7\n")
    monkeypatch.setattr(open_site, "remarked", ["A frame was late."])
    assert fetch(open_site.url, "/healthz")[::2] == (200, "ok\nA frame was late.\n")
    monkeypatch.setattr(open_site, "troubles", ["The disk is full."])
    assert fetch(open_site.url, "/healthz")[::2] == (503, "The disk is full.\nA frame was late.\n")


def test_a_beams_name_cannot_shape_the_reports_headers(open_site):
    status, headers, _ = fetch(open_site.url, "/report?beam=x%22%3B+y%0D%0A%3D1%2B1+%C3%BC")
    assert status == 200
    assert re.fullmatch(
        r'attachment; filename="beamwatch-x-y-1-1-[\d-]+\.html"', headers["Content-Disposition"]
    )


@pytest.mark.parametrize(
    "path",
    [
        "/trends?span=x&mode=-1&until=1e999",
        "/diagnosis?id=" + "9" * 19,
        "/events?before=%FF",
        "/beam?beam=%FF",
    ],
)
def test_a_mangled_link_still_gives_a_page(open_site, path):
    assert "</main>" in fetch(open_site.url, path)[2]


def test_a_page_that_cannot_be_made_says_so(open_site):
    with open_site.stages["lab"].store as store:
        store.execute("ALTER TABLE events RENAME TO mislaid")
    _, headers, text = fetch(open_site.url, "/events")
    with store:
        store.execute("ALTER TABLE mislaid RENAME TO events")
    assert "could not be made" in text
    assert headers["Cache-Control"] == "no-store"


def test_there_is_no_demo_page_outside_the_demo(open_site):
    assert fetch(open_site.url, "/demo")[0] == 404


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:1", 200),
        ("[::1]:1", 200),
        ("Beams.Example", 200),
        ("other.example", 403),
        ("localhost.example", 403),
    ],
)
def test_without_a_login_only_the_servers_own_names_are_answered(open_site, host, status):
    assert fetch(open_site.url, "/api/beams", Host=host)[0] == status


def test_a_websocket_opens_only_from_the_servers_own_pages(open_site):
    url = open_site.url
    assert handshake(url, Origin=url) == handshake(url, Origin="https://beams.example") == 101
    strangers = ["http://other.example", "http://127.0.0.1:1", "null", f"{url}.example"]
    assert {handshake(url, Origin=origin) for origin in strangers} == {handshake(url)} == {403}


def test_another_site_may_link_to_a_page_but_not_load_frame_or_embed_it(open_site):
    def status(destination):
        return fetch(open_site.url, "/overview", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest=destination)[0]

    assert [status(kind) for kind in ("document", "iframe", "script", "image")] == [200, 403, 403, 403]
    assert fetch(open_site.url, "/overview/autoload.js?bokeh-autoload-element=1")[0] == 404
    assert "frame-ancestors 'none'" in fetch(open_site.url, "/overview")[1]["Content-Security-Policy"]


@pytest.mark.parametrize("path", GUARDED)
def test_every_route_asks_for_the_login(closed_site, path):
    wrong = ["", "Basic ***", "Basic é", "Bearer x", basic("beamwatch", ""), basic("admin", PASSWORD)]
    for attempt in wrong:
        status, headers, _ = fetch(closed_site.url, path, Authorization=attempt)
        assert (status, headers["WWW-Authenticate"][:5], headers["Set-Cookie"]) == (401, "Basic", None)
    assert fetch(closed_site.url, path, Authorization=LOGIN)[0] == (404 if path == "/x" else 200)


def test_the_websocket_needs_the_login_or_the_ticket_that_it_earned(closed_site):
    url = closed_site.url
    ticket = fetch(url, "/overview", Authorization=LOGIN)[1]["Set-Cookie"].partition(";")[0]
    assert handshake(url, Origin=url) == handshake(url, Origin=url, Cookie=ticket + "x") == 401
    assert handshake(url, Origin=url, Authorization=LOGIN) == handshake(url, Origin=url, Cookie=ticket) == 101
    assert handshake(url, Origin="http://other.example", Authorization=LOGIN) == 403
    assert fetch(url, "/api/beams", Cookie=ticket)[0] == 401


def test_a_probe_without_the_login_learns_only_whether_all_is_well(closed_site, monkeypatch):
    monkeypatch.setattr(closed_site, "remarked", ["A frame was late."])
    assert fetch(closed_site.url, "/healthz")[::2] == (200, "ok\n")
    monkeypatch.setattr(closed_site, "remarked", [])
    monkeypatch.setattr(closed_site, "troubles", ["The disk is full."])
    assert fetch(closed_site.url, "/healthz")[::2] == (503, "failing\n")
    assert fetch(closed_site.url, "/healthz", Authorization=LOGIN)[::2] == (503, "The disk is full.\n")


def test_pages_come_back_after_their_process_is_killed(tmp_path):
    before = set(multiprocessing.active_children())
    with served(configuration(tmp_path, [{}])) as stand:
        (pages,) = wait_for(lambda: set(multiprocessing.active_children()) - before)
        pages.kill()
        assert fetch(stand.url, "/healthz")[0] == 200
    assert set(multiprocessing.active_children()) == before


def start(config):
    async def enter():
        async with serving(config, Stand(config, {})):
            pass

    asyncio.run(enter())


def test_a_taken_port_is_named_with_the_way_out(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{listen}: that port is taken.*`listen`"):
            start(configuration(tmp_path, [{}], listen=listen))


def test_a_password_that_cannot_be_found_opens_nothing(tmp_path):
    with pytest.raises(InputError, match="BEAMWATCH_NO_SUCH_SECRET"):
        start(configuration(tmp_path, [{}], password="env:BEAMWATCH_NO_SUCH_SECRET"))
