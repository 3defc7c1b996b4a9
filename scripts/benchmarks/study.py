"""EEGNet's whole within-subject study on PhysioNet, against EEGClassifier in a loop. The peer takes many minutes."""

from collections.abc import Iterator

from benchmarks.common import Row, Setup, in_process, run_mibci, speedup
from benchmarks.peer_braindecode import export

# Two trainings from different random weights, on 720 test trials.
TOLERANCE = 0.06


def measure(setup: Setup) -> Iterator[Row]:
    job = (*setup.physionet_overrides, "data.tmin=0", "data.tmax=3", "model=eegnet", "early_stopping=false")
    job += (
        "training=short",
        f"trainer.max_epochs={setup.study_epochs}",
    )
    export(setup.scratch / "trials.npz", *job, f"cache={setup.new_folder()}")
    before = run_mibci(setup, *job, f"cache={setup.new_folder()}")
    peer = in_process("peer_braindecode", "eegnet", setup.study_epochs, setup.scratch / "trials.npz")
    after = run_mibci(setup, *job, f"cache={setup.new_folder()}")
    ours = {key: (before[key] + after[key]) / 2 for key in before}
    work = f"EEGNet within subjects, {setup.study_epochs} epochs a fit"
    yield speedup(f"{work}, whole process, empty cache", ours, peer, "whole", 15, TOLERANCE)
    yield speedup(f"{work}, past imports", ours, peer, "past_imports", None, TOLERANCE)
