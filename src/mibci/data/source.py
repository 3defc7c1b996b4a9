"""The base of every data set: it lists recordings, and holds the ``data.*`` settings that all sets share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar

from mibci.data.epoching import Epoching
from mibci.data.recording import Entry
from mibci.errors import InputError, check_choice, listing
from mibci.parts import NAME_MAP, NAMES, PATHS, Part
from mibci.released import keeps_old_names


@keeps_old_names
@dataclass(kw_only=True)
class Source(Part, ABC):
    """The base of every data set: a set of recordings, and their epoching.

    A subclass is a keyword-only dataclass that implements ``entries``. It is a ``mibci.parts.Part``: see there for the
    facts that it can declare, such as ``methods_sentence`` and ``argument_kinds``. It may add the fields ``delay``
    and ``positive``, which then act as those of ``Files`` do.

    Parameters
    ----------
    name : str
        The data set's name in results and reports.
    subjects : str, int or a sequence of them, optional
        The subjects to use. By default all.
    events : mapping of str to str, optional
        The class of each marker. By default the data set's own map.
    tmin, tmax : float, optional
        The trial, in seconds from its marker. Without ``tmax``, ready-cut trials keep their end, and other trials at
        markers last 3 s (or one ``window``, if that is longer) from ``tmin``, which is then 0.5 s by default.
    include_end : bool, default=False
        Whether the sample at ``tmax`` belongs to the trial.
    window : float, optional
        Cut each trial, or each labelled recording, into windows of this length in seconds.
    step : float, optional
        The windows' spacing in seconds. By default their length.
    reject : float, optional
        Drop a trial whose peak-to-peak amplitude on any EEG channel, at 1-40 Hz, exceeds these microvolts.
    exclude : sequence of str, default=()
        Channels to treat as if they had not been recorded.

    Attributes
    ----------
    notes : list of str
        Sentences for the user about what ``entries`` assumed or left out.
    simulated : bool
        Whether the recordings are simulated, which results and reports then say.
    same_length_advice : str
        A class attribute: how to give all recordings one length. The audit puts it in its remedy when their lengths
        give the class away, so it is a phrase in lower case, without a full stop.
    """

    argument_kinds = {
        "root": PATHS,
        "events": NAME_MAP,
        **dict.fromkeys(("name", "subjects", "exclude", "positive"), NAMES),
    }
    same_length_advice: ClassVar[str] = "set data.tmax to the shortest, or model.n_trials for an ERP model"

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

    def positive_class(self, classes: Sequence[str]) -> str | None:
        """The class that is put last, which makes it the positive one; ``None`` keeps the order of ``classes``."""
        if (positive := getattr(self, "positive", None)) is None:
            return None
        if len(classes) > 2:
            raise InputError(f"data.positive needs two classes, and there are {listing(classes)}.\nRemove it.")
        return check_choice("data.positive", str(positive), classes) if classes else str(positive)

    @property
    def epoching(self) -> Epoching:
        return self._epoching_with(self.events)

    def _epoching_with(self, events: Mapping[str, str] | None) -> Epoching:
        settings: dict[str, Any] = {item.name: getattr(self, item.name, item.default) for item in fields(Epoching)}
        settings["events"] = events
        return Epoching(**settings)

    def check_epoching(self) -> Epoching:
        """The ``epoching``. Raises InputError for a mistake in its settings."""
        return self.epoching

    def epochings(
        self, entries: Sequence[Entry], channels_of: Callable[[Entry, Epoching], Sequence[str]]
    ) -> list[Epoching]:
        """The epoching of each entry. ``channels_of`` gives a recording's EEG channels, from the cache if it can."""
        return [self.epoching] * len(entries)

    def choose_subjects(self, available: Iterable[str], where: str) -> list[str]:
        """Those of ``available`` that ``subjects`` asks for, in the order given here. ``1`` finds ``sub-01``.

        Parameters
        ----------
        available : iterable of str
            The names of all the subjects that were found.
        where : str
            Where they were looked for. An error names it.
        """
        names = list(dict.fromkeys(available))
        if self.subjects is None:
            return names
        if isinstance(self.subjects, Mapping):
            raise InputError(
                "data.subjects is a map, but it only chooses subjects, as in 'data.subjects=[1,2]'.\n"
                "To rename or merge the subjects of your own files, give them a table in data.recordings."
            )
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
