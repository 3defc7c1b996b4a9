"""Prove a machine for sweeps, on simulated data: the GPU tests, speed beside braindecode, and a kill with a resume.

Usage: python scripts/gpu_check.py [--cpu] [--tiny]

It needs the dev extra, and is sized for under eight minutes. Where torch finds no CUDA device it checks the CPU, and
says so. The exit status is 1 if a check fails; a speed below the target is only marked.
"""

import argparse
import io
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from mibci.cli.main import keep_freed_memory
from mibci.cli.main import main as mibci
from mibci.cli.options.jobs import read_request
from mibci.data.views import View
from mibci.experiment import provenance
from mibci.experiment.plan import Plan, open_dataset
from mibci.results.run import find_runs

ROOT = Path(__file__).resolve().parents[1]
TARGET = 10
# braindecode fits the study's folds in turn until this time is up.
PEER_SECONDS = 45
# The most that the tests may take, and the wait for a sweep's first fold.
LIMIT_SECONDS = 150
# Of a resumed sweep's probabilities. A CPU must give the very same.
GPU_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Check:
    """What to run, and where."""

    on_gpu: bool
    tiny: bool
    scratch: Path

    def study(self, name: str, n_subjects: int, epochs: int) -> list[str]:
        """Within-subject studies of EEGNet, on recordings of PhysioNet's size unless they are to be tiny."""
        size = {"n_subjects": n_subjects, "n_sessions": 1, "n_runs": 3, "n_trials": 15, "n_chans": 64, "sfreq": 160}
        if self.tiny:
            size, epochs = size | {"n_subjects": 1, "n_runs": 1, "n_trials": 12, "n_chans": 6}, 2
        return [
            *("model=eegnet", "training=short", "early_stopping=false", f"trainer.max_epochs={epochs}"),
            *(f"data.{key}={value}" for key, value in size.items()),
            f"trainer={'gpu' if self.on_gpu else 'cpu'}",
            *(["trainer.precision=16-mixed"] if self.on_gpu and torch.cuda.get_device_capability()[0] < 8 else []),
            *(f"out={self.scratch / name}", f"cache={self.scratch / 'cache'}"),
        ]


class CheckError(Exception):
    """The machine did not pass."""


def run(arguments: Sequence[str]) -> None:
    with redirect_stdout(io.StringIO()):
        status = mibci(["run", *arguments])
    if status:
        raise CheckError(f"mibci run {' '.join(arguments)} ended with status {status}.")


def gpu_tests(check: Check) -> str:
    if not check.on_gpu:
        return "not run, as they need a CUDA device"
    files = [path for path in ROOT.glob("tests/**/test_*.py") if "mark.gpu" in path.read_text("utf-8")]
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-m", "gpu", *map(str, files)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=LIMIT_SECONDS)
    if done.returncode:
        raise CheckError(f"\n{done.stdout[-6000:]}{done.stderr[-2000:]}")
    return done.stdout.splitlines()[-1]


def speed(check: Check) -> str:
    """mibci's time is the whole study's, with the start of its workers. braindecode's leaves out a first fit."""
    arguments = check.study("speed", 32 if check.on_gpu else 2, epochs=30)
    (job,) = read_request(arguments, False, []).jobs
    plan = Plan(job, open_dataset(job, quiet=True))
    plan.dataset.prepare(plan.products())
    began = time.perf_counter()
    run(arguments)
    ours = 60 * len(plan.folds) / (time.perf_counter() - began)
    theirs, scores = braindecode_fits(plan, "cuda" if check.on_gpu else "cpu")
    own_scores = find_runs([job.out])[0].results["accuracy"][: len(scores)]
    return (
        f"{ours:.1f} fits a minute, against braindecode's {theirs:.1f}: {ours / theirs:.1f}x, "
        f"{'at' if ours >= TARGET * theirs else 'BELOW'} the target of {TARGET}x. "
        f"Accuracy on the same {len(scores)} folds: {own_scores.mean():.2f} and {np.mean(scores):.2f}"
    )


