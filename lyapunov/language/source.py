"""Bytes to text, and positions in that text to errors."""

from __future__ import annotations

import codecs
import os
import re
import stat
from bisect import bisect_right
from functools import cached_property

from lyapunov.errors import AuditError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Controls, halves of surrogate pairs, and the marks that make text display in another order than it is read.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad]")


class Source:
    """The text of one file, with every line ending as a newline."""

    def __init__(self, text: str, file: str) -> None:
        self.text = re.sub("\r\n?|[\x0c\x85\u2028\u2029]", "\n", _INVISIBLE.sub("", text))
        self.file = file

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def line(self, position: int) -> int:
        return bisect_right(self._line_starts, position)

    def error(self, position: int, cause: str) -> AuditError:
        line = self.line(position)
        cause = cause if len(cause) <= 700 else f"{cause[:340]} ... {cause[-340:]}"
        return AuditError(cause, self.file, line, position - self._line_starts[line - 1] + 1)

    def check_printable(self) -> None:
        if match := _UNPRINTABLE.search(self.text):
            raise self.error(match.start(), f"the control character U+{ord(match[0]):04X} cannot be part of an audit")


def read_bytes(path: str, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise AuditError("this is a folder or a device, not a file", path)
        with open(path, "rb") as stream:
            data = stream.read(limit + 1)
    except (OSError, ValueError) as error:
        raise AuditError(f"cannot read the file: {getattr(error, 'strerror', None) or error}", path) from None
    if len(data) > limit:
        raise AuditError(f"the file is larger than the limit of {limit:,} bytes", path)
    return data


def decode(data: bytes, file: str) -> str:
    """Read UTF-8, UTF-16 or UTF-32, and otherwise Windows-1252."""
    for start, kind in ((b"%PDF", "a PDF file"), (b"PK\x03\x04", "a zip archive"), (b"{\\rtf", "rich text")):
        if data.startswith(start):
            raise AuditError(f"this is {kind}; save the audit as plain text", file)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) * 4 > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        readable = error.object[: error.start].decode(encoding or "utf-8", "replace")
    # Text that holds well-formed UTF-8 as well is damaged UTF-8: as Windows-1252 its letters would change.
    if encoding is None and not re.search("[^\x00-\x7f]", data.decode("utf-8", "ignore")):
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError:
            pass
    source = Source(readable, file)
    raise source.error(len(source.text), "the bytes here are not text in the file's encoding; save it as UTF-8")
