"""Time and memory from 16 to 160 simulated subjects of PhysioNet's size."""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.common import Measured, Row, Setup

SHAPE = ("data.n_sessions=1", "data.n_runs=3", "data.n_trials=15", "data.n_chans=64", "data.sfreq=160")
FOUR_FOLDS = ("protocol=cross_subject", "protocol.n_folds=4")
JOBS = {
    "CSP+LDA, 4 folds": FOUR_FOLDS,
    "CSP+LDA, leave-one-subject-out": ("protocol=cross_subject",),
    "EEGNet, 4 folds of 3 epochs": (*FOUR_FOLDS, "model=eegnet", "trainer.max_epochs=3"),
}


def unreclaimable_bytes(process: int) -> int:
    """Anonymous and shared memory of a process and its children, a page that several share counted once."""
    total = 0
    with suppress(OSError):
        lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
        total += sum(1024 * int(line.split()[1]) for line in lines if line.startswith(("Pss_Anon", "Pss_Shmem")))
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
        total += sum(unreclaimable_bytes(int(child)) for child in children)
    return total


def watched(setup: Setup, *overrides: str) -> Measured:
    folder = setup.new_folder()
    command = [sys.executable, "-m", "benchmarks.timed_mibci", "run", *overrides, f"out={folder}", f"cache={folder}"]
    began, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        while process.poll() is None:
            peak = max(peak, unreclaimable_bytes(process.pid))
            time.sleep(0.1)
        whole, printed = time.perf_counter() - began, process.communicate()[0]
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed.")
    shutil.rmtree(folder)
    return {**json.loads(printed.splitlines()[-1]), "whole": whole, "megabytes": peak / 1e6}


def measure(setup: Setup) -> Iterator[Row]:
    for name, job in JOBS.items():
        small, large = (watched(setup, *SHAPE, *job, f"data.n_subjects={count}") for count in (16, 160))
        for key, unit, limit in (("whole", "s", 12), ("past_imports", "s", 12), ("megabytes", "MB", 1.5)):
            growth = large[key] / small[key]
            result = f"{small[key]:.1f} to {large[key]:.1f} {unit}, {growth:.2f}x, at most {limit}x"
            yield Row(f"{name}, 16 to 160 subjects, {key.replace('_', ' ')}", result, growth <= limit)
