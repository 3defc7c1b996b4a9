"""Small studies for tests, and ways to read what they stored."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from mibci.cli.options.jobs import read_request
from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.recording import Entry, Marker, Recording
from mibci.data.source import Source
from mibci.storage.digest import array_digest, digest

TINY = ("data.n_subjects=2", "data.n_sessions=1", "data.n_trials=12", "data.n_chans=6")
CHANNELS = ("C3", "Cz", "C4")


def job(*overrides):
    (only,) = read_request([str(text) for text in overrides], False, []).jobs
    return only


def run_folders(out):
    return sorted(Path(out).glob("runs/*"))


def predictions(out):
    return [(folder / "predictions.csv").read_bytes() for folder in run_folders(out)]


def leftovers(out):
    return [path for path in Path(out).rglob("*") if path.suffix in (".claim", ".mibci-partial", ".new")]


def stored(out, name="results"):
    """One table of all runs, read by pandas alone."""
    frames = [pd.read_csv(folder / f"{name}.csv", dtype={"subject": str}) for folder in run_folders(out)]
    return pd.concat(frames, ignore_index=True)


def noise_recording(seconds=40, sfreq=100, channels=CHANNELS, seed=0, **changes):
    """White noise of 10 µV, with a marker every 4 s from 2 s on, A and B in turn."""
    signal = 10 * np.random.default_rng(seed).standard_normal((len(channels), round(seconds * sfreq)))
    markers = tuple(Marker(round(onset * sfreq), "AB"[n % 2]) for n, onset in enumerate(range(2, seconds - 2, 4)))
    return Recording(**{"signal": signal, "sfreq": sfreq, "channels": channels, "markers": markers, **changes})


@dataclass(kw_only=True)
class InMemory(Source):
    """Each recording is the only run of its own subject."""

    recordings: list
    name: str = "in_memory"
    labels: list | None = None
    reads: list = field(default_factory=list)

    def entries(self):
        def read(index):
            self.reads.append(index)
            return self.recordings[index]

        return [
            Entry(
                subject=str(index + 1),
                session="1",
                run="1",
                name=f"file{index + 1}",
                read=lambda index=index: read(index),
                settings={"content": digest(array_digest(r.signal), r.sfreq, r.channels, r.markers, r.breaks, r.eog)},
                label=self.labels and self.labels[index],
            )
            for index, r in enumerate(self.recordings)
        ]


def dataset_of(*recordings, cache=None, **settings):
    settings = {"events": {"A": "a", "B": "b"}, "tmin": 0, "tmax": 2, **settings}
    return Dataset(InMemory(recordings=list(recordings), **settings), Cache(cache), quiet=True)
