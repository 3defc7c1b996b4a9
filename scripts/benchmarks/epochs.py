"""An epoch of training, against braindecode's EEGClassifier and against ``model.fast=false``."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from statistics import median

from benchmarks.common import Measured, Row, Setup, in_process, run_mibci, speedup, take_turns
from benchmarks.peer_braindecode import export

EPOCHS = 5
TRAINING = ("protocol=cross_subject", "protocol.n_folds=2", "early_stopping=false", f"trainer.max_epochs={EPOCHS}")
SIMULATED = ("data.n_subjects=6", "data.sfreq=250", "data.tmin=0", "data.tmax=4")
TARGETS = {
    ("eegnet", "64 x 480"): 20,
    ("shallow", "64 x 480"): 10,
    ("eegnet", "22 x 1000"): 6,
    ("shallow", "22 x 1000"): 12,
}
# Two trainings from different random weights, after a few epochs, on some 600 test trials.
TOLERANCE = 0.1


def ours(setup: Setup, *overrides: str) -> Measured:
    """``epoch`` is an epoch's median length, Lightning and batching included, divided by the fits that ran at once."""
    logs = setup.new_folder()
    callback = f"trainer.callbacks=[{{_target_:benchmarks.epoch_log.EpochLog,folder:'{logs}'}}]"
    measured = run_mibci(setup, *overrides, callback)
    fits = {path.name: list(map(float, path.read_text().split())) for path in logs.iterdir()}
    lengths = [end - start for moments in fits.values() for start, end in pairwise(moments[1:])]
    at_once = len({name.split("-")[0] for name in fits})
    return {**measured, "epoch": median(lengths) / at_once}


def measure(setup: Setup) -> Iterator[Row]:
    shapes = {"64 x 480": (*setup.physionet_overrides, "data.tmin=0", "data.tmax=3"), "22 x 1000": SIMULATED}
    for (model, shape), target in TARGETS.items():
        job = (*shapes[shape], *TRAINING, f"model={model}", f"cache={setup.scratch / 'cache'}")
        export(setup.scratch / "trials.npz", *job)
        sides = {
            "mibci": partial(ours, setup, *job),
            "EEGClassifier": partial(in_process, "peer_braindecode", model, EPOCHS, setup.scratch / "trials.npz"),
            "alone": partial(ours, setup, *job, "workers=1"),
            "model.fast=false": partial(ours, setup, *job, "model.fast=false"),
        }
        got = take_turns(sides, setup.rounds)
        work = f"{model} epoch, {shape}"
        for peer in ("EEGClassifier", "model.fast=false"):
            yield speedup(f"{work}, against {peer}", got["mibci"], got[peer], "epoch", target, TOLERANCE)
        yield speedup(
            f"{work}, one fit at a time, against EEGClassifier",
            got["alone"],
            got["EEGClassifier"],
            "epoch",
            None,
            TOLERANCE,
        )
