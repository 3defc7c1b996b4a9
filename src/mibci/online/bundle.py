"""A bundle: a fitted model in one file. docs/bundles.md gives the format."""

import io
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mibci.data.cutting import Cutting
from mibci.data.preprocessing import Recipe
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError
from mibci.models.portable import Model
from mibci.models.stored_network import StoredNetwork
from mibci.online.bundle_archive import FORMAT_VERSION, MANIFEST, NewerFormatError, pack, unpack
from mibci.online.bundle_codec import Encoder, UnlistedClassError, decode
from mibci.storage.atomic import write_bytes
from mibci.storage.digest import plain

# Far above rounding on another processor, and far below what a changed method gives.
PROBE_TOLERANCE = 1e-3
_REMEDY = "Copy it again, or make it afresh with mibci export."


@dataclass(frozen=True, kw_only=True, eq=False)
class Bundle:
    """A fitted model, and what is needed to give it new recordings.

    cutting: the rule that cut its training trials, with their marker map. eeg, sfreq: their EEG channels and rate.
    read_options, file_format: how its training files were read, if they were the user's own.
    labelled: the class belonged to a whole recording. The marker map then gives ``conditions``, and not classes.
    amplitude: typical of the training recordings, in microvolts, to notice a recording in other units.
    """

    model: Model
    cutting: Cutting
    eeg: tuple[str, ...]
    sfreq: float
    provenance: dict[str, Any]
    read_options: ReadOptions | None = None
    file_format: str | None = None
    labelled: bool = False
    conditions: tuple[str, ...] = ()
    amplitude: float | None = None

    @property
    def channels(self) -> tuple[str, ...]:
        return self.model.channels

    @property
    def classes(self) -> tuple[str, ...]:
        return self.model.classes

    @property
    def events(self) -> dict[str, str]:
        return dict(self.cutting.events or {})

    @property
    def seconds(self) -> float:
        return self.model.seconds

    @property
    def networks(self) -> list[StoredNetwork]:
        return [part.predictor for part in self.model.parts if isinstance(part.predictor, StoredNetwork)]

    @property
    def simulated(self) -> bool:
        return bool(self.provenance.get("simulated"))

    @property
    def causal(self) -> bool:
        """Whether a window's preprocessing uses no later sample."""
        return not any(map(_looks_ahead, self.model.recipes)) and not any(
            recipe.sfreq != self.sfreq and not (recipe.causal or recipe.per_trial) for recipe in self.model.recipes
        )

    @property
    def cautions(self) -> list[str]:
        """What to know before using it live."""
        said = ["The bundle was fitted on simulated data."] * self.simulated
        if not self.causal:
            said.append(
                "The bundle was not made with a causal recipe: its training filter saw later samples, so live "
                "decisions differ from the offline ones. Export it again with preprocess.causal=true."
            )
        if self.model.aligned:
            said.append(
                "The bundle aligns its input. Live, the mean is over the windows so far and not over marked trials, "
                "so the first decisions are poor and later ones differ from the offline ones."
            )
        return said

    @property
    def summary(self) -> dict[str, Any]:
        """The main facts as JSON's types, for people and other programs."""
        return {
            "classes": list(self.classes),
            "events": self.events,
            "channels": list(self.channels),
            "sfreq": self.sfreq,
            "units": "uV",
            "tmin": self.model.tmin,
            "seconds": self.seconds,
            "causal": self.causal,
            "preprocess": [plain(recipe) for recipe in self.model.recipes],
            "networks": [{"class": network.name, "scale": network.scale} for network in self.networks],
        }


def _looks_ahead(recipe: Recipe) -> bool:
    return bool(recipe.band or recipe.notch) and not (recipe.causal or recipe.per_trial)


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
