"""Any of MOABB's data sets, by its class name."""

import inspect
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from mibci.console import progress
from mibci.data.epoching import Epoching
from mibci.data.readers.binary.mne_raw import from_raw
from mibci.data.recording import Entry, Marker, Recording, marker_text
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_choice, check_flag, import_extra
from mibci.parts import MAP
from mibci.storage.digest import array_digest, digest


class _Listed(NamedTuple):
    """A recording's hash, and the names of its markers."""

    content: str
    markers: frozenset[str]


@dataclass(kw_only=True)
class Moabb(Source):
    """Any of MOABB's data sets.

    Markers are MOABB's class names. As there, time 0 is the start of the set's task interval, and ``tmax`` defaults to
    its end. MOABB does not say which files it reads, so every command loads the recordings once to hash them. It takes
    the arguments of ``Source`` too.

    Parameters
    ----------
    name : str
        The name of MOABB's class.
    root : str or Path, optional
        The folder that MOABB downloads to. By default its own.
    options : mapping, optional
        The arguments of that class.
    from_stimulus : bool, default=False
        Time 0 is the stimulus instead, as the latencies of evoked responses need.
    frequencies : mapping, optional
        Each class's stimulus frequency in Hz, or ``None`` for no-control. The SSVEP models read it from the config.
    amplitude_limit : float, optional
        The SSVEP models read it from the config, as their own ``amplitude_limit``.
    delay : float, optional
        The seconds by which the stimulus follows its marker. Time 0 of each trial moves by as much.
    positive : str, optional
        Which of two classes is the positive one, whose recall is the sensitivity. By default ``Target`` in a
        P300 set, and otherwise the second.
    """

    part_id = "mibci.data.datasets.Moabb"
    methods_sentence = "The recordings were loaded through MOABB."
    argument_kinds = {"options": MAP, "frequencies": MAP}

    root: str | Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    from_stimulus: bool = False
    frequencies: Mapping[str, float | None] | None = None
    amplitude_limit: float | None = None
    delay: float | None = None
    positive: str | None = None
    _loaded: tuple[int, dict[tuple[str, str], Recording]] | None = field(default=None, init=False, repr=False)
    _listing: dict[tuple[str, str, str], _Listed] = field(default_factory=dict, init=False, repr=False)
    _adopted: bool = field(default=False, init=False, repr=False)

    @cached_property
    def _dataset(self) -> Any:
        import_extra("moabb", "moabb")
        from moabb import datasets
        from moabb.datasets.utils import dataset_list

        known = {cls.__name__: cls for cls in (*dataset_list, datasets.fake.FakeDataset)}
        cls = known[check_choice("data.name", self.name, known)]
        # The fake set must return the same noise each time that it is read.
        options = {"seed": 0, **self.options} if self.simulated else dict(self.options)
        for key in options:
            check_choice("data.options", key, inspect.signature(cls).parameters)
        try:
            with self._environment():
                return cls(**options)
        except (TypeError, ValueError) as error:
            raise InputError(f"MOABB's {self.name} refuses data.options={dict(self.options)}: {error}") from error

    @property
    def simulated(self) -> bool:
        return self.name.startswith("Fake")

    @property
    def epoching(self) -> Epoching:
        start, end = self._dataset.interval
        epoching = super().epoching
        tmax = end if check_flag("data.from_stimulus", self.from_stimulus) else end - start
        return replace(epoching, tmax=tmax) if epoching.tmax is None else epoching

    def positive_class(self, classes: Sequence[str]) -> str | None:
        """MOABB lists ``Target`` first in most P300 sets."""
        target = (self.events or {}).get("Target", "Target")
        if self.positive is None and self._dataset.paradigm == "p300" and len(classes) == 2 and target in classes:
            return target
        return super().positive_class(classes)

    def listing(self) -> dict[tuple[str, str, str], _Listed]:
        """What loading the recordings found, by subject, session and run."""
        return self._listing

    def adopt_listing(self, listing: dict[tuple[str, str, str], _Listed]) -> None:
        """Load only the recordings that the cache lacks, since another process has hashed them all."""
        self._listing, self._adopted = listing, True

    def _list(self, numbers: Mapping[str, int]) -> Iterator[tuple[tuple[str, str, str], _Listed]]:
        chosen = self.choose_subjects(numbers, self.name)
        with progress(f"Loading {self.name} through MOABB", len(chosen)) as advance:
            for subject in chosen:
                for (session, run), recording in self._load(numbers[subject]).items():
                    markers = frozenset(marker.name for marker in recording.markers)
                    yield (subject, session, run), _Listed(_content(recording), markers)
                advance()

    def entries(self) -> list[Entry]:
        numbers = {str(number): number for number in self._dataset.subject_list}
        if not self._adopted:
            self._listing = dict(self._list(numbers))
        seen = {name for listed in self._listing.values() for name in listed.markers}
        # A class such as 12.00 Hz has the marker 12.
        events = {marker_text(name): name for name in self._dataset.event_id if marker_text(name) in seen}
        self.notes = []
        if self._dataset.paradigm == "p300" and (start := self._dataset.interval[0]) and not self.from_stimulus:
            self.notes.append(
                f"As in MOABB, time 0 of {self.name} is {start:+g} s from the stimulus, which shifts every latency. "
                "data.from_stimulus=true counts from the stimulus."
            )
        return [
            Entry(
                subject=subject,
                session=session,
                run=run,
                name=f"{self.name} subject {subject}, session {session}, run {run}",
                read=partial(self._read, numbers[subject], session, run, listed.content),
                settings={"content": listed.content},
                events=events,
            )
            for (subject, session, run), listed in self._listing.items()
        ]

    def _read(self, subject: int, session: str, run: str, content: str) -> Recording:
        recording = self._load(subject).get((session, run))
        if recording is None or (self._adopted and _content(recording) != content):
            raise InputError("The recording has changed since the command started.\nRun the command again.")
        return recording

    def _load(self, subject: int) -> dict[tuple[str, str], Recording]:
        """One subject's recordings. MOABB loads them together, so the latest subject is kept."""
        if self._loaded is None or self._loaded[0] != subject:
            self._loaded = None
            try:
                with self._environment(subject):
                    sessions = self._dataset.get_data([subject])[subject]
            except Exception as error:
                raise InputError(
                    f"MOABB could not load subject {subject} of {self.name}: {str(error)[:300]}\n"
                    "Check the connection, or set data.root to a folder that MOABB has downloaded it to. "
                    "With data.root, MOABB_DOWNLOAD_PROVIDER=auto lets it try the NEMAR mirror."
                ) from error
            recordings = {
                (str(session), str(run)): self._recording(raw)
                for session, runs in sessions.items()
                for run, raw in runs.items()
            }
            self._loaded = subject, recordings
        return self._loaded[1]

    def _recording(self, raw: Any) -> Recording:
        recording = from_raw(raw, self._dataset.unit_factor)
        moved = int(self._dataset.interval[0] * recording.sfreq) if self.from_stimulus else 0  # As MOABB rounds.
        return replace(recording, markers=tuple(Marker(sample - moved, name) for sample, name in recording.markers))

    @contextmanager
    def _environment(self, subject: int | None = None) -> Iterator[None]:
        """Point MOABB at ``root``. It saves its folder in MNE's settings, so those are a throwaway copy meanwhile."""
        import mne

        before = dict(os.environ)
        with tempfile.TemporaryDirectory() as home, mne.utils.use_log_level("error"):
            if self.root is not None:
                root = str(existing_root(self.root).resolve())
                os.environ.update({key: root for key in before if key.startswith("MNE_DATASETS_")})
                os.environ.update(MNE_DATA=root, _MNE_FAKE_HOME_DIR=home)
                # Under "auto", MOABB asks the NEMAR mirror for what it lacks of that, before it reads other files that
                # are already there. Under "upstream", it overlooks what it has downloaded from the mirror.
                mirrored = subject is not None and self._is_mirrored(Path(root), subject)
                os.environ.setdefault("MOABB_DOWNLOAD_PROVIDER", "auto" if mirrored else "upstream")
            try:
                yield
            finally:
                os.environ.clear()
                os.environ.update(before)

    def _is_mirrored(self, root: Path, subject: int) -> bool:
        """Whether ``root`` holds this subject's files as MOABB downloads them from NEMAR."""
        store = root / "NEMAR" / str(getattr(self._dataset, "nemar_id", None))
        if not store.is_dir():
            return False
        try:
            from moabb.datasets.download import nemar_sourcedata_is_local

            return nemar_sourcedata_is_local(store, self._dataset._nemar_subject_ids(subject))
        except (ImportError, AttributeError):  # Other versions of MOABB cannot tell by subject.
            return True


def _content(recording: Recording) -> str:
    return digest(array_digest(recording.signal), replace(recording, signal=recording.signal[:, :0]))
