import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal
from scipy.io import savemat
from sklearn.svm import SVC
from studies import run_folders, stored

POSITIONS = 101 + 300 * np.arange(41)
CHANNELS = np.array(["Fz", "C3", "C1", "Cz", "C2", "C4", "Pz"], object)


def write_subject(folder, letter, classes):
    """Simulated, in the competition's layout, with a weak effect so that some trials are wrong."""
    rng = np.random.default_rng(ord(letter))
    y, sources = rng.permutation([-1, 1] * 20 + [1]), rng.normal(0, 100, (12600, 7))
    for position in POSITIONS[y == 1]:
        sources[position : position + 300, 0] *= 1.2
    counts = (sources @ rng.standard_normal((7, 7)) + 900).astype(np.int16)
    info = {"fs": 100.0, "clab": CHANNELS, "classes": np.array(classes, object)}
    savemat(folder / f"BCICIV_calib_ds1{letter}.mat", {"cnt": counts, "mrk": {"pos": POSITIONS, "y": y}, "nfo": info})
    return counts, y


def by_hand(counts, y, fraction, model):
    """The study's steps in plain SciPy. Returns the test trials and their decision values."""
    epochs = np.array([0.1 * counts[p + 50 : p + 251].T.astype(float) for p in POSITIONS - 1])
    epochs = signal.sosfiltfilt(signal.butter(6, [8, 15], "bandpass", fs=100, output="sos"), epochs, padlen=36)
    train = np.concatenate([np.flatnonzero(y == c)[: int(np.sum(y == c) * fraction)] for c in (-1, 1)])
    test = np.setdiff1d(np.arange(len(y)), train)
    first, second = (np.cov(np.concatenate(epochs[train[y[train] == c]], axis=1)) for c in (-1, 1))
    features = np.log((linalg.eigh(first, first + second)[1][:, [0, -1]].T @ epochs).var(axis=-1, ddof=1))
    if model == "textbook_svm":
        return test, SVC(kernel="linear", C=1).fit(features[np.sort(train)], y[np.sort(train)]).decision_function(
            features[test]
        )
    a, b = (features[train[y[train] == c]] for c in (-1, 1))
    pooled = ((len(a) - 1) * np.cov(a.T) + (len(b) - 1) * np.cov(b.T)) / (len(train) - 2)
    direction = np.linalg.solve(pooled, b.mean(axis=0) - a.mean(axis=0))
    return test, (features[test] - (a.mean(axis=0) + b.mean(axis=0)) / 2) @ direction + np.log(len(b) / len(a))


def test_the_bciciv1_replication_is_the_studys_steps_and_prints_its_table(cli, tmp_path):
    classes = {"a": ["left", "foot"], "c": ["left", "right"]}
    data = {letter: write_subject(tmp_path, letter, names) for letter, names in classes.items()}
    outcome = cli("run", "experiment=bciciv1_replication", f"data.root={tmp_path}", "out=o")
    assert len(run_folders("o")) == 6
    for folder in run_folders("o"):
        results, predictions = (pd.read_csv(folder / f"{name}.csv") for name in ("results", "predictions"))
        fraction = {20: 0.5, 28: 0.7, 32: 0.8}[results["n_train"][0]]
        for letter, rows in predictions.groupby("subject"):
            test, decisions = by_hand(*data[letter], fraction, results["model"][0])
            assert rows["trial"].tolist() == test.tolist()
            np.testing.assert_allclose(np.log(rows[f"p_{classes[letter][1]}"] / rows["p_left"]), decisions, atol=5e-3)
    test, decisions = by_hand(*data["a"], 0.5, "textbook_lda")
    assert f"{100 * np.mean(np.sign(decisions) == data['a'][1][test]):.1f} (57.0)" in outcome.out
    assert cli("report", "o").status == 0
    assert len(list(Path("o/figures").glob("*log-variance.svg"))) == 3


def test_scores_on_the_training_trials_are_marked(cli, tmp_path):
    write_subject(tmp_path, "a", ["left", "foot"])
    sweep = ("experiment=bciciv1_replication", "protocol=training_score", "protocol.train_fraction=0.5,1")
    assert "(57.0)" not in cli("run", "-m", *sweep, "model=textbook_lda", f"data.root={tmp_path}", "out=o").out
    assert sorted(stored("o")[["n_train", "n_test"]].to_numpy().tolist()) == [[20, 20], [41, 41]]
    assert set(stored("o")["test_data_used"]) == {"the test trials themselves, with their labels"}


def test_moabb_parity_matches_moabbs_score_for_each_subject(cli, real_data, tmp_path, monkeypatch):
    """MIBCI_PARITY_SUBJECTS=16 checks all the local subjects."""
    pytest.importorskip("moabb")
    from mne.decoding import CSP
    from moabb.datasets import PhysionetMI
    from moabb.evaluations import WithinSessionEvaluation
    from moabb.paradigms import LeftRightImagery
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline

    (tmp_path / "MNE-eegbci-data/files/eegmmidb").mkdir(parents=True)
    (tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0").symlink_to(real_data / "eegmmidb")
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    dataset = PhysionetMI()
    dataset.subject_list, dataset.feet_runs = list(range(1, int(os.environ.get("MIBCI_PARITY_SUBJECTS", "2")) + 1)), []
    evaluation = WithinSessionEvaluation(LeftRightImagery(), [dataset], random_state=42, hdf5_path=str(tmp_path))
    theirs = evaluation.process({"csp": make_pipeline(CSP(8), LinearDiscriminantAnalysis())}).set_index("subject")[
        "score"
    ]
    settings = (f"data.root={tmp_path}", f"data.subjects={dataset.subject_list}", "out=o")
    assert cli("run", "experiment=moabb_parity", *settings).status == 0
    ours = stored("o").groupby("subject")["roc_auc"].mean()
    assert ours.to_dict() == pytest.approx({str(subject): score for subject, score in theirs.items()}, abs=0.01)
