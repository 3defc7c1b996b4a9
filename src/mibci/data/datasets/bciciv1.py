"""The calibration files of BCI Competition IV, data set 1 (Blankertz et al., 2007)."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.readers.failures import reading
from mibci.data.recording import Entry, Marker, Recording
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, listing

ARTIFICIAL = ("c", "d", "e")  # Tangermann et al. (2012).
MICROVOLTS_PER_COUNT = 0.1
FILE = re.compile(r"BCICIV_calib_ds1([a-g])\.mat", re.IGNORECASE)
_KIND = "a calibration file of BCI Competition IV data set 1"


@dataclass(kw_only=True)
class BCICIV1(Source):
    """The calibration files of BCI Competition IV, data set 1.

    Subjects are the letters a to g, of which c, d and e are simulated. Each file names its own two classes. It takes
    the arguments of ``Source`` too.

    Parameters
    ----------
    name : str, default="bciciv1"
    root : str or Path
        The folder of the 100 Hz MATLAB files, or the one above it. It must be given.
    tmin, tmax : float, default=0.5 and 2.5
        The trial, in seconds from its cue.
    include_end : bool, default=True
        Whether the sample at ``tmax`` belongs to the trial.

    References
    ----------
    Blankertz et al. (2007). Tangermann et al. (2012), for the simulated subjects.
    """

    part_id = "mibci.data.datasets.BCICIV1"
    methods_sentence = "The recordings are from data set 1 of BCI Competition IV."

    name: str = "bciciv1"
    root: str | Path | None = None
    tmin: float | None = 0.5
    tmax: float | None = 2.5
    include_end: bool = True

    def entries(self) -> list[Entry]:
        remedy = "Get the 100 Hz MATLAB files from www.bbci.de/competition/iv, and set data.root to their folder."
        if self.root is None:
            raise InputError(f"data=bciciv1 needs data.root: its terms of use are accepted on its website.\n{remedy}")
        root = existing_root(self.root)
        files = {
            match[1].lower(): path
            for path in sorted([*root.glob("*/*"), *root.glob("*")])
            if (match := FILE.fullmatch(path.name))
        }
        if not files:
            raise InputError(f"data.root={root} has no file like BCICIV_calib_ds1a.mat.\n{remedy}")
        chosen = self.choose_subjects(sorted(files), str(root))
        artificial = [subject for subject in chosen if subject in ARTIFICIAL]
        note = f"Subjects {listing(artificial)} are simulated, not people, and raise the mean."
        self.notes = [note] if artificial else []
        return [
            Entry(
                subject=subject,
                session="1",
                run="1",
                name=files[subject].name,
                read=partial(_read, files[subject]),
                files=(files[subject],),
                events=_classes(files[subject]),
            )
            for subject in chosen
        ]


def _load(path: Path, *names: str) -> list[Any]:
    from scipy.io import loadmat

    content = loadmat(path, variable_names=names, simplify_cells=True)
    if missing := [name for name in names if name not in content]:
        raise ValueError(f"it has no variable {listing(missing)}")
    return [content[name] for name in names]


def _classes(path: Path) -> dict[str, str]:
    with reading(path, _KIND):
        first, second = _load(path, "nfo")[0]["classes"]
        return {"-1": str(first).strip(), "1": str(second).strip()}


def _read(path: Path) -> Recording:
    with reading(path, _KIND):
        counts, cues, info = _load(path, "cnt", "mrk", "nfo")
        # MATLAB counts samples from 1.
        markers = zip(np.ravel(cues["pos"]).astype(int) - 1, np.ravel(cues["y"]), strict=True)
        return Recording(
            signal=np.ascontiguousarray(counts.T) * MICROVOLTS_PER_COUNT,
            sfreq=float(info["fs"]),
            channels=tuple(str(name) for name in info["clab"]),
            markers=tuple(Marker(sample, str(code)) for sample, code in markers),
        )
