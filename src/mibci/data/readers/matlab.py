"""A MATLAB file's structure, checked before it is loaded: SciPy's reader trusts it, and can crash on a damaged one."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from mibci.data.readers.options import DEFLATE_FACTOR, Limits, check_claim

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE, _PLAIN_CLASSES, _COMPLEX_FLAG = 5, 17, range(4, 16), 0x800


def check_mat(path: Path, limits: Limits) -> None:
    import h5py
    from scipy.io import whosmat

    size = path.stat().st_size
    limits.check_values(size / 8)
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    sizes: list[int] = []
    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as store:
            store.visititems(lambda _, item: sizes.append(math.prod(getattr(item, "shape", None) or ())))
    elif 0 not in head[:4] and head[126:] in (b"IM", b"MI"):
        content, order = memoryview(path.read_bytes())[_HEADER_BYTES:], "<" if head[126:] == b"IM" else ">"
        sizes = [_count_values(*element, order, limits) for element in _elements(content, order)]
    elif 0 in head[:4]:  # Version 4 has no header.
        sizes = [math.prod(shape) for _, shape, _ in whosmat(path)]
    else:
        raise ValueError("its header is not of that format")
    check_claim(sum(sizes), size, DEFLATE_FACTOR)
    limits.check_values(sum(sizes))


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each element of a version 5 to 7 file."""
    place = 0
    while place + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}2I", content, place)
        if kind >> 16:  # Up to four bytes share the place of the size.
            yield kind & 0xFFFF, content[place + 4 : place + 4 + (kind >> 16)]
            place += 8
            continue
        if kind != _MATRIX:  # Some writers miscount a matrix's padding.
            check_claim(size, len(content) - place - 8, factor=1)
        yield kind, content[place + 8 : place + 8 + size]
        place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _count_values(kind: int, body: memoryview, order: str, limits: Limits) -> int:
    if kind == _COMPRESSED:
        (size,) = struct.unpack_from(f"{order}I", zlib.decompressobj().decompress(body[:4096], 8), 4)
        limits.check_values(size / 8)
        content = memoryview(zlib.decompressobj().decompress(body, size + 16))
        return sum(_count_values(*element, order, limits) for element in _elements(content, order))
    if kind != _MATRIX:
        raise ValueError("it is damaged")
    if not len(body):
        return 0
    (_, flags), (_, dimensions), *parts = _elements(body, order)
    (flag,) = struct.unpack_from(f"{order}I", flags)
    matlab_class = flag & 0xFF
    if matlab_class in (_SPARSE, _OPAQUE):
        count = 0
    else:
        count = math.prod(struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions))
        check_claim(count, len(body))
    if matlab_class not in _PLAIN_CLASSES:
        return sum(_count_values(*part, order, limits) for part in parts if part[0] not in _VALUE_TYPES)
    expected = 2 + 2 * (matlab_class == _SPARSE) + bool(flag & _COMPLEX_FLAG)
    if len(flags) != 8 or len(parts) < expected or any(part[0] not in _VALUE_TYPES for part in parts):
        raise ValueError("it is damaged")
    return count
