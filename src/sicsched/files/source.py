"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sicsched.core.errors import InvalidProblem
from sicsched.core.text import brief
from sicsched.files.limits import MAX_BYTES, check_limit

FilePath = str | os.PathLike[str]

STANDARD_INPUT = "-"

_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Source:
    """A file's content, and its name for messages."""

    name: str
    content: bytes

    def text(self, encoding: str | None = None) -> tuple[str, str]:
        """Return the content as text with Unix line ends, and the encoding that was used."""
        chosen = encoding or _detect_encoding(self.content)
        try:
            text = self.content.decode(chosen)
        except UnicodeDecodeError as error:
            line = self.content.count(b"\n", 0, error.start) + 1
            raise self.error(f"the text is not {chosen}; name its encoding with --encoding", line) from None
        except (LookupError, ValueError):
            raise InvalidProblem(f"unknown --encoding {brief(chosen)}; try cp1251, gbk or cp932") from None
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.lstrip("\ufeff").replace("\n\ufeff", "\n"), chosen  # Joined files keep their marks.

    def error(self, message: str, line: int | None = None) -> InvalidProblem:
        """Build an error that says where it is."""
        return error_in(self.name, message, line)


def read_source(path: FilePath) -> Source:
    """Read a file, or standard input for `-`. A gzip file is unpacked."""
    if not isinstance(path, str | os.PathLike):
        raise InvalidProblem(f"path must name a file, not {brief(path)}")
    piped = os.fspath(path) == STANDARD_INPUT
    name = "standard input" if piped else os.fspath(path)
    try:
        content = _read_standard_input() if piped else _read_file(Path(path))
        if content.startswith(b"\x1f\x8b") and len(content) <= MAX_BYTES:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InvalidProblem(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    check_limit(name, len(content), MAX_BYTES, "bytes")
    if not content.strip():
        raise error_in(name, "the file is empty")
    return Source(name, content)


def error_in(name: str, message: str, line: int | None = None) -> InvalidProblem:
    """Build an error that names the file and, where there is one, the line."""
    return InvalidProblem(f"{name}{'' if line is None else f', line {line}'}: {message}")


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put a file's name before any complaint about its content."""
    try:
        yield
    except InvalidProblem as error:
        raise error_in(name, str(error)) from None


def _read_file(path: Path) -> bytes:
    if path.is_dir():
        raise OSError(f"it is a directory; name a file in it, or all as {path / '*'}")
    with path.open("rb") as file:
        check_limit("it", os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes")
        return file.read(MAX_BYTES + 1)


def _read_standard_input() -> bytes:
    if sys.stdin is None:
        raise OSError("it is closed")
    return sys.stdin.buffer.read(MAX_BYTES + 1)


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4 and head.count(0) < len(head) * 0.6:
            return encoding
    for encoding in ("utf-8", "cp1252"):
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"
