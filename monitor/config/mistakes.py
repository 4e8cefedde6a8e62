"""msgspec's complaints about a table, in the words of someone who is editing the file."""

import difflib
import re
from collections.abc import Iterator
from typing import Any

from msgspec import inspect

KINDS = {
    "float": "a number", "int": "a whole number", "str": 'text in "quotes"', "bool": "true or false",
    "array": "a list in [brackets]", "object": "a table",
}  # fmt: skip
BOUNDS = {">": "above", ">=": "at least", "<": "below", "<=": "at most"}
SYNONYMS = {"ei": "flexural_rigidity", "fs": "sample_rate", "rate": "sample_rate", "thickness": "height"}


def explain(message: str, table: Any, kind: type, file_kind: type) -> str:
    """`table` failed to become a `kind`. `file_kind` is the whole file's, in which a stray key may belong."""
    problem, _, location = message.partition(" - at `$")
    location = location.rstrip("`").lstrip(".")
    steps = re.findall(r"[^.\[\]]+", location)
    types, value = list(_alternatives(inspect.type_info(kind))), table
    for step in steps:
        types, value = _inside(types, step), value[int(step) if isinstance(value, list | tuple) else step]
    # People count from 1.
    place = re.sub(r"\[(\d+)\]", lambda found: f" (number {int(found[1]) + 1})", location)
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        problem = f'unknown key "{unknown[1]}". {_advice_on_key(unknown[1], types, file_kind)}'
    elif missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        problem = f'the key "{missing[1]}" is missing. Add it; `beamwatch init` writes an example'
    elif problem.startswith("Invalid enum value"):
        choices = [choice for own in types if isinstance(own, inspect.LiteralType) for choice in own.values]
        listed = ", ".join(f'"{choice}"' if isinstance(choice, str) else str(choice) for choice in choices)
        return f"{place} cannot be {value!r}. Choose from {listed}"
    elif bound := re.fullmatch(r"Expected `\w+` ([<>]=?) (\S+)", problem):
        limit = "finite" if abs(float(bound[2])) > 1e300 else f"{BOUNDS[bound[1]]} {float(bound[2]):g}"
        return f"{place} is {value}, and must be {limit}"
    elif wrong := re.fullmatch(r"Expected `(.*)`, got `(.*)`", problem):
        wanted = [name for name in wrong[1].split(" | ") if name in KINDS]
        is_quoted = isinstance(value, str) and {"float", "int", "bool"} & set(wanted)
        advice = ". Write it without quotes or a unit, and with a decimal point if any" if is_quoted else ""
        if wanted[-1:] == ["object"] and place and (keys := list(_fields(types))):
            advice = f", such as {{ {keys[0]} = ... }}"
        return f"{place or 'it'} must be {' or '.join(KINDS[name] for name in wanted)}{advice}"
    elif length := re.match(r"Expected `array` of length (\d+)", problem):
        return f"{place} must be a list of {length[1]} values"
    return f"{place}: {problem}" if place else problem


def _alternatives(info: inspect.Type) -> Iterator[inspect.Type]:
    if isinstance(info, inspect.UnionType):
        for member in info.types:
            yield from _alternatives(member)
    elif isinstance(info, inspect.Metadata):
        yield from _alternatives(info.type)
    else:
        yield info


def _fields(types: list[inspect.Type]) -> dict[str, inspect.Type]:
    return {f.encode_name: f.type for own in types if isinstance(own, inspect.StructType) for f in own.fields}


def _inside(types: list[inspect.Type], step: str) -> list[inspect.Type]:
    """The types of a key, or of a list's items."""
    if step in (fields := _fields(types)):
        return list(_alternatives(fields[step]))
    return [
        item
        for own in types
        if isinstance(own, inspect.VarTupleType)
        for item in _alternatives(own.item_type)
    ]


def _homes(types: list[inspect.Type], key: str, path: str = "") -> Iterator[str]:
    """The headings of the tables that have such a key."""
    for name in _fields(types):
        inner = _inside(types, name)
        items = _inside(inner, "0")
        if key in _fields(inner + items):
            yield f"[[{path}{name}]]" if _fields(items) else f"[{path}{name}]"
        yield from _homes(inner + items, key, f"{path}{name}.")


def _advice_on_key(key: str, types: list[inspect.Type], file_kind: type) -> str:
    own, plain = list(_fields(types)), re.sub(r"[- ]", "_", key.lower())
    homes = sorted(_homes([inspect.type_info(file_kind)], plain), key=len)
    if plain in own or SYNONYMS.get(plain) in own:
        return f'Did you mean "{plain if plain in own else SYNONYMS[plain]}"?'
    if len(longer := [name for name in own if name.startswith(f"{plain}_")]) == 1:
        return f'Did you mean "{longer[0]}"?'
    if homes:
        return f"It belongs under {homes[0]}, before the next line in brackets"
    close = difflib.get_close_matches(plain, own, n=1)
    return f'Did you mean "{close[0]}"?' if close else "docs/configuration.md lists the keys"
