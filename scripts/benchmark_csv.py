"""Time the CSV reader against pandas.read_csv, on a simulated one-hour recording of 64 channels."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from mibci.cli.main import keep_freed_memory
from mibci.data.readers.files import read_file

TARGET = 1.5
N_CHANS = 64


def write_recording(path: Path, minutes: int, sfreq: int) -> None:
    """A minute of noise, repeated under running timestamps, with a marker every four seconds."""
    values = np.random.default_rng(0).normal(0, 20, (60 * sfreq, N_CHANS))
    rows = [",".join(f"{value:.3f}" for value in row) for row in values]
    with path.open("w") as file:
        print("time", *(f"ch{number + 1}" for number in range(N_CHANS)), "marker", sep=",", file=file)
        for sample in range(minutes * len(rows)):
            file.write(f"{sample / sfreq:.6f},{rows[sample % len(rows)]},{int(sample % (4 * sfreq) == 0)}\n")


def timed(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    read(path)
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--sfreq", type=int, default=256)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    keep_freed_memory()  # As the mibci command does. Both sides get it.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        write_recording(path, arguments.minutes, arguments.sfreq)
        print(
            f"{arguments.minutes} minutes, {N_CHANS} channels, {arguments.sfreq} Hz: {path.stat().st_size / 1e6:.0f} MB"
        )
        runs = [[timed(read, path) for read in (pd.read_csv, read_file)] for _ in range(arguments.repeats)]
        np.testing.assert_array_equal(read_file(path).signal[:, :1000].T, pd.read_csv(path, nrows=1000).iloc[:, 1:-1])
    theirs, ours = np.min(runs, axis=0)
    for name, (wall, cpu) in {"pandas.read_csv": theirs, "mibci": ours}.items():
        print(f"{name:16}{wall:6.2f} s wall {cpu:6.2f} s CPU")
    wall, cpu = ours / theirs
    print(f"{'ratio':16}{wall:6.2f}   wall {cpu:6.2f}   CPU (best of {arguments.repeats}; the target is {TARGET})")
    return int(wall > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
