"""Names made from content, the same in every process and on every machine."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mibci.storage.code import code_of_objects

# The metadata of a field that a dataclass gained after hashes of it were stored. At its default it changes no hash.
ADDED = {"added": True}


def plain(value: Any) -> Any:
    """``value`` as JSON's types. A whole float becomes an int.

    A dataclass becomes its fields, and a ``type``: the ``stored_as`` that it declares, or else its name.
    """
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        values = {field: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare}
        fields = {f.name: plain(item) for f, item in values.items() if f.metadata != ADDED or item != f.default}
        if not type(value).__module__.startswith("mibci.") and (code := code_of_objects(value)):
            fields["_code_"] = code.digest
        return {"type": vars(type(value)).get("stored_as", type(value).__qualname__), **fields}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def digest(*values: Any) -> str:
    """A hash of plain values. Raises TypeError for an object that has no such form, rather than use its ``repr``."""
    return hashlib.sha256(json.dumps(plain(values), sort_keys=True).encode()).hexdigest()[:32]


def array_digest(array: np.ndarray) -> str:
    """A hash of an array's shape, type and values."""
    return digest(array.shape, array.dtype.str, hashlib.sha256(np.ascontiguousarray(array).data).hexdigest())


def file_digest(path: Path) -> str:
    """A hash of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def derive_seed(*values: Any) -> int:
    """A 32-bit seed that depends on ``values`` alone, and so not on what ran before."""
    return int(digest(*values)[:8], 16)
