"""What the suites share: fresh processes, turns, and the rows that they print."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median
from typing import Any

Measured = dict[str, float]


@dataclass(frozen=True)
class Setup:
    physionet: Path
    scratch: Path
    rounds: int
    study_epochs: int

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    @property
    def physionet_overrides(self) -> list[str]:
        return ["data=physionet", f"data.root={self.physionet}"]


@dataclass(frozen=True)
class Row:
    work: str
    result: str
    met: bool | None = None
    agrees: bool = True

    def __str__(self) -> str:
        verdict = {None: "", True: " [met]", False: " [MISSED]"}[self.met]
        return f"{self.work}: {self.result}{verdict}{'' if self.agrees else ' [SCORES DISAGREE]'}"


def speedup(work: str, ours: Measured, peer: Measured, key: str, target: float | None, tolerance: float) -> Row:
    """``key`` names the time to compare. The two scores must be within ``tolerance``."""
    ratio = peer[key] / ours[key]
    goal = f", target {target:g}x" if target else ""
    result = f"{ours[key]:.3g} s against {peer[key]:.3g} s, {ratio:.1f}x{goal}"
    result += f"; scores {ours['score']:.3f} and {peer['score']:.3f}"
    return Row(work, result, ratio >= target if target else None, abs(ours["score"] - peer["score"]) <= tolerance)


def take_turns(sides: Mapping[str, Callable[[], Measured]], rounds: int) -> dict[str, Measured]:
    """Each side's medians. Taking turns spreads the machine's drift over all sides."""
    measured = defaultdict(list)
    for _ in range(rounds):
        for name, side in sides.items():
            measured[name].append(side())
    return {name: {key: median(run[key] for run in runs) for key in runs[0]} for name, runs in measured.items()}


def in_process(module: str, *arguments: Any) -> Measured:
    """Run a module in a fresh interpreter. Returns the JSON on its last line, and its seconds as ``whole``."""
    began = time.perf_counter()
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr[-3000:]}")
    return {**json.loads(done.stdout.splitlines()[-1]), "whole": time.perf_counter() - began}


def run_mibci(setup: Setup, *overrides: str, metric: str = "accuracy", library: str | None = None) -> Measured:
    """One ``mibci run`` into a new study folder, with its mean score. library: see ``with_library``."""
    out = setup.new_folder()
    measured = in_process(
        *(("with_library", library) if library else ("timed_mibci",)), "run", *overrides, f"out={out}"
    )
    with next(out.glob("runs/*/results.csv")).open(newline="") as file:
        return {**measured, "score": mean(float(row[metric]) for row in csv.DictReader(file))}
