"""Approximate entropy of the standard kind, against antropy, and the memory that it takes."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import antropy
import numpy as np

from benchmarks.common import Measured, Row, Setup, speedup, take_turns
from mibci.data.datasets import PhysioNet
from mibci.dsp.entropy import standard_entropy

# 26 trials of the shortest and the longest default window at 500 Hz, and a whole recording's channel.
LENGTHS = (806, 3926, 19000)
SAMPLES_IN_A_TURN = 40000


def _timed(function: Callable[[np.ndarray], float], signals: np.ndarray) -> Measured:
    began = time.perf_counter()
    values = [function(x) for x in signals]
    return {"seconds": (time.perf_counter() - began) / len(signals), "score": float(np.mean(values))}


def _peak_bytes(x: np.ndarray) -> int:
    """numba takes its arrays from Python's allocator, so they are traced too."""
    tracemalloc.start()
    standard_entropy(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(setup: Setup) -> Iterator[Row]:
    eeg = PhysioNet(root=setup.physionet, subjects=[1]).entries()[0].read().signal.astype(float)
    standard_entropy(eeg[0, :100])  # Compiles it, or loads it.
    for length in LENGTHS:
        signals = eeg[: SAMPLES_IN_A_TURN // length, :length]
        sides = {"ours": standard_entropy, "antropy": antropy.app_entropy}
        got = take_turns({name: partial(_timed, side, signals) for name, side in sides.items()}, setup.rounds)
        yield speedup(f"Approximate entropy of {length} samples", got["ours"], got["antropy"], "seconds", 1, 1e-9)
    short, long = (_peak_bytes(eeg.ravel()[:length]) / length for length in (5000, 50000))
    result = f"{short:.0f} bytes a sample at 5,000 samples, and {long:.0f} at 50,000"
    yield Row("Approximate entropy, memory", result, long <= 1.1 * short)
