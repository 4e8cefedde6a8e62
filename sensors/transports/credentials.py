"""Who may send and receive at a source."""

from pathlib import Path

import msgspec

from sensors import secret


class Credentials(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    # MQTT
    username: str | None = None
    password: str | None = None  # env:NAME or file:PATH
    ca_file: str | None = None  # for mqtts://; default: the authorities that the system trusts

    # ZeroMQ
    keys: str | None = None  # a folder of CURVE keys, from `beamwatch keygen`
    key_name: str = "publisher"  # which of them a publisher is
    allow_anonymous: bool = False  # listen beyond loopback without keys

    def __post_init__(self) -> None:
        secret.check_reference("password", self.password)
        if self.password and not self.username:
            raise ValueError("a password needs a username")

    def located(self, folder: Path) -> "Credentials":
        """With relative paths taken from `folder`."""
        return msgspec.structs.replace(
            self,
            password=self.password and secret.located(self.password, folder),
            ca_file=self.ca_file and str(folder / Path(self.ca_file).expanduser()),
            keys=self.keys and str(folder / Path(self.keys).expanduser()),
        )


ANONYMOUS = Credentials()
