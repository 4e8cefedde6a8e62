"""From the bytes of a TOML file to its tables, with advice on what editors and people commonly get wrong.

No message quotes a line, since it may hold a password.
"""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from sensors.decoding import marked_encoding
from sensors.errors import InputError

STRINGS_AND_COMMENTS = re.compile(r"\"(?:[^\"\\\n]|\\.)*\"|'[^'\n]*'|#.*")
BACKSLASHES = "Write a path with forward slashes, or put it in 'single quotes'"
DECIMAL_COMMA = "Write numbers with a decimal point and no thousands separator, as in 1234.5"
# What a line that does not parse looks like, without its strings and its comment, and the advice for it.
ADVICE = {
    r"^\s*```": "Remove the ``` lines, which belong to the page that this was copied from",
    r"[“”„‘’«»]": 'Type straight quotes, ", in place of the curly ones',
    r"[−–—]": "Type a plain minus sign, -",
    r"[^\0-\x7f]": "It has a character that TOML allows only within quotes. Type the line again",
    r"^\s*[\w.-]+\s*:": "Write key = value, with an equals sign",
    r"=\s*$": "Give the key a value, or remove the line",
    r"=\s*[-+]?\d+(,\d|[ ']\d{3})": DECIMAL_COMMA,
    r"=\s*\{.*\d,\d": DECIMAL_COMMA,
    r"=\s*[\d.]+,\s": "Put a list in square brackets, as in [0.2, 0.4]",
    r"[=\[,]\s*-?\.\d|\d\.(\s|,|\]|$)": "Put a digit on both sides of the decimal point, as in 0.5",
    r"=\s*\[.*(;|\d\s+\d)": "Part a list's values with commas, as in [0.2, 0.4]",
    r"=\s*[-+]?\d[\d.]*(e[-+]?\d+)?\s*[a-df-zA-DF-Z]": "Leave the unit out: all values are in SI units",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in small letters",
    r"=\s*\[?\s*([a-zA-Z/.~]|\d+\.\d+\.)": 'Put text in "quotes"',
    r"^\s*(;|//)": "Start a comment with #",
}


def parse_toml(content: bytes) -> dict[str, Any]:
    encoding = marked_encoding(content) or "utf-8"
    try:
        # A legacy code page does no harm in a comment, so its bytes are only looked for in the values.
        text = content.decode(encoding, "surrogateescape")
    except UnicodeDecodeError:
        raise InputError(f"it starts as {encoding} but is not. Save it as UTF-8") from None
    text = re.sub(r"\r\n?", "\n", text)
    bare_lines = STRINGS_AND_COMMENTS.sub(lambda found: "" if found[0][0] == "#" else '""', text).split("\n")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), bare_lines)) from None
    for number, line in enumerate(bare_lines, start=1):
        if _has_decimal_commas(line):
            raise InputError(f"line {number}: the list seems to have decimal commas. {DECIMAL_COMMA}")
    for key, value in _texts(tables):
        if re.search("[\udc80-\udcff]", key + value):
            raise InputError(f"{key!a} has a letter that is not in UTF-8. Save the file as UTF-8")
        if re.search(r"[\0-\x1f]", value):
            raise InputError(
                f"{key}: within double quotes, a backslash made a control character. {BACKSLASHES}"
            )
    return tables


def _has_decimal_commas(line: str) -> bool:
    """[0,2, 0,4] is a valid list of four, and never what was meant."""
    return bool(re.search(r"\[\s*\d+(,\d+)?(,\s+\d+(,\d+)?)+,?\s*\]", line) and re.search(r"\d,\d", line))


def _explain(message: str, lines: list[str]) -> str:
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", message, re.DOTALL)
    if not found:
        return f"it is not valid TOML: {message[:100]}"
    problem, number = found[1], int(found[2] or len(lines))
    line = lines[min(number, len(lines)) - 1]
    if re.search("overwrite|twice|redefine", problem):
        advice = "Give each key once in its table, and start each beam with [[beam]]"
    elif re.search("escape|hex value", problem):
        advice = BACKSLASHES
    elif re.search("[\udc80-\udcff]", line):
        advice = "Save the file as UTF-8"
    elif "\xa0" in line:
        advice = "It has a no-break space, as copied from a web page. Type the line again"
    else:
        fallback = "Check the quotes and brackets on that line and the one before"
        advice = next((text for pattern, text in ADVICE.items() if re.search(pattern, line)), fallback)
    return f"line {number} is not valid TOML ({problem[:1].lower()}{problem[1:]}). {advice}"


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for inner_key, inner in value.items():
            yield inner_key, ""
            yield from _texts(inner, inner_key)
    elif isinstance(value, list):
        for inner in value:
            yield from _texts(inner, key)
    elif isinstance(value, str):
        yield key, value
