"""Commands that should answer at once."""

import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from benchmarks.common import Row, Setup


def seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mibci", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def measure(setup: Setup) -> Iterator[Row]:
    taken = median(seconds("--help") for _ in range(9))
    yield Row("mibci --help", f"{taken:.2f} s, target 0.3 s", taken <= 0.3)
    out = setup.scratch / "out"
    smoke = ("run", "experiment=smoke", f"out={out}", f"cache={setup.scratch / 'cache'}")
    taken = seconds(*smoke)
    yield Row("experiment=smoke", f"{taken:.1f} s, target 20 s", taken <= 20)
    yield Row("the same again, finished", f"{median(seconds(*smoke) for _ in range(setup.rounds)):.1f} s")
    yield Row("its report", f"{median(seconds('report', str(out)) for _ in range(setup.rounds)):.1f} s")
