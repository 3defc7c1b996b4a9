"""Neuroscan, ANT, Curry and BCI2000, which share extensions. MNE would try each, and drop the reasons for failure."""

import importlib.util
import inspect
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mibci.data.readers.binary.ant import read_ant
from mibci.data.readers.formats import FileSet
from mibci.data.readers.options import Limits, ReadOptions, UndeclaredError, check_claim
from mibci.errors import InputError, install_advice

_CNT_HEADER, _CNT_CHANNEL = 900, 75  # Bytes.


def open_vendor(path: Path, files: FileSet, options: ReadOptions, limits: Limits) -> tuple[Any, list[str]] | None:
    """MNE's ``Raw`` for a file of one of these formats, and notes; ``None`` for any other."""
    if files.format not in ("CNT", "Curry", "BCI2000 or Curry"):
        return None
    with path.open("rb") as file:
        head = file.read(_CNT_HEADER)
    if files.format == "CNT" and head.startswith((b"RIFF", b"RF64")):
        _require("antio", "an ANT Neuro")
        return read_ant(path, limits), []
    if files.format == "CNT":
        return _open_neuroscan(path, head, options)
    if head.startswith((b"BCI2000", b"HeaderLen")):
        if not hasattr(mne.io, "read_raw_bci2k"):
            raise InputError("It is a BCI2000 file, which this version of MNE does not read.\nRun: pip install -U mne")
        return mne.io.read_raw_bci2k(path, preload=True), []
    headers = [part for name, part in files.parts.items() if name.endswith((".dap", ".dpa", ".dpo"))]
    if not headers:
        header = f"{path.name}.dpa" if files.format == "Curry" else f"{path.stem}.dap"
        raise InputError(f"Its Curry header, {header}, is missing.\nPut it beside the file, or leave the file out.")
    _require("curryreader", "a Curry")
    if b"SampleFreqHz" not in headers[0].read_bytes():
        raise InputError(
            f"Its header {headers[0].name} has no SampleFreqHz, as those of Curry 7 to 9 do.\n"
            "Save the recording with one of those versions, or export it as EDF."
        )
    with _without_root_log():
        return mne.io.read_raw_curry(path), []


def _require(package: str, maker: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise InputError(
            f"It is {maker} file, which needs a package that is not installed: pip install {package}\n"
            f"The 'vendors' extra has it too. {install_advice('vendors')}"
        )


@contextmanager
def _without_root_log() -> Iterator[None]:
    """curryreader gives the root logger a handler unless it has one, and would print through it."""
    handler = logging.NullHandler()
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)


def _open_neuroscan(path: Path, head: bytes, options: ReadOptions) -> tuple[Any, list[str]]:
    if len(head) < _CNT_HEADER:
        raise ValueError("its header is neither Neuroscan's nor ANT's")
    (n_chans,), (n_times,) = struct.unpack_from("<H", head, 370), struct.unpack_from("<i", head, 864)
    start = _CNT_HEADER + _CNT_CHANNEL * n_chans
    check_claim(start, path.stat().st_size, factor=1)
    size = struct.unpack_from("<I", head, 886)[0] - start
    stated = next((bits for bits in (16, 32) if n_times > 0 and size == n_chans * n_times * bits // 8), None)
    bits, notes = stated or options.sample_bits, []
    if stated and options.sample_bits not in (None, stated):
        notes.append(f"Its header shows samples of {stated} bits, which is used in place of data.sample_bits.")
    if bits is None:
        bits = _sample_bits(path, start, size, n_chans)
        notes.append(f"Its values suggest samples of {bits} bits, and are read so. data.sample_bits overrides it.")
    # A count that does not fit the size of the data is wrong, as it often is.
    recount = {"recompute_n_samples": True} if stated is None and path.stat().st_size < 2e9 else {}
    if "recompute_n_samples" not in inspect.signature(mne.io.read_raw_cnt).parameters:
        recount = {}
    return mne.io.read_raw_cnt(path, data_format=f"int{bits}", **recount), notes


def _sample_bits(path: Path, start: int, size: int, n_chans: int) -> int:
    """In 32-bit samples every second 16-bit word is an upper half, which hardly moves."""
    words = np.fromfile(path, "<i2", min(max(size, 0), 1 << 22) // 4 * 2, offset=start).astype(float)
    if len(words) > 40 * n_chans > 0:
        steps = np.abs(words[2 * n_chans :] - words[: -2 * n_chans])
        lower, upper = np.median(steps[::2]), np.median(steps[1::2])
        if lower > 8 * upper:
            return 32
        if upper / 3 < lower < 3 * upper:
            return 16
    message = "Neither its header nor its values show how wide a sample is.\nSet data.sample_bits to 16 or 32."
    raise UndeclaredError(message, "sample_bits", 32)
