"""The UCI EEG Database (Henri Begleiter): responses to pictures, of alcoholic and of control subjects.

A file is one trial: ``#`` header lines, then rows of ``trial channel sample microvolts``.
"""

import codecs
import gzip
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mibci.data.readers.failures import reading
from mibci.data.recording import Entry, Recording, join_trials
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_choice, listing

CONDITIONS = ("S1_obj", "S2_match", "S2_nomatch")
GROUPS = {"a": "alcoholic", "c": "control"}
NOT_SCALP = ("x", "y", "nd")
_FILE = re.compile(r"(co\d[ac]\d+)\.rd\.(\d+)(?:\.gz)?")
# Where the trials lie under a root: in it, in subjects' folders, or in those of the unpacked archive.
_NESTING = ("*", "*/*", "*/*/*")

SFREQ, N_TIMES = 256.0, 256
_MAX_BYTES = 1 << 24  # Sixty times a real file.
_CONDITION = re.compile(r"#\s*(S[12]\b[\w \t]*?)\s*,?\s*trial\b", re.IGNORECASE)
_COMMENT = re.compile(r"#.*")
_SAMPLES = [str(sample) for sample in range(N_TIMES)]
_REMEDY = "Replace it with a good copy, or remove it."


@dataclass(kw_only=True)
class UciAlcoholism(Source):
    """Henri Begleiter's UCI EEG Database, with subject-level labels.

    A subject's trials are one recording, whose markers are the stimulus conditions and whose class is the group. It
    takes the arguments of ``Source`` too, except ``events``.

    Parameters
    ----------
    name : str, default="uci_alcoholism"
    root : str or Path
        The folder that holds the subjects' folders, such as ``co2a0000364``. It must be given.
    condition : str or sequence of str, default="all"
        ``all``, or one or more of ``S1_obj``, ``S2_match`` and ``S2_nomatch``.
    """

    part_id = "mibci.data.datasets.uci_alcoholism.UciAlcoholism"
    methods_sentence = "The recordings are from Henri Begleiter's UCI EEG Database."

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


class Trial(NamedTuple):
    """One file's trial.

    Attributes
    ----------
    condition : str
        As in the header, with underscores for spaces.
    signals : dict of str to ndarray
        Microvolts by channel, whose names are in capitals.
    """

    condition: str
    signals: dict[str, np.ndarray]


def read_trial(path: Path) -> Trial | None:
    """A file, gzipped or not. ``None`` if it has no rows."""
    text = _text(path)
    rows = _COMMENT.sub("", text)
    if not rows.strip():
        return None
    if not (condition := _CONDITION.search(text)):
        raise InputError(f"{path} has no header line with its condition, like '# S1 obj , trial 0'.\n{_REMEDY}")
    return Trial("_".join(condition[1].split()), _as_published(rows.split()) or _line_by_line(path, rows))


def _text(path: Path) -> str:
    with reading(path, "a trial of the UCI EEG Database"), path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        content = (gzip.GzipFile(fileobj=file) if zipped else file).read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is far too large for one trial.\n{_REMEDY}")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _as_published(cells: list[str]) -> dict[str, np.ndarray] | None:
    """The signals, if each channel's samples follow one another in order."""
    names = cells[1 :: 4 * N_TIMES]
    in_order = len(cells) == 4 * N_TIMES * len(names) and cells[2::4] == _SAMPLES * len(names)
    if not in_order or any(cells[1 + n :: 4 * N_TIMES] != names for n in range(4, 4 * N_TIMES, 4)):
        return None
    try:
        values = np.array(cells[3::4], dtype=float).reshape(len(names), N_TIMES)
    except ValueError:
        return None
    signals = dict(zip(map(str.upper, names), values, strict=True))
    return signals if len(signals) == len(names) and np.isfinite(values).all() else None


def _line_by_line(path: Path, rows: str) -> dict[str, np.ndarray]:
    """Takes rows in any order and decimal commas, and names the line that is wrong."""
    found: dict[str, dict[int, float]] = defaultdict(dict)
    for number, line in enumerate(rows.split("\n"), 1):
        if not line.strip():
            continue
        try:
            _, name, index, microvolts = line.split()
            sample, value = int(index), float(microvolts.replace(",", ".").replace("−", "-"))
        except ValueError:
            sample, value = -1, math.nan
        if not (0 <= sample < N_TIMES and math.isfinite(value)):
            raise InputError(
                f"{path}, line {number} is not 'trial channel sample microvolts': {line.strip()!r:.60}.\n{_REMEDY}"
            )
        if found[name.upper()].setdefault(sample, value) != value:
            raise InputError(f"{path}, line {number} gives sample {sample} of {name} a second value.\n{_REMEDY}")
    for name, samples in found.items():
        if len(samples) < N_TIMES:
            raise InputError(f"{path} has only {len(samples)} of the {N_TIMES} samples of {name}.\n{_REMEDY}")
    return {name: np.array([samples[index] for index in range(N_TIMES)]) for name, samples in found.items()}
