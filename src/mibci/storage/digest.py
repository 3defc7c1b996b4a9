"""Names made from content, the same in every process and on every machine."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """``value`` as JSON's types. A dataclass becomes its class name and fields; a whole float becomes an int."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value) if field.compare}
        return {"type": type(value).__qualname__, **fields}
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
    return digest(array.shape, array.dtype.str, hashlib.sha256(np.ascontiguousarray(array).data).hexdigest())


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def derive_seed(*values: Any) -> int:
    """A 32-bit seed that depends on ``values`` alone, and so not on what ran before."""
    return int(digest(*values)[:8], 16)
