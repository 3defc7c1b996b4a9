"""Ready-cut trials that are already in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mibci.data.recording import Entry, Recording, join_trials, marker_text
from mibci.data.source import Source
from mibci.errors import InputError, check_choice, check_number, check_positive
from mibci.storage.digest import array_digest

MICROVOLTS_PER = {"uV": 1.0, "mV": 1e3, "V": 1e6}


@dataclass(kw_only=True, eq=False, repr=False)
class Arrays(Source):
    """Ready-cut trials that are already in memory.

    It takes the arguments of ``Source`` too, of which ``tmin`` and ``tmax`` crop the trials.

    Parameters
    ----------
    X : array-like of shape (n_trials, n_chans, n_times)
        The trials in ``units``, in recording order.
    y : array-like of shape (n_trials,)
        Each trial's class.
    sfreq : float
        The sampling rate in Hz.
    channels : sequence of str, optional
        By default ``ch1``, ``ch2`` and so on.
    subject, session, run : scalar or array-like of shape (n_trials,), default="1"
        One value for each trial, or one for all.
    start : float, default=0.0
        The time of a trial's first sample, in seconds from its cue.
    units : {"uV", "mV", "V"}, default="uV"
        The unit of ``X``.
    name : str, default="arrays"
    positive : str, optional
        Which of two classes is the positive one, whose recall is the sensitivity. By default the second.
    """

    part_id = "mibci.data.datasets.Arrays"
    methods_sentence = "The trials were given as arrays, ready cut."

    X: ArrayLike
    y: ArrayLike
    sfreq: float
    channels: Sequence[str] | None = None
    subject: ArrayLike = "1"
    session: ArrayLike = "1"
    run: ArrayLike = "1"
    start: float = 0.0
    units: str = "uV"
    name: str = "arrays"
    positive: str | None = None

    @classmethod
    def from_epochs(cls, epochs: Any, **settings: Any) -> "Arrays":
        """The good EEG channels of MNE ``Epochs``.

        Parameters
        ----------
        epochs : mne.Epochs, or a mapping of them by subject
            Metadata columns named ``subject``, ``session`` and ``run`` are taken up.
        **settings
            Further arguments of ``Arrays``, which replace those taken from the epochs.

        Returns
        -------
        Arrays

        Raises
        ------
        InputError
            If the subjects' epochs differ in good EEG channels or in times.
        """
        parts = dict(epochs) if isinstance(epochs, Mapping) else {None: epochs}
        eeg = [part.copy().load_data().pick("eeg", exclude="bads") for part in parts.values()]
        first = eeg[0]
        for subject, part in zip(parts, eeg, strict=True):
            if set(part.ch_names) != set(first.ch_names) or not np.array_equal(part.times, first.times):
                raise InputError(
                    f"The epochs of subject {subject} differ from the first subject's in good EEG channels or times.\n"
                    "Pick, resample and crop them alike."
                )
        columns: dict[str, list[Any]] = {"y": [], "subject": [], "session": [], "run": []}
        for subject, part in zip(parts, eeg, strict=True):
            names = {code: name for name, code in part.event_id.items()}
            columns["y"] += [names[code] for code in part.events[:, 2]]
            for key in ("subject", "session", "run"):
                given = part.metadata[key] if part.metadata is not None and key in part.metadata else ["1"] * len(part)
                columns[key] += [subject] * len(part) if key == "subject" and subject is not None else list(given)
        trials = np.concatenate([part.get_data(first.ch_names) for part in eeg])
        facts = {"sfreq": first.info["sfreq"], "channels": first.ch_names, "start": first.tmin, "units": "V"}
        return cls(X=trials, **{"name": "epochs", **columns, **facts, **settings})

    def entries(self) -> list[Entry]:
        trials = np.asarray(self.X)
        if trials.ndim != 3 or trials.dtype.kind not in "fiu" or not trials.size:
            raise InputError(
                f"X must be numbers of shape (n_trials, n_chans, n_times), not {trials.dtype}{trials.shape}."
            )
        check_positive("sfreq", self.sfreq)
        check_number("start", self.start)
        check_choice("units", self.units, MICROVOLTS_PER)
        labels, *places = (self._column(key, len(trials)) for key in ("y", "subject", "session", "run"))
        recordings: dict[tuple[str, ...], list[int]] = {}
        for row, place in enumerate(zip(*places, strict=True)):
            recordings.setdefault(place, []).append(row)
        chosen = self.choose_subjects(places[0], "the arrays")
        shared = {"sfreq": self.sfreq, "channels": self._channels, "start": self.start, "units": self.units}
        return [
            Entry(
                subject=subject,
                session=session,
                run=run,
                name=f"subject {subject}, session {session}, run {run}",
                read=partial(self._read, rows, [labels[row] for row in rows]),
                settings={"X": array_digest(trials[rows]), "y": [labels[row] for row in rows], **shared},
                events={name: name for name in sorted(set(labels))},
            )
            for (subject, session, run), rows in recordings.items()
            if subject in chosen
        ]

    @property
    def _channels(self) -> tuple[str, ...]:
        numbered = (f"ch{number + 1}" for number in range(np.shape(self.X)[1]))
        return tuple(numbered if self.channels is None else map(str, self.channels))

    def _column(self, key: str, n_trials: int) -> list[str]:
        values = np.asarray(getattr(self, key), dtype=object)
        if values.shape not in ((), (n_trials,)):
            raise InputError(f"{key} has shape {values.shape}, but X has {n_trials} trials.\nGive one value for each.")
        if any(value is None or value != value or str(value) == "" for value in values.flat):
            raise InputError(f"{key} has missing values.\nFill them in, or leave those trials out.")
        return [marker_text(value) for value in np.broadcast_to(values, n_trials)]

    def _read(self, rows: list[int], labels: list[str]) -> Recording:
        trials = np.asarray(self.X)[rows] * np.float64(MICROVOLTS_PER[self.units])
        return join_trials(trials, labels, self.sfreq, self.start, channels=self._channels)
