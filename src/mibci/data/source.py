"""The base of every data set: it lists recordings, and holds the ``data.*`` settings that all sets share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

from mibci.data.cutting import Cutting
from mibci.data.recording import Entry
from mibci.errors import InputError, listing


@dataclass(kw_only=True)
class Source(ABC):
    """A set of recordings, and the rule that cuts them into trials.

    name: the data set's name in results and reports.
    subjects: the subjects to use; ``None`` takes all.
    events: the class of each marker; ``None`` keeps the data set's own map.
    tmin, tmax: the trial in seconds from its marker. The sample at ``tmax`` belongs to it only with ``include_end``.
    window, step: cut each trial, or each labelled recording, into windows of this length and spacing, in seconds.
    reject: drop a trial whose peak-to-peak amplitude on any EEG channel, at 1-40 Hz, exceeds these microvolts.
    exclude: channels to treat as if they had not been recorded.
    notes: sentences for the user about what ``entries`` assumed or left out.
    """

    name: str
    subjects: Sequence[str | int] | str | int | None = None
    events: Mapping[str, str] | None = None
    tmin: float | None = None
    tmax: float | None = None
    include_end: bool = False
    window: float | None = None
    step: float | None = None
    reject: float | None = None
    exclude: Sequence[str] = ()
    notes: list[str] = field(default_factory=list, init=False)

    @abstractmethod
    def entries(self) -> list[Entry]:
        """The chosen subjects' recordings, each subject's in the order in which they were made."""

    @property
    def simulated(self) -> bool:
        return False

    @property
    def class_order(self) -> tuple[str, ...]:
        """The classes of ``entries`` in the order that the user gave; if empty, they come as they are first met."""
        return ()

    @property
    def cutting(self) -> Cutting:
        return Cutting(**{item.name: getattr(self, item.name) for item in fields(Cutting)})

    def cuttings(
        self, entries: Sequence[Entry], channels_of: Callable[[Entry, Cutting], Sequence[str]]
    ) -> list[Cutting]:
        """The rule for each entry. ``channels_of`` gives a recording's EEG channels, from the cache if it can."""
        return [self.cutting] * len(entries)

    def choose_subjects(self, available: Iterable[str], where: str) -> list[str]:
        """Those of ``available`` that ``subjects`` asks for, in the order given here. ``1`` finds ``sub-01``."""
        names = list(dict.fromkeys(available))
        if self.subjects is None:
            return names
        wanted = [self.subjects] if isinstance(self.subjects, str | int | float) else list(self.subjects)
        if not wanted:
            raise InputError("data.subjects is empty.\nName some subjects, or set it to null for all.")
        chosen = {_find_subject(str(subject), names, where) for subject in wanted}
        return [name for name in names if name in chosen]


def _find_subject(wanted: str, names: list[str], where: str) -> str:
    if wanted in names:
        return wanted
    matches = [name for name in names if _subject_key(name) == _subject_key(wanted)]
    if len(matches) != 1:
        cause = f"could be {' or '.join(matches)} in" if matches else "is not in"
        raise InputError(f"Subject {wanted} {cause} {where}.\nSet data.subjects to some of: {listing(names, 30)}.")
    return matches[0]


def _subject_key(name: str) -> str:
    return re.sub(r"^(?:s|sub|subj|subject)?[-_ ]?0*(?=\d+$)", "", name.casefold())


def existing_root(root: str | Path) -> Path:
    """``data.root`` as a path that exists."""
    path = Path(root).expanduser()
    if not str(root) or not path.exists():
        raise InputError(f"data.root={root} does not exist.\nPoint it at the folder that holds the recordings.")
    return path
