"""What a sweep costs before its first fit: composing many jobs, and planning for many subjects."""

import time
from collections.abc import Iterator

from benchmarks.common import Row, Setup
from benchmarks.startup import seconds
from mibci.audit.suite import RunAudit
from mibci.cli.options.jobs import read_request
from mibci.experiment.sweep import Sweep

JOBS = ("model=csp_lda,csp_svm,eegnet,shallow,fbcsp", "protocol=within_subject,cross_subject", "seed=range(50)")
SHAPE = ("data.n_sessions=1", "data.n_runs=1", "data.n_trials=45", "data.n_chans=6", "data.sfreq=64")


def planning_seconds(setup: Setup, n_subjects: int) -> float:
    """From a warm cache to the start of the first fold: opening, checking, writing the run's folder and its audit."""
    folder = setup.new_folder()
    words = [*SHAPE, f"data.n_subjects={n_subjects}", "protocol=cross_subject", f"out={folder}", f"cache={folder}"]
    jobs = read_request(words, False, []).jobs
    warming = Sweep(jobs, quiet=True)
    warming.plans[0].dataset.prepare([*warming.plans[0].products(), *RunAudit(warming).products()])
    began = time.perf_counter()
    audit = RunAudit(sweep := Sweep(jobs, quiet=True))
    sweep.check(audit.products())
    sweep.create()
    audit.record()
    return time.perf_counter() - began


def measure(setup: Setup) -> Iterator[Row]:
    taken = seconds("run", "-m", *JOBS, "--cfg")
    yield Row("Composing and printing 500 jobs, whole process", f"{taken:.1f} s, target 3 s", taken <= 3)
    few, many = (planning_seconds(setup, count) for count in (109, 1000))
    yield Row("Planning leave-one-subject-out, 109 and 1,000", f"{few:.1f} and {many:.1f} s, {many / few:.0f}x")
