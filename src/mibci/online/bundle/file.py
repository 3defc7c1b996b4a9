"""Saving and loading a bundle, and saying why a file is not one."""

import io
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mibci.data.preprocessing import Recipe
from mibci.errors import InputError
from mibci.online.bundle.archive import FORMAT_VERSION, MANIFEST, NewerFormatError, pack, unpack
from mibci.online.bundle.codec import Encoder, UnlistedClassError, decode
from mibci.online.bundle.contents import Bundle
from mibci.storage.atomic import write_bytes

# Far above rounding on another processor, and far below what a changed method gives.
PROBE_TOLERANCE = 1e-3
_REMEDY = "Copy it again, or make it afresh with mibci export."


def _probe(bundle: Bundle) -> np.ndarray:
    """The model's answer to fixed noise. Loading repeats it, to notice a library that now computes something else."""
    model, conditions = bundle.model, 2 * (bundle.conditions or ("",))
    microvolts = 1 if model.pooled else 10  # A pooled model drops large trials as artifacts.

    def noise(recipe: Recipe) -> np.ndarray:
        shape = (len(conditions), len(recipe.channels or ()), model.n_times(recipe.sfreq))
        # The legacy generator, as NumPy promises never to change its numbers.
        return (microvolts * np.random.RandomState(0).standard_normal(shape)).astype(np.float32)

    with np.errstate(all="ignore"):
        return model.probabilities(noise, conditions=conditions)


def bundle_bytes(bundle: Bundle) -> bytes:
    """The file's content, once it has been seen to load again. Raises InputError for a model that it cannot hold."""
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
    write_bytes(Path(path).expanduser(), bundle_bytes(bundle))


def load_bundle(path: str | Path) -> Bundle:
    """Raises InputError for a file that is missing, damaged, newer or no bundle. No code from the file is run."""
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
    pass


def _unpacked(file: BinaryIO) -> Bundle:
    manifest, arrays = unpack(file)
    content, stored = decode([{"map": manifest["content"]}, manifest["probe"]], arrays.__getitem__)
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
