"""The UCI EEG Database (Henri Begleiter): responses to pictures, of alcoholic and of control subjects."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mibci.data.datasets.uci_trial import SFREQ, read_trial
from mibci.data.recording import Entry, Recording, join_trials
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_choice, listing

CONDITIONS = ("S1_obj", "S2_match", "S2_nomatch")
GROUPS = {"a": "alcoholic", "c": "control"}
NOT_SCALP = ("x", "y", "nd")
_FILE = re.compile(r"(co\d[ac]\d+)\.rd\.(\d+)(?:\.gz)?")
# Where the trials lie under a root: in it, in subjects' folders, or in those of the unpacked archive.
_NESTING = ("*", "*/*", "*/*/*")


@dataclass(kw_only=True)
class UciAlcoholism(Source):
    """A subject's trials are one recording, whose markers are the stimulus conditions and whose class is the group.

    condition: ``all``, or one or more of ``CONDITIONS``.
    """

    name: str = "uci_alcoholism"
    root: str | Path | None = None
    condition: str | Sequence[str] = "all"

    def entries(self) -> list[Entry]:
        if self.root is None:
            raise InputError(
                "data=uci_alcoholism needs data.root.\nDownload 'EEG Database' from the UCI Machine Learning "
                "Repository, unpack it, and add data.root=DIR, the folder that holds co2a0000364."
            )
        if self.events:
            raise InputError("The classes of data=uci_alcoholism are its groups.\nChoose trials with data.condition.")
        conditions, files = self._conditions(), _list_files(existing_root(self.root))
        chosen = self.choose_subjects(files, str(self.root))
        others = [subject for subject in files if subject not in chosen]
        self.notes = [f"Left out by data.subjects: {listing(others, 30)}."] if others else []
        return [
            Entry(
                subject=subject,
                session="1",
                run="1",
                name=subject,
                read=partial(_read, files[subject]),
                files=files[subject],
                settings={"format": "uci"},
                events={condition: condition for condition in conditions},
                label=GROUPS[subject[3]],
            )
            for subject in chosen
        ]

    def _conditions(self) -> list[str]:
        given = self.condition if isinstance(self.condition, list | tuple) else [self.condition]
        spelling = {name.casefold(): name for name in ("all", *CONDITIONS)}
        names = [spelling.get(str(name).casefold().replace(" ", "_"), name) for name in given or ["[]"]]
        wanted = {check_choice("data.condition", name, spelling.values()) for name in names}
        return [name for name in CONDITIONS if wanted & {name, "all"}]


def _list_files(root: Path) -> dict[str, tuple[Path, ...]]:
    """Each subject's files, in the order of their trials."""
    found: dict[str, dict[int, Path]] = defaultdict(dict)
    for path in sorted(path for nesting in _NESTING for path in root.glob(nesting)):
        match = _FILE.fullmatch(path.name.casefold())
        if match and (other := found[match[1]].setdefault(int(match[2]), path)) != path:
            raise InputError(f"{other} and {path} are the same subject and trial.\nKeep one of them under data.root.")
    if not found:
        raise InputError(
            f"data.root={root} has no file like co2a0000364/co2a0000364.rd.000.gz.\n"
            "Point it at the folder that holds the subjects' folders, and unpack any .tar.gz in it."
        )
    return {subject: tuple(path for _, path in sorted(found[subject].items())) for subject in sorted(found)}


def _read(paths: tuple[Path, ...]) -> Recording:
    read = {path: read_trial(path) for path in paths}
    trials = {path: trial for path, trial in read.items() if trial is not None}
    if not trials:
        raise InputError(f"No file in {paths[0].parent} holds a sample.\nReplace them, or leave this subject out.")
    channels = tuple(dict.fromkeys(name for trial in trials.values() for name in trial.signals))
    for path, trial in trials.items():
        if missing := [name for name in channels if name not in trial.signals]:
            raise InputError(
                f"{path} has no channel {listing(missing)}, which the subject's other trials have.\n"
                "Replace it with a whole copy, or remove it."
            )
    notes = []
    if empty := [path.name for path in paths if path not in trials]:
        notes.append(f"Skipped, since they hold no sample: {listing(empty, 5)}.")
    spelling = {name.casefold(): name for name in CONDITIONS}
    markers = [spelling.get(trial.condition.casefold(), trial.condition) for trial in trials.values()]
    if others := Counter(marker for marker in markers if marker not in CONDITIONS):
        notes.append(f"Trials of other conditions are not used: {listing(f'{c} ({n})' for c, n in others.items())}.")
    return join_trials(
        np.array([[trial.signals[name] for name in channels] for trial in trials.values()]),
        markers,
        SFREQ,
        0.0,
        channels=channels,
        eog=tuple(name for name in channels if name.casefold() in NOT_SCALP),
        notes=tuple(notes),
    )
