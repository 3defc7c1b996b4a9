"""Any of MOABB's data sets, by its class name."""

import inspect
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from mibci.console import progress
from mibci.data.cutting import Cutting
from mibci.data.readers.mne_raw import from_raw
from mibci.data.recording import Entry, Marker, Recording, marker_text
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_choice, check_flag, import_extra
from mibci.storage.digest import array_digest, digest


@dataclass(kw_only=True)
class Moabb(Source):
    """``name`` is the class, ``options`` its arguments, and ``root`` the folder that MOABB downloads to.

    Markers are MOABB's class names. As there, time 0 is the start of the set's task interval, and ``tmax`` defaults
    to its end. MOABB does not say which files it reads, so every run loads the recordings once to hash them.

    from_stimulus: time 0 is the stimulus instead, as the latencies of evoked responses need.
    frequencies, amplitude_limit: the SSVEP models read them from the config.
    """

    root: str | Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    from_stimulus: bool = False
    frequencies: Mapping[str, float | None] | None = None
    amplitude_limit: float | None = None
    _loaded: tuple[int, dict[tuple[str, str], Recording]] | None = field(default=None, init=False, repr=False)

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
    def cutting(self) -> Cutting:
        start, end = self._dataset.interval
        cutting = super().cutting
        start *= not check_flag("data.from_stimulus", self.from_stimulus)
        return replace(cutting, tmax=end - start) if cutting.tmax is None else cutting

    def entries(self) -> list[Entry]:
        numbers = {str(number): number for number in self._dataset.subject_list}
        chosen = self.choose_subjects(numbers, self.name)
        entries, seen = [], set[str]()
        events: dict[str, str] = {}
        with progress(f"Loading {self.name} through MOABB", len(chosen)) as advance:
            for subject in chosen:
                for (session, run), recording in self._load(numbers[subject]).items():
                    seen.update(marker.name for marker in recording.markers)
                    content = digest(array_digest(recording.signal), replace(recording, signal=recording.signal[:, :0]))
                    entry = Entry(
                        subject=subject,
                        session=session,
                        run=run,
                        name=f"{self.name} subject {subject}, session {session}, run {run}",
                        read=partial(self._read, numbers[subject], session, run),
                        settings={"content": content},
                        events=events,
                    )
                    entries.append(entry)
                advance()
        # A class such as 12.00 Hz has the marker 12.
        events.update({marker_text(name): name for name in self._dataset.event_id if marker_text(name) in seen})
        self.notes = []
        if self._dataset.paradigm == "p300" and (start := self._dataset.interval[0]) and not self.from_stimulus:
            self.notes.append(
                f"As in MOABB, time 0 of {self.name} is {start:+g} s from the stimulus, which shifts every latency. "
                "data.from_stimulus=true counts from the stimulus."
            )
        return entries

    def _read(self, subject: int, session: str, run: str) -> Recording:
        return self._load(subject)[session, run]

    def _load(self, subject: int) -> dict[tuple[str, str], Recording]:
        """One subject's recordings. MOABB loads them together, so the latest subject is kept."""
        if self._loaded is None or self._loaded[0] != subject:
            self._loaded = None
            try:
                with self._environment():
                    sessions = self._dataset.get_data([subject])[subject]
            except Exception as error:
                raise InputError(
                    f"MOABB could not load subject {subject} of {self.name}: {str(error)[:300]}\n"
                    "Check the connection, or set data.root to a folder that MOABB has downloaded it to."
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
        moved = int(self._dataset.interval[0] * recording.sfreq) * self.from_stimulus  # Rounded as MOABB does.
        return replace(recording, markers=tuple(Marker(sample - moved, name) for sample, name in recording.markers))

    @contextmanager
    def _environment(self) -> Iterator[None]:
        """Point MOABB at ``root``. It saves its folder in MNE's settings, so those are a throwaway copy meanwhile."""
        import mne

        before = dict(os.environ)
        with tempfile.TemporaryDirectory() as home, mne.utils.use_log_level("error"):
            if self.root is not None:
                root = str(existing_root(self.root).resolve())
                os.environ.update({key: root for key in before if key.startswith("MNE_DATASETS_")})
                os.environ.update(MNE_DATA=root, _MNE_FAKE_HOME_DIR=home)
                # Otherwise MOABB looks for an online mirror before it reads files that are already there.
                os.environ.setdefault("MOABB_DOWNLOAD_PROVIDER", "upstream")
            try:
                yield
            finally:
                os.environ.clear()
                os.environ.update(before)
