"""A bundle: one ZIP file with ``bundle.json`` and NumPy arrays. docs/bundles.md gives the format."""

import io
import json
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.cutting import Cutting
from mibci.data.preprocessing import Recipe
from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError
from mibci.models.portable import Model
from mibci.online.bundle_codec import decode, encode
from mibci.storage.atomic import write_bytes

FORMAT, FORMAT_VERSION = "mibci bundle", 1
MANIFEST = "bundle.json"
# Far above rounding on another processor, and far below what a changed method gives.
PROBE_TOLERANCE = 1e-3
MOST_BYTES = 8 * 2**30


@dataclass(frozen=True, kw_only=True, eq=False)
class Bundle:
    """A fitted model, and what is needed to give it new recordings.

    cutting: the rule that cut its training trials, with their marker map. eeg, sfreq: their EEG channels and rate.
    read_options, file_format: how its training files were read, if they were the user's own.
    """

    model: Model
    cutting: Cutting
    eeg: tuple[str, ...]
    sfreq: float
    provenance: dict[str, Any]
    read_options: ReadOptions | None = None
    file_format: str | None = None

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


def _looks_ahead(recipe: Recipe) -> bool:
    return bool(recipe.band or recipe.notch) and not (recipe.causal or recipe.per_trial)


def _probe(model: Model) -> np.ndarray:
    """The model's answer to fixed noise. Loading repeats it, to notice a library that now computes something else."""

    def noise(recipe: Recipe) -> np.ndarray:
        shape = (3, len(recipe.channels or ()), model.n_times(recipe.sfreq))
        # The legacy generator, as NumPy promises never to change its numbers.
        return (10 * np.random.RandomState(0).standard_normal(shape)).astype(np.float32)

    return model.probabilities(noise)


def bundle_bytes(bundle: Bundle) -> bytes:
    arrays: dict[str, np.ndarray] = {}

    def keep(array: np.ndarray) -> str:
        arrays[name := f"arrays/{len(arrays)}.npy"] = array
        return name

    content = {item.name: encode(getattr(bundle, item.name), keep) for item in fields(bundle)}
    del content["provenance"]
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "summary": {
            "classes": bundle.classes,
            "events": bundle.events,
            "channels": bundle.channels,
            "sfreq": bundle.sfreq,
            "units": "uV",
            "tmin": bundle.model.tmin,
            "seconds": bundle.seconds,
            "causal": bundle.causal,
        },
        "provenance": bundle.provenance,
        "content": content,
        "probe": _probe(bundle.model).tolist(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest, indent=1, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(name, "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def save_bundle(bundle: Bundle, path: str | Path) -> None:
    """Write it, once it has been seen to load again. Raises InputError for a model that a bundle cannot hold."""
    content = bundle_bytes(bundle)
    _read(io.BytesIO(content), "The new bundle")
    write_bytes(Path(path).expanduser(), content)


def load_bundle(path: str | Path) -> Bundle:
    """Raises InputError for a file that is missing, damaged, newer or no bundle. No code from the file is run."""
    path = Path(path).expanduser()
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"The bundle {path} {cause}.\nGive the file that was bundle= in mibci export.")
    return _read(path, str(path))


def _read(source: Path | io.BytesIO, where: str) -> Bundle:
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = _manifest(archive, where)

            def array(name: str) -> np.ndarray:
                return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)

            bundle = Bundle(**decode({"map": manifest["content"]}, array), provenance=dict(manifest["provenance"]))
        same = np.allclose(_probe(bundle.model), manifest["probe"], rtol=0, atol=PROBE_TOLERANCE)
    except _Refused as error:
        raise InputError(str(error)) from None
    except Exception as error:
        if isinstance(error, InputError) and isinstance(error.__cause__, ImportError):
            raise
        raise InputError(
            f"{where} is damaged, or is not a mibci bundle: {' '.join(str(error).split())[:200]}\n"
            "Copy it again, or make it afresh with mibci export."
        ) from error
    if not same:
        raise InputError(
            f"{where} no longer gives the probabilities that it gave when it was made: it is damaged, or a library "
            f"has changed.\nExport it again, or install the versions that its {MANIFEST} lists."
        )
    return bundle


class _Refused(Exception):
    pass


def _manifest(archive: zipfile.ZipFile, where: str) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise ValueError(f"it claims over {MOST_BYTES // 2**30} GB")
    manifest = json.loads(archive.read(MANIFEST))
    if manifest["format"] != FORMAT:
        raise ValueError(f"its {MANIFEST} is of another format")
    if manifest["format_version"] > FORMAT_VERSION:
        raise _Refused(
            f"{where} is newer than this mibci: it has format version {manifest['format_version']}, and this reads up "
            f"to {FORMAT_VERSION}.\nUpgrade mibci."
        )
    return manifest
