"""A secret is never written in the configuration, only where to find it: `env:NAME` or `file:PATH`."""

import os
from pathlib import Path

from sensors.errors import InputError

ENVIRONMENT, FILE = "env:", "file:"


def is_reference(text: str) -> bool:
    return text.startswith((ENVIRONMENT, FILE))


def check_reference(key: str, text: str | None) -> None:
    if text is not None and not is_reference(text):
        raise InputError(
            f'{key} must say where the secret is, not what it is. Write "env:NAME" or "file:PATH"'
        )


def located(text: str, folder: Path) -> str:
    """With a relative file taken from `folder`."""
    return FILE + str(folder / Path(text.removeprefix(FILE)).expanduser()) if text.startswith(FILE) else text


def reveal(text: str) -> str:
    """The secret that `text` refers to. Any other text stands for itself."""
    if text.startswith(ENVIRONMENT):
        name = text.removeprefix(ENVIRONMENT)
        if secret := os.environ.get(name):
            return secret
        raise InputError(f"the environment variable {name} is empty or not set. Put the secret in it")
    if text.startswith(FILE):
        path = Path(text.removeprefix(FILE))
        try:
            secret = path.read_text(encoding="utf-8-sig").rstrip("\r\n")
        except OSError as error:
            raise InputError(f"the secret in {path} cannot be read: {error.strerror}") from None
        except UnicodeDecodeError:
            raise InputError(f"the secret in {path} is not UTF-8 text. Save it as that") from None
        if secret:
            return secret
        raise InputError(f"{path} is empty. Put the secret in it")
    return text
