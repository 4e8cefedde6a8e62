import pytest

from monitor.config.file import convert
from monitor.config.service import ServiceConfig
from sensors.errors import InputError


def service(**keys):
    return convert(keys, ServiceConfig, "test")


@pytest.mark.parametrize("listen", ["127.0.0.1:5006", "localhost:80", "[::1]:5006"])
def test_loopback_needs_no_login(listen):
    assert service(listen=listen).login() is None


def test_listening_elsewhere_needs_a_password_or_an_explicit_opt_out(monkeypatch):
    monkeypatch.setenv("A_SECRET", "sesame")
    with pytest.raises(InputError, match="allow_anonymous"):
        service(listen="0.0.0.0:5006").login()
    assert service(listen="0.0.0.0:5006", allow_anonymous=True).login() is None
    assert service(listen="0.0.0.0:5006", password="env:A_SECRET").login() == ("beamwatch", "sesame")


@pytest.mark.parametrize(
    "keys",
    [
        {"password": "sesame"},
        {"notify": {"mqtt": "mqtt://me:sesame@127.0.0.1/state"}},
        {"notify": {"credentials": {"username": "me", "password": "sesame"}}},
    ],
)
def test_a_password_written_in_the_file_is_refused_and_not_repeated(keys):
    with pytest.raises(InputError, match="password") as refused:
        service(**keys)
    assert "sesame" not in str(refused.value)


@pytest.mark.parametrize("listen", ["5006", "127.0.0.1", ":5006", "127.0.0.1:99999", "http://127.0.0.1:5006"])
def test_an_address_without_host_or_port_is_refused(listen):
    with pytest.raises(InputError, match="HOST:PORT"):
        service(listen=listen)
