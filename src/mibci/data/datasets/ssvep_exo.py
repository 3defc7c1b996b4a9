"""The SSVEP exoskeleton set (Kalunga, Chevallier and Barthélemy, 2016), as its authors' repository lays it out."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from mibci.data.datasets.moabb import Moabb
from mibci.data.readers.binary.mne_raw import from_raw
from mibci.data.readers.options import ReadOptions
from mibci.data.recording import Entry, Marker, Recording
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_flag, listing
from mibci.parts import MAP

# The codes are not in the order of the frequencies.
EVENTS = {"2": "13Hz", "4": "17Hz", "3": "21Hz", "1": "rest"}
FREQUENCIES = {"13Hz": 13.0, "17Hz": 17.0, "21Hz": 21.0}
# By subject and time of day: the sessions that the authors advise against.
EXCLUDED = {("8", "16.22.32"), ("10", "15.10.48"), ("10", "15.50.09"), ("11", "17.56.37"), ("11", "18.02.40")}
# The files' unit is arbitrary. Read as millivolts, they have the size of EEG.
MICROVOLTS_PER_UNIT = 1e3
_FILE = re.compile(r"record-\[([\d.]+-[\d.]+)\](_raw|-eve)\.fif")


@dataclass(kw_only=True)
class SsvepExo(Source):
    """The SSVEP exoskeleton set, with targets at 13, 17 and 21 Hz.

    A file is a session, and is named by its date and time. Sessions that the authors advise against are left out. It
    takes the arguments of ``Source`` too.

    Parameters
    ----------
    name : str, default="ssvep_exo"
    root : str or Path, optional
        The folder that holds ``subject01``. Without one, MOABB downloads the set.
    rest : bool, default=True
        Keep the trials without a target.
    frequencies : mapping, default={"13Hz": 13, "17Hz": 17, "21Hz": 21}
        Each class's stimulus frequency in Hz. The SSVEP models read it from the config.
    amplitude_limit : float, optional
        The SSVEP models read it from the config, as their own ``amplitude_limit``.
    tmin, tmax : float, default=2.0 and 5.0
        The trial, in seconds from its marker.

    References
    ----------
    Kalunga, Chevallier and Barthélemy (2016).
    """

    part_id = "mibci.data.datasets.ssvep_exo.SsvepExo"
    methods_sentence = "The recordings are the SSVEP exoskeleton set of Kalunga et al. (2016)."
    argument_kinds = {"frequencies": MAP}

    name: str = "ssvep_exo"
    root: str | Path | None = None
    rest: bool = True
    frequencies: Mapping[str, float | None] = field(default_factory=FREQUENCIES.copy)
    amplitude_limit: float | None = None
    tmin: float | None = 2.0
    tmax: float | None = 5.0

    def entries(self) -> list[Entry]:
        events = {code: name for code, name in EVENTS.items() if check_flag("data.rest", self.rest) or name != "rest"}
        if self.root is None:
            return self._downloaded(events)
        root = existing_root(self.root)
        found = _list_files(root)
        self.notes, entries = [], []
        chosen = self.choose_subjects(sorted(found, key=int), str(root))
        for subject in chosen:
            for session, (raw, eve) in self._usable(subject, found[subject]).items():
                entry = Entry(
                    subject=subject,
                    session=session,
                    run="1",
                    name=f"{raw.parent.name}/{raw.name}",
                    read=partial(_read, raw, eve),
                    files=(raw, eve),
                    settings={"format": "FIF", "options": ReadOptions(units=MICROVOLTS_PER_UNIT), "reader": "exo"},
                    events=events,
                )
                entries.append(entry)
        if empty := [subject for subject in chosen if all(entry.subject != subject for entry in entries)]:
            cause = f"Subject {listing(empty)} has no usable session in {root}."
            if self.subjects is not None or not entries:
                raise InputError(f"{cause} {' '.join(self.notes)}\nAdd their files, or change data.subjects.")
            self.notes.append(cause)
        self.notes += _shared_sessions(entries)
        return entries

    def _downloaded(self, events: dict[str, str]) -> list[Entry]:
        """MOABB's copy lacks the excluded sessions, calls the others runs, and has classes for markers."""
        copy = Moabb(name="Kalunga2016", subjects=self.subjects, from_stimulus=True)
        return [
            replace(entry, session=entry.run, run="1", read=partial(_recoded, entry), events=events)
            for entry in copy.entries()
        ]

    def _usable(self, subject: str, sessions: dict[str, dict[str, Path]]) -> dict[str, tuple[Path, Path]]:
        usable = {}
        for session, files in sorted(sessions.items()):
            path = files.get("_raw") or files["-eve"]
            name = f"{path.parent.name}/{path.name}"
            if (subject, session.partition("-")[2]) in EXCLUDED:
                self.notes.append(f"Left out {name}, a session that the set's authors exclude.")
            elif "_raw" not in files:
                self.notes.append(f"Skipped {name}, which has no recording.")
            elif "-eve" not in files:
                raise InputError(f"{name} has no event file.\nPut record-[{session}]-eve.fif beside it, or remove it.")
            else:
                usable[session] = files["_raw"], files["-eve"]
        return usable


def _list_files(root: Path) -> dict[str, dict[str, dict[str, Path]]]:
    """By subject, session and ending."""
    found: dict[str, dict[str, dict[str, Path]]] = defaultdict(lambda: defaultdict(dict))
    for path in sorted([*root.glob("*.fif"), *root.glob("*/*.fif")]):
        folder = re.fullmatch(r"subject(\d+)", path.parent.absolute().name, re.IGNORECASE)
        if folder and (match := _FILE.fullmatch(path.name)):
            found[str(int(folder[1]))][match[1]][match[2]] = path
    if not found:
        raise InputError(
            f"data.root={root} has no file like subject01/record-[2012.07.06-19.02.16]_raw.fif.\n"
            "Point it at the folder that holds subject01."
        )
    return found


def _shared_sessions(entries: list[Entry]) -> list[str]:
    """The published set has one of subject 3's files in subject 7's folder too."""
    owners = defaultdict(list)
    for entry in entries:
        owners[entry.session].append(entry.subject)
    return [
        f"Subjects {' and '.join(subjects)} both have the session {session}, so one is probably a copy. "
        "Across subjects, leave one of them out."
        for session, subjects in owners.items()
        if len(subjects) > 1
    ]


def _recoded(entry: Entry) -> Recording:
    recording, codes = entry.read(), {name.removesuffix("Hz"): code for code, name in EVENTS.items()}
    markers = tuple(Marker(sample, codes.get(name, name)) for sample, name in recording.markers)
    return replace(recording, signal=recording.signal * MICROVOLTS_PER_UNIT / 1e6, markers=markers)


def _read(raw_file: Path, event_file: Path) -> Recording:
    import mne

    path = raw_file
    try:
        raw = mne.io.read_raw_fif(path, preload=True, verbose="error")
        events = mne.read_events(path := event_file, verbose="error")
    except Exception as error:  # MNE raises many kinds for a damaged file.
        raise InputError(f"{path.name} cannot be read as FIF: {str(error)[:200]}\nCopy it again.") from error
    markers = tuple(Marker(sample - raw.first_samp, str(code)) for sample, _, code in events)
    return replace(from_raw(raw, MICROVOLTS_PER_UNIT), markers=markers)
