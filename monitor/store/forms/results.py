"""Readings, summaries and diagnoses, as JSON with the field names that results are published under.

Those names never change, and fields are only added, so an older form is read as a newer one with fields left
at their defaults. The first release's form has no `form` key.
"""

from typing import TypeVar

from monitor.store.packing import from_json, to_json

T = TypeVar("T")

FORM = 2


def write(result: object) -> str:
    """Raises an error for what could not be read back, such as a number that is NaN."""
    text = f'{{"form":{FORM},{to_json(result)[1:]}'
    read(text, type(result))
    return text


def read(text: str, kind: type[T]) -> T:
    return from_json(text, kind)
