"""Saving and loading a bundle, and saying why a file is not one.

The file is a ZIP archive of ``bundle.json`` and NumPy arrays. ZIP's checksums show damage to either.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import fields
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mibci.bundle.contents import Bundle
from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError
from mibci.storage.atomic import write_bytes
from mibci.storage.objects.codec import Encoder, UnlistedClassError, decode

FORMAT, FORMAT_VERSION = "mibci bundle", 1
MANIFEST = "bundle.json"
MOST_BYTES, MOST_MANIFEST_BYTES = 4 * 2**30, 2**28
# Far above rounding on another processor, and far below what a changed method gives.
PROBE_TOLERANCE = 1e-3
_REMEDY = "Copy it again, or make it afresh with mibci export."


class NewerFormatError(ValueError):
    """Its argument is the file's format version."""


def pack(manifest: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    """The archive's bytes, from the content of ``bundle.json`` and the arrays by name."""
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
        manifest = _manifest(archive)
        names = [name for name in archive.namelist() if name.startswith("arrays/") and name.endswith(".npy")]
        return manifest, {name: _array(archive, name) for name in names}


def _manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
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
    return manifest


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)


def looks_like_bundle(path: Path) -> bool:
    """By its first member's name, so that one that was cut short still counts."""
    with path.open("rb") as file:
        start = file.read(30 + len(MANIFEST))
    return start.startswith(b"PK\x03\x04") and start.endswith(MANIFEST.encode())


def _probe(bundle: Bundle) -> np.ndarray:
    """The model's answer to fixed noise. Loading repeats it, to notice a library that now computes something else."""
    model, conditions = bundle.model, 2 * (bundle.conditions or ("",))
    microvolts = 1 if model.subject_level else 10  # A subject-level model drops large trials as artifacts.

    def noise(recipe: Preprocessing) -> np.ndarray:
        shape = (len(conditions), len(recipe.channels or ()), model.n_times(recipe.sfreq))
        # The legacy generator, as NumPy promises never to change its numbers.
        return (microvolts * np.random.RandomState(0).standard_normal(shape)).astype(np.float32)

    with np.errstate(all="ignore"):
        return model.probabilities(noise, conditions=conditions)


def bundle_bytes(bundle: Bundle) -> bytes:
    """The content of a bundle's file, once it has been seen to load again.

    Parameters
    ----------
    bundle : Bundle
        What to write.

    Returns
    -------
    bytes
        A ZIP archive, in the format of docs/bundles.md.

    Raises
    ------
    InputError
        If the model holds a class that a bundle cannot, or would not load as it is.
    """
    encoder = Encoder()
    content = {item.name: getattr(bundle, item.name) for item in fields(bundle) if item.name != "provenance"}
    manifest = {
        "summary": bundle.summary,
        "provenance": bundle.provenance,
        "content": encoder.each(content),
        "probe": encoder.encode(_probe(bundle), "probe"),
    }
    packed = pack(manifest, encoder.arrays)
    try:
        _unpacked(io.BytesIO(packed))
    except Exception as error:
        raise InputError(
            f"This model would not load from a bundle as it is: {_cause(error)}.\n"
            "Build it from the classes in docs/bundles.md, with their usual settings."
        ) from error
    return packed


def save_bundle(bundle: Bundle, path: str | Path) -> None:
    """Write a bundle to a file, atomically.

    Parameters
    ----------
    bundle : Bundle
        What to write.
    path : str or Path
        The file, which is replaced if it exists.

    Raises
    ------
    InputError
        As ``bundle_bytes`` does.
    """
    write_bytes(Path(path).expanduser(), bundle_bytes(bundle))


def load_bundle(path: str | Path) -> Bundle:
    """Read a bundle from a file. No code from the file is run.

    Parameters
    ----------
    path : str or Path
        A file that ``mibci export`` or ``save_bundle`` wrote.

    Returns
    -------
    Bundle

    Raises
    ------
    InputError
        If the file is missing, damaged, of a newer format or not a bundle, or if its model no longer gives the
        probabilities that it gave when it was saved.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"The bundle {path} {cause}.\nGive the file that was bundle= in mibci export.")
    try:
        with path.open("rb") as file:
            return _unpacked(file)
    except Exception as error:
        if isinstance(error, InputError) and isinstance(error.__cause__, ImportError):
            raise  # It says which extra to install.
        raise InputError(f"{path} {_complaint(error)}") from error


class _ChangedError(ValueError):
    """The model no longer answers the probe as it did."""


def _unpacked(file: BinaryIO) -> Bundle:
    with zipfile.ZipFile(file) as archive:  # Only the arrays that the model refers to are read.
        manifest = _manifest(archive)
        content, stored = decode([{"map": manifest["content"]}, manifest["probe"]], cache(partial(_array, archive)))
    bundle = Bundle(**content, provenance=dict(manifest["provenance"]))
    # Nothing reads the summary, so an edit to it would otherwise be ignored in silence.
    for key in ("classes", "events", "channels", "sfreq", "units", "tmin", "seconds"):
        if manifest["summary"][key] != bundle.summary[key]:
            raise ValueError(f"its summary and its model differ in {key}")
    found = _probe(bundle)
    if found.shape[1] != len(bundle.classes):
        raise ValueError("its model has other classes than it names")
    if not np.allclose(found, stored, rtol=0, atol=PROBE_TOLERANCE, equal_nan=True):
        raise _ChangedError("it gives other probabilities")
    return bundle


def _complaint(error: Exception) -> str:
    match error:
        case PermissionError():
            return "cannot be read: permission denied.\nChange its permissions."
        case NewerFormatError():
            return (
                f"is newer than this mibci: it has format version {error}, and this reads up to {FORMAT_VERSION}.\n"
                "Upgrade mibci."
            )
        case UnlistedClassError():
            return (
                f"names the class {str(error)!r:.80}, which this mibci does not load. Nothing in it was run.\n"
                "If a newer mibci made it, upgrade. Otherwise the file was altered: make it afresh with mibci export."
            )
        case _ChangedError():
            return (
                "no longer gives the probabilities that it gave when it was made: it is damaged, or a library has "
                f"changed.\nExport it again, or install the versions that its {MANIFEST} lists."
            )
        case zipfile.BadZipFile():
            return f"is damaged or cut short, or is not a mibci bundle.\n{_REMEDY}"
    return f"is damaged, or is not a mibci bundle: {_cause(error)}.\n{_REMEDY}"


def _cause(error: Exception) -> str:
    text = "".join(filter(str.isprintable, " ".join(str(error).split())))[:200].rstrip(".")
    return f"it lacks {text}" if isinstance(error, KeyError) else text or type(error).__name__
