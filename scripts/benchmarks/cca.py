"""Batched CCA on the exoskeleton set's trials, against a loop over scikit-learn's ``CCA``."""

import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from sklearn.cross_decomposition import CCA
from sklearn.exceptions import ConvergenceWarning

from benchmarks.common import Measured, Row, Setup, speedup, take_turns
from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.datasets.ssvep_exo import FREQUENCIES, SsvepExo
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.dsp.cca import cca_scores, reference_signals

HERTZ, HARMONICS = tuple(FREQUENCIES.values()), 3
# scikit-learn's CCA is timed with its defaults, under which it can stop short. It is checked when run to convergence.
CONVERGED, CHECKED_EVERY, TOLERANCE = {"tol": 1e-14, "max_iter": 100_000}, 8, 1e-6


def looped(trials: np.ndarray, sfreq: float, **settings: float) -> np.ndarray:
    references = [reference_signals(hertz, HARMONICS, trials.shape[-1], sfreq).T for hertz in HERTZ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        pairs = [CCA(1, **settings).fit_transform(trial.T, reference) for trial in trials for reference in references]
    return np.reshape([np.corrcoef(u.ravel(), v.ravel())[0, 1] for u, v in pairs], (len(trials), -1))


def measure(setup: Setup) -> Iterator[Row]:
    if not (root := setup.physionet.parent / "ssvep_exo").is_dir():
        yield Row("CCA", f"not measured, since there is no {root}")
        return
    dataset = Dataset(SsvepExo(root=root, rest=False), Cache(setup.new_folder()), quiet=True)
    trials = dataset.view(View(Preprocessing(band=(4, 45), per_trial=True)))
    x, sfreq, found = np.asarray(trials.values, dtype=float), trials.layout.sfreq, {}

    def timed(name: str, scores: Callable[[], np.ndarray]) -> Measured:
        began = time.perf_counter()
        found[name] = scores()
        seconds = time.perf_counter() - began
        return {"seconds": seconds, "score": float(np.mean(found[name].argmax(axis=1) == dataset.labels))}

    sides = {
        "mibci": lambda: timed("mibci", lambda: cca_scores(x, sfreq, HERTZ, HARMONICS)),
        "loop": lambda: timed("loop", lambda: looped(x, sfreq)),
    }
    got = take_turns(sides, setup.rounds)
    yield speedup(f"CCA of {len(x)} trials with 3 targets", got["mibci"], got["loop"], "seconds", 30, 0.005)
    early = np.abs(found["mibci"] - found["loop"])
    yield Row("CCA, difference of correlations", f"median {np.median(early):.0e}, largest {early.max():.0e}")
    largest = np.abs(found["mibci"][::CHECKED_EVERY] - looped(x[::CHECKED_EVERY], sfreq, **CONVERGED)).max()
    yield Row("CCA, the same with scikit-learn converged", f"largest {largest:.0e}", agrees=bool(largest <= TOLERANCE))
