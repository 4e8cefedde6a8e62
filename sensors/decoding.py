"""The encoding of text that a person's tools have saved."""

import codecs
import re

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "big5"]

# The error handler that reads a stray byte as Western Windows would: a ² or a ° in otherwise plain text.
AS_WESTERN = "beamwatch-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(AS_WESTERN, _as_western)


def marked_encoding(start: bytes) -> str | None:
    """What the first bytes prove: a byte-order mark, or the zero bytes of UTF-16."""
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start) and start[1 - offset :: 2].count(0) < 0.05 * len(
            start
        ):
            return encoding
    return None


def likely_encoding(start: bytes) -> str:
    """To be read with `AS_WESTERN`. A wrong guess of a code page garbles names, but never digits."""
    if marked := marked_encoding(start):
        return marked
    if not re.search("[\udc80-\udcff]{3}", start[:-4].decode("utf-8", "surrogateescape")):
        return "utf-8"
    import charset_normalizer  # only words in another script need it

    words = b"\n".join(line for line in start.splitlines()[:200] if not line.isascii())
    best = charset_normalizer.from_bytes(words, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "utf-8"
