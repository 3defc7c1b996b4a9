"""The preprocessed EEG of SEED (Zheng & Lu, 2015), read as public descriptions of the release lay it out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mibci.data.channels import natural_key
from mibci.data.datasets.clips import ClipSource
from mibci.data.datasets.seed_files import LABELS, OBTAIN, SESSION, list_clips, read_labels
from mibci.data.recording import Entry
from mibci.data.source import existing_root
from mibci.errors import InputError, check_integer, check_positive, listing

_FOLDER = "preprocessed_eeg"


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
