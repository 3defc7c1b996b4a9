"""The preprocessed EEG of SEED (Zheng & Lu, 2015), read as public descriptions of the release lay it out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mibci.data.channels import natural_key
from mibci.data.datasets.clips import ClipSource
from mibci.data.datasets.seed_design import CHANNELS, CLASSES, SFREQ
from mibci.data.readers.failures import reading
from mibci.data.recording import Entry, Recording
from mibci.data.source import existing_root
from mibci.errors import InputError, check_integer, check_positive, listing

_FILE = re.compile(r"([^.].*)_(\d{8})\.mat", re.IGNORECASE)  # Not the hidden twin that macOS puts beside a file.
_CLIP = re.compile(r".*eeg_?(\d+)", re.IGNORECASE)
_FOLDER, _LABELS = "preprocessed_eeg", "label.mat"
_OBTAIN = "Its authors give SEED out on request. Set data.root to its Preprocessed_EEG folder."
_KIND = "a recording of SEED"


@dataclass(kw_only=True)
class Seed(ClipSource):
    """A file is a session, numbered by its date. Its clips are the runs 1 to 15.

    sessions: those to use; ``None`` takes all. microvolts: for each stored unit, which the release does not state.
    """

    name: str = "seed"
    root: str | Path | None = None
    sessions: Sequence[int] | int | None = None
    microvolts: float = 1.0

    def entries(self) -> list[Entry]:
        if self.root is None:
            raise InputError(f"data=seed needs data.root.\n{_OBTAIN} data=simulated_seed needs no download.")
        check_positive("data.microvolts", self.microvolts)
        folder = _find_folder(existing_root(self.root))
        labels, self.notes = _read_labels(folder), []
        entries, seconds = [], {}
        for subject, session, path in self._sessions(folder):
            for clip, (variable, n_times) in _list_clips(path, len(labels)).items():
                name = f"{path.name}, clip {clip}"
                seconds[name] = n_times / SFREQ
                entries.append(
                    Entry(
                        subject=subject,
                        session=str(session),
                        run=str(clip),
                        name=name,
                        read=partial(_read, path, variable, self.microvolts),
                        files=(path,),
                        settings={"seed_clip": variable, "microvolts": self.microvolts},
                        label=labels[clip - 1],
                    )
                )
        self.set_lengths(seconds)
        return entries

    def _sessions(self, folder: Path) -> Iterator[tuple[str, int, Path]]:
        dated: dict[str, list[tuple[str, Path]]] = defaultdict(list)
        others = []
        for path in sorted(folder.iterdir()):
            if match := _FILE.fullmatch(path.name):
                dated[match[1]].append((match[2], path))
            elif path.suffix.lower() == ".mat" and path.name.lower() != _LABELS and not path.name.startswith("."):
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
        if any(_FILE.fullmatch(path.name) for path in folder.glob("*")):
            return folder
    raise InputError(f"data.root={root} has no file like 1_20131027.mat.\n{_OBTAIN}")


def _read_labels(folder: Path) -> list[str]:
    from scipy.io import loadmat

    path = next((path for path in folder.iterdir() if path.name.lower() == _LABELS), None)
    if path is None:
        raise InputError(f"{folder} has no {_LABELS}, which gives each clip's class.\nCopy it there from the release.")
    with reading(path, "SEED's labels"):
        values = np.ravel(loadmat(path).get("label", [])).tolist()
        if not values or not set(values) <= set(CLASSES):
            raise ValueError(f"its variable label must hold -1, 0 or 1 for each clip, but has {listing(values, 15)}")
    return [CLASSES[value] for value in values]


def _list_clips(path: Path, count: int) -> dict[int, tuple[str, int]]:
    """Each clip's variable and samples, by its number: as text, clip 10 would come before clip 2."""
    from scipy.io import whosmat

    with reading(path, _KIND):
        variables = whosmat(path)
        clips = sorted((int(found[1]), name, shape) for name, shape, _ in variables if (found := _CLIP.fullmatch(name)))
        if not clips:
            names = listing((name for name, *_ in variables), 4)
            raise InputError(f"{path} has no variable like djc_eeg1, but {names}.\n{_OBTAIN}")
        if [number for number, *_ in clips] != list(range(1, count + 1)):
            numbers = listing((number for number, *_ in clips), 20)
            raise ValueError(f"it has the clips {numbers}, where {_LABELS} has a class for each of 1 to {count}")
        for _, name, shape in clips:
            if len(shape) != 2 or shape[0] != len(CHANNELS) or not shape[1]:
                raise ValueError(f"{name} has the shape {shape}, not {len(CHANNELS)} channels by samples")
    return {number: (name, shape[1]) for number, name, shape in clips}


def _read(path: Path, variable: str, microvolts: float) -> Recording:
    from scipy.io import loadmat

    with reading(path, _KIND):
        values = loadmat(path, variable_names=[variable])[variable]
        if values.dtype.kind not in "fiu":
            raise ValueError(f"{variable} does not hold real numbers")
    return Recording(np.multiply(values, microvolts, dtype=np.float64, order="C"), SFREQ, CHANNELS)
