"""SEED's MAT files: a session's clips, and their labels. A copy that was saved again as version 7.3 is read too."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mibci.data.datasets.seed_design import CHANNELS, CLASSES, SFREQ
from mibci.data.readers.failures import reading
from mibci.data.readers.options import ReadOptions
from mibci.data.recording import Entry, Recording
from mibci.errors import InputError, listing

SESSION = re.compile(r"([^.].*)_(\d{8})\.mat", re.IGNORECASE)  # Not the hidden twin that macOS puts beside a file.
LABELS = "label.mat"
OBTAIN = "Its authors give SEED out on request. Set data.root to its Preprocessed_EEG folder."
_CLIP = re.compile(r".*eeg_?(\d+)", re.IGNORECASE)
_KIND = "a recording of SEED"


class Clip(NamedTuple):
    entry: Entry
    seconds: float


def read_labels(folder: Path) -> list[str] | None:
    """Each clip's class, if the folder has them."""
    path = next((path for path in folder.iterdir() if path.name.lower() == LABELS), None)
    if path is None:
        return None
    with reading(path, "SEED's labels"):
        values = np.ravel(_load(path, "label")).tolist() if "label" in _shapes(path) else []
        if not values or not set(values) <= set(CLASSES):
            raise ValueError(f"its variable label must hold -1, 0 or 1 for each clip, but has {listing(values, 15)}")
    return [CLASSES[value] for value in values]


def is_session(path: Path) -> bool:
    """By its variables, whatever the file is called."""
    if path.suffix.lower() != ".mat" or not path.is_file():
        return False
    with reading(path, "a MATLAB file"):
        return sum(bool(_CLIP.fullmatch(name)) for name in _shapes(path)) > 1


def list_clips(
    path: Path, labels: Sequence[str] | None, microvolts: float, subject: str = "", session: str = ""
) -> list[Clip]:
    """In the order of their numbers: as text, clip 10 would come before clip 2. microvolts: for each stored unit."""
    with reading(path, _KIND):
        shapes = _shapes(path)
        variables = sorted((int(found[1]), name) for name in shapes if (found := _CLIP.fullmatch(name)))
        if not variables:
            raise InputError(f"{path} has no variable like djc_eeg1, but {listing(shapes, 4)}.\n{OBTAIN}")
        numbers = [number for number, _ in variables]
        if labels and numbers != list(range(1, len(labels) + 1)):
            raise ValueError(
                f"it has the clips {listing(numbers, 20)}, where {LABELS} has a class for each of 1 to {len(labels)}"
            )
        for _, name in variables:
            if len(shape := shapes[name]) != 2 or shape[0] != len(CHANNELS) or not shape[1]:
                raise ValueError(f"{name} has the shape {shape}, not {len(CHANNELS)} channels by samples")
    return [
        Clip(
            Entry(
                subject=subject,
                session=session,
                run=str(number),
                name=f"{path.name}, clip {number}",
                read=partial(_read, path, name, microvolts),
                files=(path,),
                settings={"format": "seed", "options": ReadOptions(units=microvolts), "clip": name},
                label=labels[number - 1] if labels else None,
            ),
            shapes[name][1] / SFREQ,
        )
        for number, name in variables
    ]


def _read(path: Path, variable: str, microvolts: float) -> Recording:
    with reading(path, _KIND):
        values = _load(path, variable)
        if values.dtype.kind not in "fiu":
            raise ValueError(f"{variable} does not hold real numbers")
    return Recording(np.multiply(values, microvolts, dtype=np.float64, order="C"), SFREQ, CHANNELS)


def _shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """Of each variable, from the headers alone: a session has 300 MB. Version 7.3 is HDF5, with the axes reversed."""
    import h5py
    from scipy.io import whosmat

    if not h5py.is_hdf5(path):
        return {name: shape for name, shape, _ in whosmat(path)}
    with h5py.File(path, "r") as store:
        return {name: item.shape[::-1] for name, item in store.items() if isinstance(item, h5py.Dataset)}


def _load(path: Path, variable: str) -> np.ndarray:
    import h5py
    from scipy.io import loadmat

    if not h5py.is_hdf5(path):
        return loadmat(path, variable_names=[variable])[variable]
    with h5py.File(path, "r") as store:
        return store[variable][()].T
