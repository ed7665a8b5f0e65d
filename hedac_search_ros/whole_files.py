"""Files that appear whole or not at all, whether the disk fills or the power fails.

Each is written under a hidden name beside its own, flushed to the disk, and then renamed.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from pathlib import Path
from typing import BinaryIO, TextIO

PARTIAL_SUFFIX = ".partial"
"""Ends the hidden name. Only a process that was killed leaves such a file behind."""


@contextmanager
def whole_file(path: Path, *, must_be_new: bool = False) -> Iterator[BinaryIO]:
    """A file to write, which takes the name `path` only if the block ends well.

    An earlier file stays until then. With `must_be_new`, it stays and `FileExistsError` is raised.
    """
    with _partial(path) as partial:
        with _flushed(partial) as file:
            yield file
        (_rename_to_new if must_be_new else os.replace)(partial, path)


@contextmanager
def whole_text_file(path: Path) -> Iterator[TextIO]:
    """`whole_file` for UTF-8, with line ends as they are written."""
    with whole_file(path) as file:
        text = TextIOWrapper(file, "utf-8", errors="replace", newline="")
        yield text
        text.detach()  # flushes, and leaves the file open to be synced


def write_whole(path: Path, content: str | bytes, *, must_be_new: bool = False) -> None:
    """`whole_file` for content that is at hand. Text is written as UTF-8."""
    with whole_file(path, must_be_new=must_be_new) as file:
        file.write(_encoded(content))


def write_whole_folder(path: Path, contents: Mapping[str, str | bytes]) -> None:
    """A new folder with all these files, by name, or no folder."""
    with _partial(path) as partial:
        if os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
        partial.mkdir()
        for name, content in contents.items():
            with _flushed(partial / name) as file:
                file.write(_encoded(content))
        _sync_folder(partial)
        partial.rename(path)


@contextmanager
def _partial(path: Path) -> Iterator[Path]:
    """The hidden name, which is gone afterwards. An error names `path` in its place."""
    partial = path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        yield partial
        _sync_folder(path.parent)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):
            partial.unlink()


@contextmanager
def _flushed(path: Path) -> Iterator[BinaryIO]:
    with path.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def _rename_to_new(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except FileExistsError:
        raise
    except OSError:  # FAT, as on a memory card, has no links
        path.touch(exist_ok=False)
        try:
            partial.replace(path)
        except OSError:
            path.unlink()
            raise


def _sync_folder(folder: Path) -> None:
    """Makes new names outlast a power cut. Windows and some network disks cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content
