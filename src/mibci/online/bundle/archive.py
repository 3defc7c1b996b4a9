"""A bundle's container: a ZIP file of ``bundle.json`` and NumPy arrays. ZIP's checksums show damage to either."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

FORMAT, FORMAT_VERSION = "mibci bundle", 1
MANIFEST = "bundle.json"
MOST_BYTES, MOST_MANIFEST_BYTES = 4 * 2**30, 2**28


class NewerFormatError(ValueError):
    """Its argument is the file's format version."""


def pack(manifest: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    text = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **manifest}, indent=1, allow_nan=False)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, text)
        for name, array in arrays.items():
            np.save(member := io.BytesIO(), array, allow_pickle=False)
            archive.writestr(name, member.getvalue())
    return buffer.getvalue()


def unpack(file: BinaryIO) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The manifest, and the arrays by name. Raises ValueError, among others, for anything else."""
    with zipfile.ZipFile(file) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        if MANIFEST not in sizes:
            raise ValueError(f"it has no {MANIFEST}")
        if sum(sizes.values()) > MOST_BYTES or sizes[MANIFEST] > MOST_MANIFEST_BYTES:
            raise ValueError("it claims to be larger than any bundle")
        manifest = json.loads(archive.read(MANIFEST))
        version = manifest["format_version"]
        if manifest["format"] != FORMAT or type(version) is not int or version < 1:
            raise ValueError(f"its {MANIFEST} is of another format")
        if version > FORMAT_VERSION:
            raise NewerFormatError(version)
        names = [name for name in sizes if name.startswith("arrays/") and name.endswith(".npy")]
        return manifest, {n: np.lib.format.read_array(io.BytesIO(archive.read(n)), allow_pickle=False) for n in names}


def looks_like_bundle(path: Path) -> bool:
    """By its first member's name, so that one that was cut short still counts."""
    with path.open("rb") as file:
        start = file.read(30 + len(MANIFEST))
    return start.startswith(b"PK\x03\x04") and start.endswith(MANIFEST.encode())
