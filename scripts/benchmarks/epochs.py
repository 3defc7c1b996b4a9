"""An epoch of training, against braindecode's EEGClassifier and against ``model.fast=false``."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from statistics import median

from benchmarks.common import Measured, Row, Setup, in_process, run_mibci, speedup, take_turns
from benchmarks.peer_braindecode import export

EPOCHS = 5
TRAINING = (
    "protocol=cross_subject",
    "protocol.n_folds=2",
    "training=short",
    "early_stopping=false",
    f"trainer.max_epochs={EPOCHS}",
)
SIMULATED = ("data.n_subjects=6", "data.sfreq=250", "data.tmin=0", "data.tmax=4")
TARGETS = {
    ("eegnet", "64 x 480"): 20,
    ("shallow", "64 x 480"): 10,
    ("eegnet", "22 x 1000"): 6,
    ("shallow", "22 x 1000"): 12,
}
# Against model.fast=false, at each model's own sampling rate. A stock epoch takes seconds.
OPENINGS = {"EEGTCNet": (8, "model=braindecode", "model.name=EEGTCNet"), "ATCNet": (4.5, "model=atcnet")}
OPENINGS["EEGConformer"] = (6, "model=eegconformer")
# What training=auto chooses within a subject, set outright so that every fold has the peer's recipe.
AUTO = ("model.standardise=whiten", "model.augment.crop=2", "model.augment.mirror=0.5", "data.subjects=[2,7]")
AUTO_EPOCHS, AUTO_TARGETS = 15, {"eegnet": 20, "shallow": 10}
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
    yield from plain(setup)
    yield from openings(setup)
    yield from augmented(setup)


def openings(setup: Setup) -> Iterator[Row]:
    for name, (target, *model) in OPENINGS.items():
        job = (*setup.physionet_overrides, "data.tmin=0", "data.tmax=3", *TRAINING[:-1], "trainer.max_epochs=2", *model)
        sides = {
            flag: partial(ours, setup, *job, f"cache={setup.scratch / 'cache'}", f"model.fast={flag}")
            for flag in ("true", "false")
        }
        got = take_turns(sides, setup.rounds)
        yield speedup(f"{name} epoch, against model.fast=false", got["true"], got["false"], "epoch", target, 0.02)


def augmented(setup: Setup) -> Iterator[Row]:
    for model, target in AUTO_TARGETS.items():
        job = (*setup.physionet_overrides, *AUTO, f"model={model}", f"trainer.max_epochs={AUTO_EPOCHS}")
        job += (f"cache={setup.scratch / 'cache'}",)
        export(trials := setup.scratch / "trials.npz", *job)
        sides = {
            "mibci": partial(ours, setup, *job),
            "peer": partial(in_process, "peer_braindecode", model, AUTO_EPOCHS, trials, "auto"),
        }
        got = take_turns(sides, setup.rounds)
        work = f"{model} epoch under training=auto, against EEGClassifier"
        yield speedup(work, got["mibci"], got["peer"], "epoch", target, 2 * TOLERANCE)  # Only 90 trials are tested.


def plain(setup: Setup) -> Iterator[Row]:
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
