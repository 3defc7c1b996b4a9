"""BCI Competition IV, data sets 2a and 2b, from their GDF files and the MAT files of true labels."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from mibci.data.readers.files import read_file
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.readers.trial_labels import cue_places, read_trial_labels, renamed
from mibci.data.recording import Entry, Recording
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_choice, listing
from mibci.parts import NAMES

FILES = {
    "2a": re.compile(r"A0(?P<subject>[1-9])(?P<use>[TE])\.gdf", re.IGNORECASE),
    "2b": re.compile(r"B0(?P<subject>[1-9])0(?P<session>[1-5])(?P<use>[TE])\.gdf", re.IGNORECASE),
}
_EXAMPLES = {"2a": "A01T.gdf", "2b": "B0101T.gdf"}
_CLASSES = {"769": "left_hand", "770": "right_hand", "771": "feet", "772": "tongue"}
_EVENTS = {"2a": _CLASSES, "2b": dict(list(_CLASSES.items())[:2])}
_CUE_OF_LABEL = {"1": "769", "2": "770", "3": "771", "4": "772"}
_UNKNOWN_CUE = "783"
# The files of 2a name only five of their electrodes, and call the others EEG.
_MONTAGES = {
    "2a": "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz",
    "2b": "C3 Cz C4",
}


@dataclass(kw_only=True)
class BCICIV2(Source):
    """Data set 2a or 2b of BCI Competition IV, from the competition's own files.

    Subjects are 1 to 9. The sessions of 2a are 1 (training) and 2 (evaluation), and those of 2b are 1 to 3 (training)
    and 4 and 5 (evaluation). The cues of an evaluation session get the codes 769 to 772 from its file of true labels.
    It takes the arguments of ``Source`` too.

    Parameters
    ----------
    name : str, default="bciciv2a"
    root : str or Path
        The folder that holds the GDF files and the MAT files of true labels, at most two levels down. It must be given.
    part : {"2a", "2b"}, default="2a"
        Which of the two data sets it is.
    tmin, tmax : float, default=0 and 4
        The trial, in seconds from its cue.
    rejected : {"keep", "drop"}, default="keep"
        What becomes of the trials that an expert marked for artefacts. Published scores mostly keep them.

    References
    ----------
    Tangermann et al. (2012).
    """

    part_id = "mibci.data.datasets.BCICIV2"
    methods_sentence = "The recordings are from data set {part} of BCI Competition IV."
    argument_kinds = {"part": NAMES}

    name: str = "bciciv2a"
    root: str | Path | None = None
    part: str = "2a"
    tmin: float | None = 0
    tmax: float | None = 4
    rejected: str = "keep"

    def entries(self) -> list[Entry]:
        part = check_choice("data.part", self.part, FILES)
        remedy = "Get the GDF files and true labels from www.bbci.de/competition/iv, and set data.root to their folder."
        if self.root is None:
            raise InputError(f"data=bciciv{part} needs data.root: its terms are accepted on its website.\n{remedy}")
        root = existing_root(self.root)
        paths = {path.name.casefold(): path for depth in ("*/*/*", "*/*", "*") for path in sorted(root.glob(depth))}
        found = {_place(match): path for path in paths.values() if (match := FILES[part].fullmatch(path.name))}
        if not found:
            raise InputError(f"data.root={root} has no file like {_EXAMPLES[part]}.\n{remedy}")
        chosen = self.choose_subjects(sorted(subject for subject, _ in found), str(root))
        entries, options = [], ReadOptions(rejected=self.rejected)
        for (subject, session), path in sorted(item for item in found.items() if item[0][0] in chosen):
            labels = None
            if path.stem[-1] in "Ee" and (labels := paths.get(f"{path.stem}.mat".casefold())) is None:
                raise InputError(
                    f"{path.name} does not hold its classes, and {root} has no {path.stem}.mat.\n"
                    "Add the true labels from www.bbci.de/competition/iv/results, or remove the evaluation files."
                )
            entry = Entry(
                subject=subject,
                session=session,
                run="1",
                name=path.name,
                read=partial(_read, path, labels, part, options),
                files=(path, labels) if labels else (path,),
                settings={"part": part, "rejected": options.rejected},
                events=_EVENTS[part],
            )
            entries.append(entry)
        return entries


def _place(match: re.Match[str]) -> tuple[str, str]:
    return match["subject"], match.groupdict().get("session") or ("1" if match["use"] in "Tt" else "2")


def _read(path: Path, labels: Path | None, part: str, options: ReadOptions) -> Recording:
    recording, montage = read_file(path, options), _MONTAGES[part].split()
    recorded = [name for name in recording.channels if name not in recording.eog]
    if len(recorded) != len(montage):
        raise InputError(
            f"{path} has {len(recorded)} EEG channels, but data set {part} has {len(montage)}.\n"
            "Replace it with the competition's file, or read it with data=files."
        )
    names = dict(zip(recorded, montage, strict=True))
    recording = replace(recording, channels=tuple(names.get(name, name) for name in recording.channels))
    if labels is None:
        return recording
    listed, places = read_trial_labels(labels, Limits()), cue_places(recording, [_UNKNOWN_CUE])
    if len(listed) != len(places) or not {_CUE_OF_LABEL.get(label) for label in listed} <= set(_EVENTS[part]):
        raise InputError(
            f"{labels} lists {len(listed)} trials of the classes {listing(sorted(set(listed)))}, but {path.name} has "
            f"{len(places)} trials, of the classes 1 to {len(_EVENTS[part])}.\nReplace it with the competition's file."
        )
    return renamed(recording, places, [_CUE_OF_LABEL[label] for label in listed])
