"""PhysioNet's EEG Motor Movement/Imagery set (Schalk et al., 2004; Goldberger et al., 2000)."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mibci.console import progress
from mibci.data.readers.binary.edf import read_edf_quickly
from mibci.data.recording import Entry
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_choice, check_flag, listing

# T1 and T2 mean different things in different runs. The executed form of a task is the run before the imagined one.
_FISTS = {run: {"T1": "left_hand", "T2": "right_hand"} for run in (4, 8, 12)}
_LIMBS = {run: {"T1": "hands", "T2": "feet"} for run in (6, 10, 14)}
IMAGINED_RUNS = {"left_right": _FISTS, "hands_feet": _LIMBS, "four_class": dict(sorted((_FISTS | _LIMBS).items()))}

N_SUBJECTS = 109
_FILE = re.compile(r"S(\d{3})R(\d{2})\.edf", re.IGNORECASE)
IRREGULAR = {"88": "128 Hz", "92": "128 Hz", "100": "128 Hz", "104": "irregular trials"}
# Where the subjects' folders lie under a root: directly, or as MNE and wget download them.
_NESTING = ("", "eegmmidb", "1.0.0", "eegmmidb/1.0.0", "files/eegmmidb/1.0.0", "MNE-eegbci-data/files/eegmmidb/1.0.0")


@dataclass(kw_only=True)
class PhysioNet(Source):
    """PhysioNet's EEG Motor Movement/Imagery set, of 109 subjects.

    The irregular subjects (88, 92, 100 and 104) are used only when ``subjects`` names them, or when there are no
    others. It takes the arguments of ``Source`` too.

    Parameters
    ----------
    name : str, default="physionet"
    root : str or Path, optional
        The folder that holds ``S001``, or MNE's download folder. Without one, MNE downloads the files.
    task : {"left_right", "hands_feet", "four_class"}, default="left_right"
        Which runs, and so which classes, are used.
    executed : bool, default=False
        Use the runs of executed movement, not those of imagery.
    tmin, tmax : float, default=0.5 and 3.5
        The trial, in seconds from its cue.

    References
    ----------
    Schalk et al. (2004). Goldberger et al. (2000).
    """

    part_id = "mibci.data.datasets.PhysioNet"
    methods_sentence = "The recordings are from PhysioNet's EEG Motor Movement/Imagery data set."

    name: str = "physionet"
    root: str | Path | None = None
    task: str = "left_right"
    executed: bool = False
    tmin: float | None = 0.5
    tmax: float | None = 3.5

    def entries(self) -> list[Entry]:
        imagined = IMAGINED_RUNS[check_choice("data.task", self.task, IMAGINED_RUNS)]
        shift = 1 if check_flag("data.executed", self.executed) else 0
        runs = {run - shift: events for run, events in imagined.items()}
        if self.events and self.task == "four_class":
            raise InputError(
                "data.events cannot be set with data.task=four_class: T1 and T2 mean fists in some runs and both "
                "hands or feet in others.\nLeave data.events at null, or choose another data.task."
            )
        self.notes = []
        files = self._download(list(runs)) if self.root is None else self._find(existing_root(self.root), list(runs))
        return [
            Entry(
                subject=subject,
                session="1",
                run=str(run),
                name=path.name,
                read=partial(read_edf_quickly, path),
                files=(path,),
                events=runs[run],
            )
            for subject, paths in files.items()
            for run, path in paths.items()
        ]

    def _choose(self, available: list[str], where: str) -> list[str]:
        chosen = self.choose_subjects(available, where)
        irregular = [subject for subject in chosen if subject in IRREGULAR]
        if self.subjects is not None or not irregular or irregular == chosen:
            return chosen
        reasons = listing(f"{subject} ({IRREGULAR[subject]})" for subject in irregular)
        self.notes.append(
            f"Left out the irregular subjects {reasons}. To use them, name them in data.subjects and set "
            "preprocess.sfreq=128."
        )
        return [subject for subject in chosen if subject not in irregular]

    def _find(self, root: Path, runs: list[int]) -> dict[str, dict[int, Path]]:
        found = next((files for nesting in _NESTING if (files := _list_files(root / nesting))), None)
        if found is None:
            raise InputError(
                f"data.root={root} has no file like S001/S001R04.edf.\n"
                "Point it at the folder that holds S001, or at MNE's download folder."
            )
        chosen = self._choose(sorted(found, key=int), str(root))
        files = {subject: {run: found[subject][run] for run in runs if run in found[subject]} for subject in chosen}
        lacking = [subject for subject in chosen if not files[subject]]
        if self.task == "four_class":  # Someone with only the fist runs would face an easier task than the rest.
            lacking = [subject for subject in chosen if len({runs.index(run) % 2 for run in files[subject]}) < 2]
        cause = f"data.task={self.task} needs runs {listing(runs)}, which {root} lacks for subject {listing(lacking)}"
        if lacking and (self.subjects is not None or lacking == chosen):
            raise InputError(f"{cause}.\nAdd those files, or change data.subjects, data.task or data.executed.")
        if lacking:
            self.notes.append(f"{cause}. They are left out.")
        files = {subject: paths for subject, paths in files.items() if subject not in lacking}
        if gaps := [
            f"S{int(subject):03}R{run:02}.edf" for subject in files for run in runs if run not in files[subject]
        ]:
            self.notes.append(f"Missing from data.root, so not used: {listing(gaps)}.")
        return files

    def _download(self, runs: list[int]) -> dict[str, dict[int, Path]]:
        from mne.datasets import eegbci

        chosen = self._choose([str(number) for number in range(1, N_SUBJECTS + 1)], "the PhysioNet set")
        files = {}
        with progress("Fetching PhysioNet", len(chosen)) as advance:
            for subject in chosen:
                try:
                    paths = eegbci.load_data(int(subject), runs, update_path=False, verbose="error")
                except (OSError, ValueError) as error:
                    raise InputError(
                        f"Subject {subject} could not be downloaded from PhysioNet: {str(error)[:200]}\n"
                        "Check the connection and run the command again, or set data.root to a copy of the files."
                    ) from error
                files[subject] = dict(zip(runs, map(Path, paths), strict=True))
                advance()
        return files


def run_events(name: str) -> dict[str, str] | None:
    """What T1 and T2 mean in a file that is named like one of the set's."""
    match, runs = _FILE.fullmatch(name), IMAGINED_RUNS["four_class"]
    return (runs.get(int(match[2])) or runs.get(int(match[2]) + 1)) if match else None


def _list_files(folder: Path) -> dict[str, dict[int, Path]]:
    files: dict[str, dict[int, Path]] = defaultdict(dict)
    for path in sorted([*folder.glob("*"), *folder.glob("[Ss][0-9][0-9][0-9]/*")]):
        match = _FILE.fullmatch(path.name)
        if match and (other := files[str(int(match[1]))].setdefault(int(match[2]), path)) != path:
            raise InputError(f"{other} and {path} are the same subject and run.\nKeep one of them.")
    return dict(files)
