"""Kill a sweep at random moments, resume it each time, and compare its predictions with those of an unbroken run.

Usage: python scripts/kill_and_resume.py [--kills 20] [--seed 0]
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = [
    *("-m", "model=csp_lda,eegnet,csp_svm,shallow", "protocol=within_subject,cross_subject"),
    *("data.n_subjects=8", "data.n_sessions=1", "data.n_chans=12", "trainer.max_epochs=5"),
]


def command(folder: Path) -> list[str]:
    return [sys.executable, "-m", "mibci", "run", *SWEEP, f"out={folder / 'out'}", f"cache={folder / 'cache'}"]


def records(folder: Path) -> dict[Path, int]:
    """When each stored fold was written."""
    return {path: path.stat().st_mtime_ns for path in folder.glob("out/runs/*/folds/*.json")}


def predictions(folder: Path) -> dict[str, bytes]:
    return {path.parent.name: path.read_bytes() for path in folder.glob("out/runs/*/predictions.csv")}


def kill_once(folder: Path, rng: random.Random, most_files: int) -> None:
    """Imports take most of a short run, so wait for some new files, cache or results, and then a little more."""

    def count() -> int:
        return len([*folder.glob("cache/*"), *folder.glob("out/runs/*/folds/*.json")])

    goal = count() + rng.randint(1, most_files)
    with subprocess.Popen(command(folder), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while count() < goal and process.poll() is None:
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.05))
        process.kill()
    if process.returncode != -9:
        sys.exit(f"The sweep ended with status {process.returncode} before it could be killed.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as scratch:
        unbroken, broken = Path(scratch, "unbroken"), Path(scratch, "broken")
        subprocess.run(command(unbroken), check=True, capture_output=True)
        n_folds = len(records(unbroken))
        stored: dict[Path, int] = {}
        for kill in range(arguments.kills):
            # The first few fall while the cache is built, and the rest are spread over the folds that remain.
            share = 2 * (n_folds - len(stored)) // (arguments.kills - kill + 2)
            kill_once(broken, rng, max(share, 1) if stored else 100)
            if not stored.items() <= (now := records(broken)).items():
                sys.exit("A finished fold was lost or fitted again.")
            stored = now
            print(f"kill {kill + 1}: {len(stored)} of {n_folds} folds are stored", flush=True)
        subprocess.run(command(broken), check=True, capture_output=True)
        finished = records(broken)
        subprocess.run(command(broken), check=True, capture_output=True)
        checks = {
            "the predictions equal the unbroken run's": predictions(broken) == predictions(unbroken) != {},
            "repeating the finished sweep fits nothing": records(broken) == finished,
            "no claim or partial file is left": not [*broken.glob("out/**/*.claim"), *broken.glob("out/**/*-partial")],
        }
    for name, passed in checks.items():
        print(f"{'yes' if passed else 'NO '}: {name}")
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()
