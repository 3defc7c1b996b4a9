"""Simulated motor imagery. It is for trying mibci and testing it, and says nothing about real EEG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mibci.data.channels import grid_place
from mibci.data.recording import Entry, Marker, Recording
from mibci.data.source import Source
from mibci.errors import InputError, check_integer, check_number
from mibci.storage.digest import derive_seed

# A montage of n channels is the first n of these.
MONTAGE = (  # noqa: SIM905
    "C3 C4 Cz Pz Fp1 Fp2 F7 F8 FC3 FC4 CP3 CP4 C5 C6 C1 C2 Fz FCz CPz Oz P3 P4 F3 F4 T7 T8 P7 P8 O1 O2 FC1 FC2 "
    "FC5 FC6 CP1 CP2 CP5 CP6 AF7 AF8 AF3 AF4 F1 F2 F5 F6 FT7 FT8 TP7 TP8 P1 P2 P5 P6 PO7 PO8 PO3 PO4 T9 T10 "
    "Fpz AFz POz Iz"
).split()
# How far each class weakens the rhythms of the left and of the right motor cortex.
WEAKENING = {"left_hand": (0.0, 1.0), "right_hand": (1.0, 0.0), "hands": (1.0, 1.0), "rest": (0.0, 0.0)}
MOTOR_PLACES = np.array([(-2.0, 0.0), (2.0, 0.0)])
RHYTHMS = ((10.5, 1.2, 1.0), (21.0, 3.0, 0.6))  # Mu and beta: centre and width in Hz, and relative amplitude.
N_BACKGROUND_SOURCES = 16
MOTOR_MICROVOLTS, BACKGROUND_MICROVOLTS, SENSOR_MICROVOLTS = 16.0, 5.0, 2.0
REST_SECONDS, IMAGERY_SECONDS = 2.5, 4.0
MOST_RECORDINGS, MOST_VALUES = 100_000, 250_000_000


@dataclass(kw_only=True)
class Simulated(Source):
    """Simulated motor imagery: mu and beta rhythms from two motor sources that weaken during imagery, over 1/f noise.

    It takes the arguments of ``Source`` too.

    Parameters
    ----------
    name : str, default="simulated"
        The data set's name in results and reports.
    n_subjects : int, default=6
        The number of subjects.
    n_sessions : int, default=2
        The number of sessions of each subject.
    n_runs : int, default=2
        The number of runs in each session.
    n_trials : int, default=24
        The number of trials in each run, over all classes.
    n_classes : int, default=2
        The number of classes, taken in order from ``left_hand``, ``right_hand``, ``hands`` and ``rest``.
    n_chans : int, default=22
        The number of channels, at most 64.
    sfreq : float, default=128.0
        The sampling rate in Hz, at least 64.
    effect : float, default=0.55
        The share of the rhythms' amplitude that imagery removes, on average; 0 leaves no class signal.
    seed : int, default=0
        The seed of the simulation.
    tmin, tmax : float, default=0.5 and 3.5
        The trial, in seconds from its cue.
    """

    part_id = "mibci.data.datasets.Simulated"
    methods_sentence = "mibci simulated the recordings as motor imagery."
    simulated = True

    name: str = "simulated"
    n_subjects: int = 6
    n_sessions: int = 2
    n_runs: int = 2
    n_trials: int = 24
    n_classes: int = 2
    n_chans: int = 22
    sfreq: float = 128.0
    effect: float = 0.55
    seed: int = 0
    tmin: float | None = 0.5
    tmax: float | None = 3.5

    def entries(self) -> list[Entry]:
        for key in ("n_subjects", "n_sessions", "n_runs", "n_trials", "n_classes", "n_chans"):
            check_integer(f"data.{key}", getattr(self, key), 1)
        for key, most in (("n_classes", len(WEAKENING)), ("n_chans", len(MONTAGE))):
            if getattr(self, key) > most:
                raise InputError(f"data.{key}={getattr(self, key)} is too many.\nThe simulation has at most {most}.")
        check_number("data.sfreq", self.sfreq, 64)
        check_number("data.effect", self.effect, 0, 1)
        check_integer("data.seed", self.seed)
        sizes = {key: getattr(self, key) for key in ("n_subjects", "n_sessions", "n_runs", "n_trials", "sfreq")}
        n_times = self.n_trials * (REST_SECONDS + IMAGERY_SECONDS) * self.sfreq
        check_size(sizes, self.n_subjects * self.n_sessions * self.n_runs, n_times * self.n_chans)
        shared = {key: getattr(self, key) for key in ("n_trials", "n_classes", "n_chans", "sfreq", "effect", "seed")}
        everyone = [str(number) for number in range(1, self.n_subjects + 1)]
        return [
            Entry(
                subject=subject,
                session=str(session),
                run=str(run),
                name=f"simulated subject {subject}, session {session}, run {run}",
                read=partial(self._simulate, subject, session, run),
                settings={"simulated": "motor imagery", "place": (subject, session, run), **shared},
                events={name: name for name in list(WEAKENING)[: self.n_classes]},
            )
            for subject in self.choose_subjects(everyone, f"the simulated data (data.n_subjects={self.n_subjects})")
            for session in range(1, self.n_sessions + 1)
            for run in range(1, self.n_runs + 1)
        ]

    def _simulate(self, subject: str, session: int, run: int) -> Recording:
        places = ((subject,), (subject, session), (subject, session, run))
        person, day, rng = (np.random.default_rng(derive_seed(self.seed, *place)) for place in places)
        period = round((REST_SECONDS + IMAGERY_SECONDS) * self.sfreq)
        cues = round((1 + REST_SECONDS) * self.sfreq) + period * np.arange(self.n_trials)
        n_times = cues[-1] + period
        labels = rng.permutation(np.arange(self.n_trials) % self.n_classes)
        names = list(WEAKENING)

        freqs = np.fft.rfftfreq(n_times, 1 / self.sfreq)
        pace = person.uniform(0.9, 1.1)
        peaks = sum(height * np.exp(-0.5 * ((freqs - pace * centre) / width) ** 2) for centre, width, height in RHYTHMS)
        motor = _noise(rng, 2, n_times, np.asarray(peaks))
        depth = min(self.effect * person.uniform(0.75, 1.25), 1.0)
        for cue, label in zip(cues, labels, strict=True):
            # The rhythms' strength also varies from trial to trial, which keeps the best score below 100%.
            gain = (1 - depth * np.array(WEAKENING[names[label]])) * rng.lognormal(0, 0.35, 2)
            motor[:, cue : cue + round(IMAGERY_SECONDS * self.sfreq)] *= gain[:, None]

        channels = MONTAGE[: self.n_chans]
        motor_places = MOTOR_PLACES + person.normal(0, 0.4, (2, 2)) + day.normal(0, 0.1, (2, 2))
        background = _noise(rng, N_BACKGROUND_SOURCES, n_times, np.maximum(freqs, 1.0) ** -0.5)
        signal = MOTOR_MICROVOLTS * source_spread(channels, motor_places, 1.4) @ motor
        background_places = person.uniform(-4, 4, (len(background), 2))
        signal += BACKGROUND_MICROVOLTS * source_spread(channels, background_places, 2) @ background
        signal += SENSOR_MICROVOLTS * rng.standard_normal(signal.shape, dtype=np.float32)
        markers = tuple(Marker(int(cue), names[label]) for cue, label in zip(cues, labels, strict=True))
        return Recording(signal * day.lognormal(0, 0.05, (len(channels), 1)), self.sfreq, tuple(channels), markers)


def check_size(settings: Mapping[str, float], n_recordings: int, n_values: float) -> None:
    """Refuse a simulation of too many recordings, or of too many values in each. ``settings`` decide those."""
    if n_recordings > MOST_RECORDINGS or n_values > MOST_VALUES:
        given = ", ".join(f"data.{key}={value:.10g}" for key, value in settings.items())
        raise InputError(
            f"{given} ask for {n_recordings:,} simulated recordings of {8 * n_values / 1e9:.3g} GB each.\n"
            f"Lower one of those, to at most {MOST_RECORDINGS:,} recordings of {8 * MOST_VALUES / 1e9:g} GB."
        )


def _noise(rng: np.random.Generator, n_sources: int, n_times: int, amplitudes: np.ndarray) -> np.ndarray:
    """Gaussian noise (n_sources, n_times) of unit variance with this amplitude spectrum."""
    sources = np.fft.irfft(np.fft.rfft(rng.standard_normal((n_sources, n_times))) * amplitudes, n_times)
    return sources / sources.std(axis=1, keepdims=True)


def source_spread(channels: Sequence[str], places: np.ndarray, width: float) -> np.ndarray:
    """How strongly each channel sees each source, (n_chans, n_sources): a bell curve of their distance."""
    electrodes = np.array([grid_place(name) for name in channels])
    return np.exp(-0.5 * ((electrodes[:, None] - places) ** 2).sum(axis=-1) / width**2)
