"""Whether a TIFF is all there.

GDAL only warns of a tag that is cut off, and reads on with no nodata value, scale or unit.
"""

import re
import struct
from typing import BinaryIO

import numpy as np
from defusedxml import ElementTree

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

# From TIFF 6.0 and BigTIFF: the bytes in a value of each type, and the tags that locate the pixels.
_TYPE_BYTES = dict(enumerate([1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8], start=1))
_OFFSETS_AND_COUNTS = {273: 279, 324: 325}
_BLOCK_TAGS = {*_OFFSETS_AND_COUNTS, *_OFFSETS_AND_COUNTS.values()}
_GDAL_METADATA = 42112  # XML, with the scale and the unit
_MOST_IMAGES = 64  # a raster, its mask and their overviews


def is_whole(file: BinaryIO, size: int) -> bool:
    """Whether every tag and every block of pixels lies within the file's `size` bytes."""
    file.seek(0)
    mark = file.read(4)
    order, is_big = "<" if mark.startswith(b"II") else ">", b"+" in mark
    offset, count = (struct.Struct(order + code) for code in ("QQ" if is_big else "IH"))
    entry = struct.Struct(f"{order}HH{'Q8s' if is_big else 'I4s'}")

    def read(start: int, length: int) -> bytes:
        if start + length > size:
            raise EOFError
        file.seek(start)
        return file.read(length)

    try:
        (start,) = offset.unpack(read(offset.size, offset.size))
        for _ in range(_MOST_IMAGES):
            if not start:
                break
            length = count.unpack(read(start, count.size))[0] * entry.size
            blocks = {}
            for tag, kind, number, value in entry.iter_unpack(read(start + count.size, length)):
                if not (width := _TYPE_BYTES.get(kind)):
                    return False
                if number * width > offset.size:
                    value = read(offset.unpack(value)[0], number * width)
                # A download that stopped may leave zeros in place of the file's end.
                if tag == _GDAL_METADATA and not _is_xml(value):
                    return False
                if tag in _BLOCK_TAGS:
                    blocks[tag] = np.frombuffer(value, f"{order}u{width}", number).astype(float)
            for offsets, counts in _OFFSETS_AND_COUNTS.items():
                if np.any(blocks.get(offsets, 0) + blocks.get(counts, 0) > size):
                    return False
            (start,) = offset.unpack(read(start + count.size + length, offset.size))
    except (EOFError, ValueError):
        return False
    return True


def _is_xml(stored: bytes) -> bool:
    """In its tags, whatever the encoding and escaping of its text, as GDAL is lenient there."""
    if markup := re.sub(rb"[^ -~\t\r\n]|&", b"?", stored.rstrip(b"\0")).strip():
        try:
            ElementTree.fromstring(markup)
        except ElementTree.ParseError:
            return False
    return True
