"""A data set made from MNE Raw objects. They are simulated here, so that the example needs no files."""

from dataclasses import dataclass
from functools import partial

import mne
import numpy as np

from mibci.data.datasets import Entry, Recording, Source, from_raw

CHANNELS = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"]
SFREQ, TRIAL_SECONDS = 128, 5


def simulate_raw(subject: int, run: int, n_trials: int) -> mne.io.BaseRaw:
    """Noise with a mu rhythm at C3 and C4, which weakens opposite the imagined hand. Read your own file instead."""
    rng = np.random.default_rng([subject, run])
    cues = rng.permutation(np.resize(["left", "right"], n_trials))
    onsets = 2.0 + TRIAL_SECONDS * np.arange(n_trials)
    times = np.arange((2 + TRIAL_SECONDS * n_trials) * SFREQ) / SFREQ
    volts = 8e-6 * rng.standard_normal((len(CHANNELS), len(times)))
    for channel, hand in (("C4", "left"), ("C3", "right")):
        amplitude = np.full(len(times), 8e-6)
        for onset, cue in zip(onsets, cues, strict=True):
            amplitude[(times >= onset) & (times < onset + 4)] *= rng.normal(0.7 if cue == hand else 1.0, 0.2)
        volts[CHANNELS.index(channel)] += amplitude * np.sin(2 * np.pi * rng.uniform(9.5, 11.5) * times)
    raw = mne.io.RawArray(volts, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 4.0, cues))


def read(subject: int, run: int, n_trials: int) -> Recording:
    return from_raw(simulate_raw(subject, run, n_trials))


@dataclass(kw_only=True)
class LabData(Source):
    methods_sentence = "Each subject had {n_runs} simulated runs of {n_trials} trials."

    n_subjects: int = 6
    n_runs: int = 3
    n_trials: int = 20

    @property
    def simulated(self) -> bool:
        """The results and the report then say so. Leave this out for real recordings."""
        return True

    def entries(self) -> list[Entry]:
        subjects = self.choose_subjects(map(str, range(1, self.n_subjects + 1)), self.name)
        return [
            Entry(
                subject=subject,
                session="1",
                run=str(run),
                name=f"subject {subject}, run {run}",
                read=partial(read, int(subject), run, self.n_trials),
                # The cache knows a recording by these. For one on disk, give files=(path,) instead.
                settings={"subject": subject, "run": run, "n_trials": self.n_trials},
            )
            for subject in subjects
            for run in range(1, self.n_runs + 1)
        ]
