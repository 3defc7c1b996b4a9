"""What a binary header claims, checked against the file's size before a library acts on it."""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from mibci.data.readers.formats import FileSet
from mibci.data.readers.options import DEFLATE_FACTOR, Limits, check_claim
from mibci.errors import InputError

_FIF_FILE_ID = 100
_GDF_BYTES = {3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # Of a sample, by its type's code.

# The layout of a MATLAB file.
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _OPAQUE, _PLAIN_CLASSES, _COMPLEX_FLAG = 5, 17, range(4, 16), 0x800


def check_header(files: FileSet, limits: Limits) -> None:
    """Refuse a file whose header promises more than the file holds, or than ``limits`` allow."""
    checks = {"EDF": _edf, "BDF": _edf, "GDF": _gdf, "BrainVision": _brainvision, "EGI": _egi, "EEGLAB": _eeglab}
    checks |= {"FIF": _fif, "MNE epochs": _fif}
    if files.format in checks and files.path.is_file():
        checks[files.format](files, limits)


def _read(path: Path, start: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(start)
        return file.read(count)


def _integer(field: bytes) -> int:
    return int(field.split(b"\0")[0])


def _edf(files: FileSet, limits: Limits) -> None:
    head, size = _read(files.path, 0, 256), files.path.stat().st_size
    if not re.fullmatch(rb"[-\d \0]{8}.{8}[\d \0]{4}", head[236:], re.DOTALL):
        raise ValueError("its header is not of that format")
    n_chans = _integer(head[252:])
    check_claim(256 * (n_chans + 1), size, factor=1)
    limits.check(n_chans, 0)
    counts = _read(files.path, 256 + 216 * n_chans, 8 * n_chans)
    record = sum(abs(_integer(counts[8 * i : 8 * i + 8])) for i in range(n_chans)) * (3 if head[0] == 255 else 2)
    check_claim(record, size, factor=1)
    check_claim(record * max(_integer(head[236:244]), 1), size)


def _gdf(files: FileSet, limits: Limits) -> None:
    head, size = _read(files.path, 0, 256), files.path.stat().st_size
    if not head.startswith(b"GDF") or len(head) < 256:
        raise ValueError("its header is not of that format")
    (n_records,) = struct.unpack_from("<q", head, 236)
    old = float(head[4:8]) < 1.9
    (n_chans,) = struct.unpack_from("<I" if old else "<H", head, 252)
    check_claim(256 * (n_chans + 1), size, factor=1)
    limits.check(n_chans, 0)
    fields = struct.unpack(f"<{2 * n_chans}I", _read(files.path, 256 + 216 * n_chans, 8 * n_chans))
    record = sum(count * _GDF_BYTES.get(kind, 1) for count, kind in zip(fields, fields[n_chans:], strict=False))
    check_claim(record * max(n_records, 1), size, factor=1)
    if old:  # Later versions have only three bytes for the number of events.
        n_events = _read(files.path, 256 * (n_chans + 1) + record * max(n_records, 0) + 4, 4)
        check_claim(6 * int.from_bytes(n_events, "little"), size, factor=1)


def _brainvision(files: FileSet, limits: Limits) -> None:
    text = _read(files.path, 0, 1 << 22).decode("latin-1")
    fields = {key.casefold(): value.strip() for key, value in re.findall(r"(?m)^(\w+)\s*=(.*)$", text)}
    if "datafile" in fields and all(part.suffix.casefold() in (".vmrk", ".amrk") for part in files.parts.values()):
        raise InputError(f"Its data file, {fields['datafile']}, is missing.\nPut it beside the header.")
    n_chans = int(fields.get("numberofchannels", 0))
    check_claim(n_chans, len(text), factor=1)
    limits.check(n_chans, 0)
    check_claim(2 * n_chans * int(fields.get("datapoints", 0)), sum(part.stat().st_size for part in files.files))


def _eeglab(files: FileSet, limits: Limits) -> None:
    check_mat(files.path, limits)


def _fif(files: FileSet, limits: Limits) -> None:
    """Follow the chain of tags, which MNE would follow for ever if damage has made it a loop."""
    if files.path.suffix.casefold() == ".gz":
        return
    size, place, seen = files.path.stat().st_size, 0, set[int]()
    with files.path.open("rb") as file:
        while 0 <= place <= size - 16:
            file.seek(place)
            kind, _, length, following = struct.unpack(">4i", file.read(16))
            if place in seen or (kind != _FIF_FILE_ID and not seen):
                raise ValueError("it is damaged, or not of that format")
            check_claim(length, size)
            seen.add(place)
            place = following or place + 16 + length


def _egi(files: FileSet, limits: Limits) -> None:
    head = _read(files.path, 0, 36)
    version, n_chans, n_times, n_events = struct.unpack(">i18xh6xih", head)
    if version in (2, 4, 6):
        check_claim((n_chans + n_events) * n_times * version, files.path.stat().st_size, factor=2)
        limits.check(n_chans, n_times)


def check_mat(path: Path, limits: Limits) -> None:
    """Check a MATLAB file's structure before it is loaded: SciPy's reader trusts it, and can crash on a damaged one."""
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
    expected = (4 if matlab_class == _SPARSE else 2) + (1 if flag & _COMPLEX_FLAG else 0)
    if len(flags) != 8 or len(parts) < expected or any(part[0] not in _VALUE_TYPES for part in parts):
        raise ValueError("it is damaged")
    return count
