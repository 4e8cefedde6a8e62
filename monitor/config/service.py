"""The `[service]` table."""

from pathlib import Path
from urllib.parse import urlsplit

import msgspec

from monitor.config.table import Count, Positive, Table
from sensors import secret
from sensors.errors import InputError
from sensors.transports.address import Address, is_loopback
from sensors.transports.credentials import Credentials


class NotifyConfig(Table, frozen=True, kw_only=True):
    """Who is told. A URL that holds a token is given as `env:NAME` or `file:PATH`."""

    webhook: str | None = None
    apprise: tuple[str, ...] = ()
    mqtt: str | None = None  # mqtt://HOST:PORT/PREFIX; each beam's latest notice is retained at PREFIX/BEAM
    credentials: Credentials = Credentials()  # for that broker

    def __post_init__(self) -> None:
        if self.mqtt is not None:
            address = Address.parse(self.mqtt)
            if address.scheme not in ("mqtt", "mqtts") or {"+", "#"} & set(address.topic):
                raise ValueError("mqtt must be mqtt://HOST:PORT/PREFIX, with no wildcard")

    def located(self, folder: Path) -> "NotifyConfig":
        return msgspec.structs.replace(
            self,
            webhook=self.webhook and secret.located(self.webhook, folder),
            apprise=tuple(secret.located(url, folder) for url in self.apprise),
            credentials=self.credentials.located(folder),
        )


class ServiceConfig(Table, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:5006"
    username: str = "beamwatch"
    password: str | None = None  # env:NAME or file:PATH; with it, every page and route asks for the login
    allow_anonymous: bool = False  # listen beyond loopback without a password
    host_names: tuple[str, ...] = ()  # further names that the pages are reached by, as behind a proxy

    data_dir: str = "beamwatch-data"
    raw_days: Positive = 7.0
    raw_gigabytes: Positive = 20.0  # of all beams; above this the oldest samples go, whatever their age
    history_days: Positive = 90.0  # of readings and diagnoses; hourly trends never expire

    workers: Count | None = None  # default: one a core, or one a thread of the cluster
    scheduler: str | None = None  # of dask.distributed
    reorder_seconds: Positive = 5.0  # how long a missing frame is waited for
    max_lag_seconds: Positive = 30.0  # a window that waits longer means that the monitor has fallen behind

    notify: NotifyConfig = NotifyConfig()

    def __post_init__(self) -> None:
        secret.check_reference("password", self.password)
        try:
            parts = urlsplit(f"//{self.listen}")
            understood = parts.hostname and parts.port is not None and not parts.path
        except ValueError:
            understood = False
        if not understood:
            raise ValueError(f'listen is "{self.listen}". Write HOST:PORT, as in "127.0.0.1:5006"')

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    def login(self) -> tuple[str, str] | None:
        """The user name and password that guard the pages, or None where they may be open."""
        if self.password is not None:
            return self.username, secret.reveal(self.password)
        if self.allow_anonymous or is_loopback(self.host):
            return None
        raise InputError(
            f'listen = "{self.listen}" is open to other machines, and there is no login. In [service], set '
            'password = "env:NAME" or "file:PATH"; or, on a network that you trust, allow_anonymous = true'
        )

    def located(self, folder: Path) -> "ServiceConfig":
        """With relative paths taken from `folder`."""
        return msgspec.structs.replace(
            self,
            data_dir=str(folder / Path(self.data_dir).expanduser()),
            password=self.password and secret.located(self.password, folder),
            notify=self.notify.located(folder),
        )
