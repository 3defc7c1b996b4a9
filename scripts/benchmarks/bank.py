"""The feature bank on simulated clips of SEED's size: one against the usual libraries, and a session from its file."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.io import savemat

from benchmarks import peer_bank
from benchmarks.common import Measured, Row, Setup, take_turns
from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.datasets.seed import CHANNELS, SFREQ, VALENCES, Seed
from mibci.data.datasets.simulated_seed import SimulatedSeed
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.features.bank import FeatureBank
from mibci.parallel import threads, usable_cores

SECONDS, N_SESSIONS = 185, 45
# The peer treats each channel alike, so it is timed on these, and scaled to all 62.
PEER_CHANNELS = ("Fp1", "T7", "Oz")


def measure(setup: Setup) -> Iterator[Row]:
    clips = [entry.read().signal for entry in SimulatedSeed(n_subjects=1, seconds=SECONDS).entries()]
    with threads(1):
        yield _one_clip(clips[0][:, : round(SECONDS * SFREQ)], setup.rounds)
    yield _all_clips(clips, setup)


def _one_clip(clip: np.ndarray, rounds: int) -> Row:
    bank, values = FeatureBank(), {}

    def ours(x: np.ndarray = clip) -> Measured:
        began = time.perf_counter()
        values["mibci"] = bank(x[None], SFREQ, CHANNELS)[0]
        return {"seconds": time.perf_counter() - began}

    def peer(x: np.ndarray = clip) -> Measured:
        began, rows = time.perf_counter(), x[[CHANNELS.index(name) for name in PEER_CHANNELS]]
        values["peer"] = np.concatenate([family(row) for family in peer_bank.FAMILIES.values() for row in rows])
        return {"seconds": (time.perf_counter() - began) * len(CHANNELS) / len(rows)}

    for side in (ours, peer):  # Imports and compilation happen once in a study.
        side(clip[:, :600])
    got = take_turns({"mibci": ours, "peer": peer}, rounds)
    columns = bank.columns(CHANNELS, SFREQ, clip.shape[1])
    shared = values["mibci"][columns["channel"].isin(PEER_CHANNELS) & (columns["other"] == "")]
    error, ratio = np.abs(shared / values["peer"] - 1).max(), got["peer"]["seconds"] / got["mibci"]["seconds"]
    result = f"{got['mibci']['seconds']:.3g} s against {got['peer']['seconds']:.3g} s, {ratio:.1f}x, target 5x"
    work = f"{len(columns):,} features of a {SECONDS} s clip, one core each (peer scaled from 3 channels)"
    return Row(work, f"{result}; largest relative difference {error:.1g}", ratio >= 5, bool(error < 1e-6))


def _all_clips(clips: list[np.ndarray], setup: Setup) -> Row:
    """From a compressed file and an empty cache, on all cores."""
    folder = setup.new_folder()
    savemat(folder / "label.mat", {"label": [VALENCES]})
    savemat(folder / "1_20130101.mat", {f"a_eeg{n}": clip for n, clip in enumerate(clips, 1)}, do_compression=True)
    began = time.perf_counter()
    dataset = Dataset(Seed(root=folder), Cache(setup.new_folder()), quiet=True)
    shape = dataset.view(View(Preprocessing(), (FeatureBank(),))).values.shape
    seconds = time.perf_counter() - began
    minutes = seconds * N_SESSIONS / 60
    result = f"{seconds:.3g} s, so {minutes:.1f} min for all {len(clips) * N_SESSIONS}, target 60 min"
    work = f"Reading and extracting {len(clips)} clips on {usable_cores()} cores"
    return Row(work, result, minutes < 60, shape == (15, 16460))