def braindecode_fits(plan: Plan, device: str) -> tuple[float, list[float]]:
    """The fits per minute of ``EEGClassifier`` in a loop over the plan's folds, and their accuracies."""
    from braindecode import EEGClassifier
    from braindecode.models import EEGNet
    from skorch.callbacks import LRScheduler

    values, labels = plan.dataset.view(View(plan.job.recipe)).values, plan.dataset.labels
    config = plan.job.config

    def fit(index: int, epochs: int) -> float:
        fold = plan.folds[index]
        train = values[fold.known]
        scale = 1 / np.median(np.sqrt(np.mean(train**2, axis=(1, 2))))
        classifier = EEGClassifier(
            # At braindecode's own momentum, so short a fit would be scored on unsettled BatchNorm statistics.
            EEGNet(train.shape[1], 2, train.shape[2], batch_norm_momentum=0.2),
            optimizer=torch.optim.AdamW,
            lr=config["model"]["lr"],
            batch_size=config["batch_size"],
            max_epochs=epochs,
            train_split=None,
            iterator_train__drop_last=False,
            callbacks=[LRScheduler("CosineAnnealingLR", T_max=epochs)],
            device=device,
            verbose=0,
        )
        classifier.fit(train * scale, labels[fold.known])
        return float(np.mean(classifier.predict(values[fold.test] * scale) == labels[fold.test]))

    torch.manual_seed(0)
    fit(0, 1)
    began, scores = time.perf_counter(), list[float]()
    while len(scores) < len(plan.folds) and time.perf_counter() - began < PEER_SECONDS:
        scores.append(fit(len(scores), config["trainer"]["max_epochs"]))
    return 60 * len(scores) / (time.perf_counter() - began), scores


def kill_and_resume(check: Check) -> str:
    sweep = ["-m", "seed=0,1", *(["trainer.deterministic=true"] if check.on_gpu else [])]
    unbroken, broken = ([*sweep, *check.study(name, 2, epochs=10)] for name in ("unbroken", "broken"))

    def stored() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in check.scratch.glob("broken/runs/*/folds/*.json")}

    def probabilities(name: str) -> pd.DataFrame:
        return pd.concat(run.predictions.filter(like="p_") for run in find_runs([check.scratch / name]))

    run(unbroken)
    deadline = time.monotonic() + LIMIT_SECONDS
    with subprocess.Popen([sys.executable, "-m", "mibci", "run", *broken], stdout=subprocess.DEVNULL) as process:
        while not stored() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.005)
        process.kill()
    kept = stored()
    run(broken)
    if not 0 < len(kept) < len(stored()):
        raise CheckError(f"The sweep was not killed midway, but with {len(kept)} of {len(stored())} folds stored.")
    if not kept.items() <= stored().items():
        raise CheckError("A finished fold was lost or fitted again.")
    difference = np.abs(probabilities("broken").to_numpy() - probabilities("unbroken").to_numpy()).max()
    if not difference <= (GPU_TOLERANCE if check.on_gpu else 0):
        raise CheckError(f"Its probabilities differ from an unbroken sweep's by up to {difference:.2g}.")
    return f"killed after {len(kept)} of {len(stored())} folds, and within {difference:.2g} of an unbroken sweep"


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cpu", action="store_true", help="check the CPU even if there is a GPU")
    parser.add_argument("--tiny", action="store_true", help="only try the checks, in seconds; its speeds mean nothing")
    arguments = parser.parse_args(words)
    on_gpu, began, failed = torch.cuda.is_available() and not arguments.cpu, time.monotonic(), False
    machine = provenance.hardware("gpu" if on_gpu else "cpu")
    devices = ", ".join(machine["gpus"]) if on_gpu else "NO GPU IS CHECKED"
    print(f"{devices}; {machine['processor']}, {machine['cores']} cores; torch {torch.__version__}; simulated data")
    # trainer.deterministic=true lasts for the process, so the speed is measured before it.
    steps = {"GPU tests": gpu_tests, "Speed": speed, "Kill and resume": kill_and_resume}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for title, step in steps.items():
            try:
                print(f"{title}: {step(Check(on_gpu, arguments.tiny, Path(scratch)))}", flush=True)
            except (CheckError, RuntimeError, subprocess.TimeoutExpired) as error:
                print(f"{title}: FAILED. {error}", flush=True)
                failed = True
    seconds = time.monotonic() - began
    print(f"{'FAILED' if failed else 'Passed'} on the {'GPU' if on_gpu else 'CPU'}, in {seconds:.0f} s.")
    return int(failed)


if __name__ == "__main__":
    keep_freed_memory()
    sys.exit(main())
