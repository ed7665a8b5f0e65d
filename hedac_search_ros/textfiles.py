"""Files read as people save them. Every reader decodes here."""

import codecs
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hedac_search_ros.errors import InputError

_LOG = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# With no mark, a wide encoding shows in the zero bytes of the first characters, which are ASCII.
_ZERO_PATTERNS = {
    "x000": "utf-32-le",
    "000x": "utf-32-be",
    "x0x0": "utf-16-le",
    "0x0x": "utf-16-be",
}
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
_DOS_END_OF_FILE = "\x1a"


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, to be read in parts. If the system cannot read it, that raises `InputError`."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file in it")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The whole file, refused unread if it is larger than `most_bytes`."""
    with opened(path) as file:
        size = path.stat().st_size
        # A pipe states no size, so the read is bounded as well.
        data = b"" if size > most_bytes else file.read(size or most_bytes + 1)
    if max(len(data), size) > most_bytes:
        raise InputError(f"{path}: the file is larger than the limit, {most_bytes / 1e6:g} MB")
    return data


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text; see `decode`."""
    return decode(read_bytes(path, most_bytes), str(path))


def decode(data: bytes, source: str, declared: str | None = None) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page.

    `source` names the file in messages. `declared` is an encoding that the file states, as XML
    can. It counts only where the bytes are not Unicode, since editors convert a file and leave
    its declaration as it was.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    wide = marked or _ZERO_PATTERNS.get("".join("x" if byte else "0" for byte in data[:4]))
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide or (error.reason == "unexpected end of data" and not data[: error.start].isascii()):
            raise InputError(
                f"{source}: the text is damaged or cut short at byte {error.start}; save it again"
            ) from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), source, declared)
    text = text.lstrip("\ufeff").rstrip("\0" + _DOS_END_OF_FILE)
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_legacy(data: bytes, source: str, declared: str | None) -> str:
    if declared:
        try:
            if "a".encode(declared) == b"a":
                return data.decode(declared)
        except (LookupError, UnicodeError):
            pass  # the declaration is wrong, so the guess below is the best there is
    # UTF-8 with a few bytes pasted in from a code page keeps its other letters.
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(data) - len(text.encode("utf-8", errors="ignore"))
    letters = len(text) - len(text.encode("ascii", errors="ignore")) - strays
    if b"\0" not in data:
        _LOG.warning(
            "%s is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8.",
            source,
        )
    return text.translate(_STRAY_BYTES) if letters >= strays else data.decode("cp1252", "replace")
