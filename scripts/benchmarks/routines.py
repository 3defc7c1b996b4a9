"""What each routine that stands in for a library's saves in a whole study, with an empty cache."""

from collections.abc import Iterator
from functools import partial

from benchmarks.common import Measured, Row, Setup, run_mibci, speedup, take_turns

SKLEARN_LDA = (
    "model.steps.classifier="
    "{_target_:sklearn.discriminant_analysis.LinearDiscriminantAnalysis,solver:lsqr,shrinkage:auto}"
)
FORECASTER = ("data=simulated_erp", "model=erp_forecaster", "protocol=cross_subject", "protocol.n_folds=5")


def measure(setup: Setup) -> Iterator[Row]:
    def run(*overrides: str, library: str | None = None) -> Measured:
        return run_mibci(setup, *overrides, f"cache={setup.new_folder()}", library=library)

    csp = partial(run, *setup.physionet_overrides)
    many_folds = partial(csp, "protocol=leave_one_trial_out")
    bank = partial(csp, "model=fbcsp")
    pairs = {
        "the plain EDF reader against MNE's": (csp, partial(csp, library="mne_reader"), 1e-9),
        "the blocked filter against SciPy's": (csp, partial(csp, library="scipy_filter"), 1e-9),
        "the same in a filter bank": (bank, partial(bank, library="scipy_filter"), 1e-9),
        "our LDA against scikit-learn's, 80 folds": (csp, partial(csp, SKLEARN_LDA), 1e-9),
        "our LDA against scikit-learn's, 720 folds": (many_folds, partial(many_folds, SKLEARN_LDA), 1e-9),
        # The two line searches differ, and so do the networks that they find.
        "batched L-BFGS against SciPy's": (
            partial(run, *FORECASTER),
            partial(run, *FORECASTER, library="scipy_lbfgs"),
            0.15,
        ),
    }
    for work, (ours, theirs, tolerance) in pairs.items():
        got = take_turns({"ours": ours, "library": theirs}, setup.rounds)
        yield speedup(f"{work}, whole process", got["ours"], got["library"], "whole", None, tolerance)
