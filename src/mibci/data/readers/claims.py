"""What a binary header claims, checked against the file's size before a library acts on it."""

import re
import struct
from pathlib import Path

from mibci.data.readers.formats import FileSet
from mibci.data.readers.matlab import check_mat
from mibci.data.readers.options import Limits, check_claim
from mibci.errors import InputError

_FIF_FILE_ID = 100
_GDF_BYTES = {3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # Of a sample, by its type's code.


def check_header(files: FileSet, limits: Limits) -> None:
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
    if "datafile" in fields and not any(
        part.suffix.casefold() not in (".vmrk", ".amrk") for part in files.parts.values()
    ):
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
