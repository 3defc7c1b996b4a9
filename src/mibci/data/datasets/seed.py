"""The preprocessed EEG of SEED (Zheng & Lu, 2015), read as public descriptions of the release lay it out.

A MAT file holds a session's clips, and another their labels. A copy that was saved again as version 7.3 is read too.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mibci.data.channels import natural_key
from mibci.data.datasets.clips import ClipSource
from mibci.data.readers.failures import reading
from mibci.data.readers.options import ReadOptions
from mibci.data.recording import Entry, Recording
from mibci.data.source import existing_root
from mibci.errors import InputError, check_integer, check_positive, listing

# What every session has in common.
SFREQ = 200.0
CHANNELS = tuple(
    (  # noqa: SIM905
        "Fp1 Fpz Fp2 AF3 AF4 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 T7 C5 C3 C1 Cz C2 C4 C6 T8 "
        "TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO5 PO3 POz PO4 PO6 PO8 CB1 O1 Oz O2 CB2"
    ).split()
)
CLASSES = {-1: "negative", 0: "neutral", 1: "positive"}
# Of the clips, in the order in which they were shown.
VALENCES = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)
CLIP_SECONDS = (235, 233, 206, 238, 185, 195, 237, 216, 265, 237, 235, 233, 235, 238, 206)

_FOLDER = "preprocessed_eeg"

SESSION = re.compile(r"([^.].*)_(\d{8})\.mat", re.IGNORECASE)  # Not the hidden twin that macOS puts beside a file.
LABELS = "label.mat"
OBTAIN = "Its authors give SEED out on request. Set data.root to its Preprocessed_EEG folder."
_CLIP = re.compile(r".*eeg_?(\d+)", re.IGNORECASE)
_KIND = "a recording of SEED"


@dataclass(kw_only=True)
class Seed(ClipSource):
    """The SJTU Emotion EEG Dataset (SEED), from its preprocessed EEG.

    A file is a session, numbered by its date. Its clips are the runs 1 to 15. It takes the arguments of ``ClipSource``
    too.

    Parameters
    ----------
    name : str, default="seed"
    root : str or Path
        The release's ``Preprocessed_EEG`` folder, or one up to two levels above it. It must be given.
    sessions : sequence of int or int, optional
        The sessions to use, counted from 1. By default all.
    microvolts : float, default=1.0
        The microvolts in one stored unit, which the release does not state.

    References
    ----------
    Zheng and Lu (2015).
    """

    part_id = "mibci.data.datasets.seed.Seed"
    methods_sentence = "The recordings are from the SJTU Emotion EEG Dataset (SEED)."

    name: str = "seed"
    root: str | Path | None = None
    sessions: Sequence[int] | int | None = None
    microvolts: float = 1.0

    def entries(self) -> list[Entry]:
        if self.root is None:
            raise InputError(f"data=seed needs data.root.\n{OBTAIN} data=simulated_seed needs no download.")
        check_positive("data.microvolts", self.microvolts)
        folder = _find_folder(existing_root(self.root))
        labels, self.notes = read_labels(folder), []
        if labels is None:
            raise InputError(
                f"{folder} has no {LABELS}, which gives each clip's class.\nCopy it there from the release."
            )
        clips = [
            clip
            for subject, session, path in self._sessions(folder)
            for clip in list_clips(path, labels, self.microvolts, subject, str(session))
        ]
        self.set_lengths({entry.name: seconds for entry, seconds in clips})
        return [entry for entry, _ in clips]

    def _sessions(self, folder: Path) -> Iterator[tuple[str, int, Path]]:
        dated: dict[str, list[tuple[str, Path]]] = defaultdict(list)
        others = []
        for path in sorted(folder.iterdir()):
            if match := SESSION.fullmatch(path.name):
                dated[match[1]].append((match[2], path))
            elif path.suffix.lower() == ".mat" and path.name.lower() != LABELS and not path.name.startswith("."):
                others.append(path.name)
        if others:
            self.notes.append(f"Left out, as they are not named like 1_20131027.mat: {listing(others, 5)}.")
        given = self.sessions if isinstance(self.sessions, list | tuple) else [self.sessions]
        wanted = None if self.sessions is None else {check_integer("data.sessions", n, 1) for n in given or [given]}
        for subject in self.choose_subjects(sorted(dated, key=natural_key), str(folder)):
            paths = [path for _, path in sorted(dated[subject])]
            if wanted and max(wanted) > len(paths):
                raise InputError(
                    f"Subject {subject} has no session {max(wanted)}, only {listing(path.name for path in paths)}.\n"
                    "Change data.sessions, or leave this subject out with data.subjects."
                )
            yield from ((subject, n, path) for n, path in enumerate(paths, 1) if wanted is None or n in wanted)


def _find_folder(root: Path) -> Path:
    """The release has folders of ready-made features too, whose files have the same names."""
    below = (path for nesting in ("*", "*/*") for path in sorted(root.glob(nesting)) if path.name.lower() == _FOLDER)
    for folder in (root, *below):
        if any(SESSION.fullmatch(path.name) for path in folder.glob("*")):
            return folder
    raise InputError(f"data.root={root} has no file like 1_20131027.mat.\n{OBTAIN}")


class Clip(NamedTuple):
    """A clip's entry, and its length in seconds."""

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
    """A session's clips, in the order of their numbers: as text, clip 10 would come before clip 2.

    ``microvolts`` is the size of a stored unit.
    """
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
