"""CURVE keys for ZeroMQ, in a folder: NAME.key is public, and NAME.key_secret is not."""

import os
import re
from pathlib import Path

import zmq
import zmq.auth

from sensors.errors import InputError

MONITOR = "monitor"


def create_keys(folder: Path, name: str) -> list[Path]:
    """Write a publisher's keys, and the monitor's if it has none. No key is ever overwritten."""
    if name == MONITOR or not re.fullmatch(r"\w[\w-]*", name):
        raise InputError(f'"{name}" cannot name a key. Use letters, digits, - and _, and not "{MONITOR}"')
    if (folder / f"{name}.key").exists():
        raise InputError(f"{folder / name}.key exists already. Choose another name, or delete both its files")
    owners = [name] if (folder / f"{MONITOR}.key").exists() else [MONITOR, name]
    mask = os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [Path(path) for owner in owners for path in zmq.auth.create_certificates(folder, owner)]
    except OSError as error:
        raise InputError(f"keys cannot be written in {folder}: {error.strerror}") from None
    finally:
        os.umask(mask)


def secure_monitor(socket: zmq.Socket, folder: str) -> None:
    socket.curve_publickey, socket.curve_secretkey = _key_pair(Path(folder, f"{MONITOR}.key_secret"))
    socket.curve_server = True


def secure_publisher(socket: zmq.Socket, folder: str, name: str) -> None:
    socket.curve_publickey, socket.curve_secretkey = _key_pair(Path(folder, f"{name}.key_secret"))
    socket.curve_serverkey = _load(Path(folder, f"{MONITOR}.key"))[0]


class AllowedKeys:
    """The publishers' public keys in a folder. It is read at each connection, so keys can come and go."""

    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)

    def callback(self, _domain: str, key: bytes) -> bool:
        for path in self._folder.glob("*.key"):
            try:
                if path.stem != MONITOR and _load(path)[0] == key:
                    return True
            except InputError:
                continue  # one spoilt file must not lock the others out
        return False


def _key_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _load(path)
    if secret is None:
        raise InputError(f"{path} holds no secret key. Write keys with `beamwatch keygen`")
    return public, secret


def _load(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError):
        public, secret = b"", None
    if len(public) != 40 or len(secret or public) != 40:
        raise InputError(f"{path} is missing, unreadable or no CURVE key. Write keys with `beamwatch keygen`")
    return public, secret
