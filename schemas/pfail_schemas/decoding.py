"""From the bytes of a saved file to its text, in the encodings that editors and spreadsheets use."""

import codecs
import re

from pfail_schemas.errors import Fault, StudyError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNMARKED = {"utf-16-le": rb"([^\0]\0){2}", "utf-16-be": rb"(\0[^\0]){2}"}


def evident_encoding(start: bytes) -> str | None:
    """What the first four bytes show: a byte-order mark, or the zeros of UTF-16."""
    marked = (name for mark, name in _MARKS.items() if start.startswith(mark))
    unmarked = (name for name, pattern in _UNMARKED.items() if re.match(pattern, start))
    return next(marked, None) or next(unmarked, None)


def decode(content: str | bytes) -> str:
    """Without a byte-order mark, and with plain line ends. Raises StudyError."""
    text = content if isinstance(content, str) else _decoded(content)
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(content: bytes) -> str:
    # Letters of Windows-1252 almost never happen to form a character of UTF-8.
    is_unicode = not content.decode(errors="ignore").isascii()
    encoding = evident_encoding(content) or ("utf-8" if is_unicode else "cp1252")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, errors="ignore").count("\n") + 1
        message = "This is not text in one encoding. Retype any odd letters, and save the file as UTF-8."
        raise StudyError([Fault("", message, line)]) from None
