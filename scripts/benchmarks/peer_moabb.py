"""MOABB's evaluation of a pipeline. Arguments: csp|ts, within|cross, the folder of S001/..., an empty folder."""

import os
import sys
from pathlib import Path

from benchmarks.clock import Clock


def main(model: str, protocol: str, physionet: Path, scratch: Path) -> None:
    clock = Clock()
    (scratch / "MNE-eegbci-data/files/eegmmidb").mkdir(parents=True)
    (scratch / "MNE-eegbci-data/files/eegmmidb/1.0.0").symlink_to(physionet)
    os.environ.update(MNE_DATA=str(scratch), _MNE_FAKE_HOME_DIR=str(scratch))

    import mne
    from mne.decoding import CSP
    from moabb.datasets import PhysionetMI
    from moabb.evaluations import CrossSubjectEvaluation, WithinSessionEvaluation
    from moabb.paradigms import LeftRightImagery
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    mne.set_log_level("error")
    dataset = PhysionetMI()
    dataset.subject_list = sorted(int(folder.name[1:]) for folder in physionet.glob("S[0-9][0-9][0-9]"))
    dataset.feet_runs = []  # MOABB would read these too, and throw their trials away.
    evaluation = WithinSessionEvaluation if protocol == "within" else CrossSubjectEvaluation
    paradigm = LeftRightImagery(fmin=8, fmax=30, tmin=0.5, tmax=3.5)
    pipelines = {
        "csp": make_pipeline(CSP(6), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")),
        "ts": make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000)),
    }
    results = evaluation(paradigm, [dataset], random_state=0, hdf5_path=str(scratch)).process({model: pipelines[model]})
    clock.report(score=float(results["score"].mean()))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), Path(sys.argv[4]))
