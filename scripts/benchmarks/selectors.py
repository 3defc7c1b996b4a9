"""The selectors on a simulated matrix of SEED's size, in which some columns are planted."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import skrebate
from scipy.stats import binomtest
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from benchmarks.common import Measured, Row, Setup, take_turns
from mibci.features.selectors import MRMR, CohenF2, InfFS, ReliefF
from mibci.parallel import threads

N_TRIALS, N_COLUMNS, N_KEPT, N_PLANTED, EFFECT = 600, 16460, 823, 100, 0.5
# skrebate's time is in proportion to the columns, but for a fixed part, so two slices give it for the whole.
SLICES = (50, 200)


def _timed(selector: Any, x: np.ndarray, y: np.ndarray) -> Measured:
    began = time.perf_counter()
    selector.fit(x, y)
    return {"seconds": time.perf_counter() - began}


def _planted(noise: np.ndarray, y: np.ndarray, columns: np.ndarray) -> np.ndarray:
    x = noise.copy()
    x[:, columns] += EFFECT * y[:, None]
    return (x - x.mean(axis=0)) / x.std(axis=0)


def measure(setup: Setup) -> Iterator[Row]:
    rng, y = np.random.default_rng(0), np.arange(N_TRIALS) % 3
    noise, order = rng.standard_normal((N_TRIALS, N_COLUMNS)), rng.permutation(N_COLUMNS)
    x = _planted(noise, y, planted := order[:N_PLANTED])
    MRMR().check_settings()  # Compiles the search.
    with threads(1):
        yield _relieff(x, y, setup.rounds)
        selectors = {"ReliefF": ReliefF(), "Cohen's f2": CohenF2(), "MID": MRMR(scheme="MID"), "MIQ": MRMR()}
        for name, selector in (selectors | {"Inf-FS after ReliefF": InfFS()}).items():
            seconds, is_mrmr = _timed(selector, x, y)["seconds"], isinstance(selector, MRMR)
            found = int(np.isin(planted, selector.kept_).sum())
            result = f"{seconds:.3g} s{', target 60 s' * is_mrmr}; {found} of the {N_PLANTED} planted are among them"
            if isinstance(selector, InfFS):
                result += ", as it sees no label and prefers noise, which is like no other column"
            work = f"{'mRMR ' * is_mrmr}{name} picks {len(selector.kept_)} of {N_COLUMNS:,}, one core"
            met = found == N_PLANTED and (seconds < 60 or not is_mrmr)
            yield Row(work, result, met, len(selector.kept_) == N_KEPT)
        for count in (N_KEPT, 2 * N_KEPT):
            kept = InfFS().fit(_planted(noise, y, order[:count]), y).kept_
            result = f"{np.isin(kept, order[:count]).sum()} of the {N_KEPT} that it keeps are planted"
            yield Row(f"Inf-FS, with {count:,} planted for ReliefF's {2 * N_KEPT:,} candidates", result, None)
        yield _chance(noise, y)


def _relieff(x: np.ndarray, y: np.ndarray, rounds: int) -> Row:
    peer = skrebate.ReliefF(n_neighbors=20)
    sides = {str(size): partial(_timed, peer, x[:, :size], y) for size in SLICES}
    got = take_turns({"mibci": partial(_timed, ReliefF(), x, y), **sides}, rounds)
    ours, theirs = got["mibci"]["seconds"], [got[str(size)]["seconds"] for size in SLICES]
    whole = np.polyval(np.polyfit(SLICES, theirs, 1), N_COLUMNS)
    agrees = np.allclose(ReliefF().fit(x[:, : SLICES[-1]], y).scores_, peer.feature_importances_)
    work = f"ReliefF on {N_TRIALS} x {N_COLUMNS:,}, one core each (skrebate extended from {SLICES} columns)"
    return Row(work, f"{ours:.3g} s against {whole:.3g} s, {whole / ours:.0f}x, target 20x", whole >= 20 * ours, agrees)


def _chance(noise: np.ndarray, y: np.ndarray) -> Row:
    svm, folds = SVC(C=2**10, gamma=2**-11), StratifiedKFold(3)
    inside = cross_val_predict(make_pipeline(ReliefF(), svm), noise, y, cv=folds) == y
    before = cross_val_predict(svm, ReliefF().fit_transform(noise, y), y, cv=folds) == y
    result = f"accuracy {inside.mean():.3f}, chance 0.333; selecting before the folds would give {before.mean():.3f}"
    at_chance = bool(binomtest(int(inside.sum()), len(y), 1 / 3).pvalue > 0.05)
    return Row("ReliefF and an SVM on pure noise", result, at_chance)
