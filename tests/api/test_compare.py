import mne
import numpy as np
import pandas as pd
import pytest
import torch
from braindecode.models import EEGNet
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from studies import TINY, stored

import mibci
from mibci.models.classical import CSP

CHANNELS = ["C3", "Cz", "C4"]


@pytest.fixture(autouse=True)
def _in_tmp_path(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cut():
    """Simulated: the right class has more power at C3."""
    y = np.array(["left", "right"] * 20)
    x = 10 * np.random.default_rng(0).standard_normal((40, 3, 128))
    x[y == "right", 0] *= 1.3
    return x, y


def test_it_runs_the_same_job_as_the_command(cli):
    study = mibci.compare(
        "simulated", ["csp_lda", "csp_svm"], settings={t.split("=")[0]: int(t[-2:].strip("=")) for t in TINY}
    )
    outcome = cli("run", "-m", *TINY, "model=csp_lda,csp_svm")
    assert "2 of 2 jobs were already done" in outcome.err
    assert study.results["accuracy"].tolist() == pytest.approx(stored("outputs/simulated")["accuracy"].tolist())
    assert (sorted(study.summary["model"]), len(study.comparisons)) == (["csp_lda", "csp_svm"], 1)
    assert study.report().read_text().lower().startswith("<!doctype html>")


def test_a_scikit_learn_pipeline_predicts_what_cross_val_predict_does(cut):
    x, y = cut
    pipeline = make_pipeline(mne.decoding.CSP(2), LinearDiscriminantAnalysis())
    with mne.utils.use_log_level("error"):
        study = mibci.compare(mibci.Arrays(X=x, y=y, sfreq=128, channels=CHANNELS), {"mine": pipeline})
        expected = cross_val_predict(pipeline, x, y, cv=StratifiedKFold(5), method="predict_proba")
    np.testing.assert_allclose(study.predictions.sort_values("trial")[["p_left", "p_right"]], expected, atol=1e-4)
    assert not hasattr(pipeline[-1], "coef_")


def test_any_estimator_or_module_is_a_model(cut):
    module = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(3 * 128, 2))
    weights = module[1].weight.clone()
    search = GridSearchCV(make_pipeline(CSP(), LinearDiscriminantAnalysis()), {"csp__n_filters": [1, 2]}, cv=2)
    models = {
        "forest": RandomForestClassifier(3),
        "search": search,
        "linear": module,
        "class": EEGNet,
        "csp_lda": "csp_lda",
    }
    data, settings = mibci.Arrays(X=cut[0], y=cut[1], sfreq=128), {"trainer.max_epochs": 2, "model.lr": 0.01}
    first, second = (mibci.compare(data, models, "holdout", settings=settings, out=out) for out in "ab")
    assert first.results[["model", "status"]].to_numpy().tolist() == [[name, "ok"] for name in models]
    pd.testing.assert_frame_equal(first.predictions, second.predictions)
    assert torch.equal(module[1].weight, weights)


def test_a_network_without_a_gradient_to_its_input_is_still_scored(cut):
    class Detached(torch.nn.Linear):
        def forward(self, x):
            return super().forward(x.detach().var(dim=2))

    data = mibci.Arrays(X=cut[0], y=cut[1], sfreq=128)
    study = mibci.compare(data, Detached(3, 2), "holdout", settings={"trainer.max_epochs": 1})
    assert study.results["status"].tolist() == ["ok"]


def test_an_edited_class_is_not_mistaken_for_finished_work(cut):
    class Constant(LinearDiscriminantAnalysis):
        def predict_proba(self, X):
            return np.tile(self.answer, (len(X), 1))

    for Constant.answer, said in (([1, 0], "left"), ([0, 1], "right")):
        study = mibci.compare(mibci.Arrays(X=cut[0], y=cut[1], sfreq=128), Constant(), "holdout")
        assert set(study.predictions["y_pred"]) == {said}


def test_epochs_give_what_their_arrays_do(cut):
    x, y = cut
    info = mne.create_info([*CHANNELS, "EOG"], 128, ["eeg"] * 3 + ["eog"])
    events = np.column_stack([200 * np.arange(40), np.zeros(40, int), 7 - 2 * (y == "right")])
    volts = np.concatenate([x, x[:, :1]], axis=1) * 1e-6
    epochs = mne.EpochsArray(volts, info, events, -0.25, {"left": 7, "right": 5}, verbose="error")
    arrays = mibci.Arrays(X=x, y=y, sfreq=128, channels=CHANNELS, subject=["ann"] * 20 + ["bo"] * 20, start=-0.25)
    first, second = (
        mibci.compare(data, protocols="cross_subject", settings={"data.tmin": 0}).predictions
        for data in ({"ann": epochs[:20], "bo": epochs[20:]}, arrays)
    )
    assert first["subject"].tolist() == ["ann"] * 20 + ["bo"] * 20
    np.testing.assert_allclose(first["p_left"], second["p_left"], atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"X": np.zeros((40, 3))}, {}, "n_trials, n_chans, n_times"),
        ({"y": ["left"] * 39}, {}, "y has shape"),
        ({"y": ["left"] * 40}, {}, "only one class"),
        ({"y": [np.nan] + [1, 2] * 19 + [1]}, {}, "missing values"),
        ({"channels": ["C3"]}, {}, "1 channel names"),
        ({"units": "volt"}, {}, "units=volt is not known"),
        ({}, {"settings": {"data.tmax": 2}}, "span 0 to 1 s"),
        ({}, {"settings": {"trainer.epochs": 2}}, "not a setting"),
        ({}, {"models": 3}, "not a model"),
        ({}, {"models": torch.nn.Identity()}, "one logit for each trial and class"),
        ({}, {"data": np.zeros((4, 3, 9))}, "mibci.Arrays"),
    ],
)
def test_bad_input_names_its_cause(cut, changes, arguments, message):
    data = mibci.Arrays(**{"X": cut[0], "y": cut[1], "sfreq": 128, **changes})
    with pytest.raises(mibci.InputError, match=message):
        mibci.compare(**{"data": data, **arguments})
