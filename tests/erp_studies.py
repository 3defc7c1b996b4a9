"""Small studies with subject-level labels."""

import numpy as np
from studies import InMemory

from mibci.data.dataset import Dataset
from mibci.data.datasets.simulated_erp import SFREQ, SimulatedErp
from mibci.data.recording import join_trials

CHANNELS = ("Fz", "Cz", "Pz")


def simulated_subjects(n_each=6, **settings):
    """Trials (n_subjects, 8, 3, 512), each trial's tone, and each subject's group."""
    entries = SimulatedErp(n_controls=n_each, n_patients=n_each, n_trials=4, n_chans=3, **settings).entries()
    recordings = [entry.read() for entry in entries]
    x = np.array([recording.signal[::-1].reshape(3, 8, -1).swapaxes(0, 1) for recording in recordings])
    return x, [[name for _, name in recording.markers] for recording in recordings], [entry.label for entry in entries]


def study_of(x, tones, groups):
    recordings = [join_trials(*one, SFREQ, 0.0, channels=CHANNELS) for one in zip(x, tones, strict=True)]
    return Dataset(InMemory(recordings=recordings, labels=groups), quiet=True, workers=1)
