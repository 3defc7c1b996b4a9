"""The variables in NumPy and MATLAB files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from mibci.data.readers.matlab import check_mat
from mibci.data.readers.options import DEFLATE_FACTOR, Limits, check_claim
from mibci.errors import InputError


class Pickled:
    """Stands for an array of Python objects, which only unpickling could load."""


def load_variables(path: Path, limits: Limits) -> dict[str, Any]:
    """Values by name. The fields of a MATLAB structure are named like ``data.x``."""
    if path.suffix.casefold() == ".mat":
        return dict(_flatten(_load_mat(path, limits), ""))
    if path.suffix.casefold() == ".npy":
        with path.open("rb") as file:
            return {"data": _load_array(file, path.stat().st_size, limits)}
    variables = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        limits.check_values(sum(member.file_size for member in members) / 8)
        for member in members:
            check_claim(member.file_size, path.stat().st_size, DEFLATE_FACTOR)
            with archive.open(member) as stored:
                variables[member.filename.removesuffix(".npy")] = _load_array(stored, member.file_size, limits)
    return variables


def _load_array(file: IO[bytes], size: int, limits: Limits) -> np.ndarray | Pickled:
    npy = np.lib.format
    shape, _, dtype = (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return Pickled()
    check_claim(math.prod(shape) * max(dtype.itemsize, 1), size, factor=1)
    limits.check_values(math.prod(shape))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _load_mat(path: Path, limits: Limits) -> dict[str, Any]:
    from pymatreader import read_mat

    check_mat(path, limits)
    return read_mat(path)


def _flatten(fields: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def as_array(name: str, value: Any) -> np.ndarray:
    if isinstance(value, Pickled):
        raise InputError(
            f"Its variable {name} holds pickled Python objects, which are never loaded since they can run code.\n"
            "Save it as plain numbers or text, such as np.array(values, dtype=str)."
        )
    array = np.asarray(value)
    return np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array
