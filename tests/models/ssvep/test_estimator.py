"""The promises of test_contract.py, and their own, for the SSVEP decoders."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import studies
import torch
from scipy.stats import binomtest
from studies import run_folders, stored

from mibci.bundle import load_bundle
from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.datasets.simulated_ssvep import SimulatedSsvep
from mibci.data.fold import HIDDEN, Fold
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.experiment.plan import Plan
from mibci.experiment.tuning import Tuner
from mibci.models.deep.trainer import make_trainer, running_lightning

MODELS = ("psd_peak", "psd_gm", "cca", "cca_knn", "psd_mlr_knn", "fbcca", "trca", "ssvep_ts")
CHANNELS = ("P7", "O1", "O2", "P8")
FOLD = Fold("fixed", 0, np.arange(0, 30), np.arange(30, 36), np.arange(36, 48))
SMALL = (
    "data=simulated_ssvep",
    "data.n_subjects=1",
    "data.n_sessions=1",
    "data.n_blocks=6",
    "data.tmax=2",
    "workers=1",
)

every_model = pytest.mark.parametrize("model", MODELS)
# Composing a config takes longer than most of these fits.
job = cache(studies.job)


@pytest.fixture(scope="module")
def cut():
    dataset = Dataset(SimulatedSsvep(n_subjects=1, n_sessions=1, n_blocks=8, amplitude=4, tmax=2), quiet=True)
    return dataset.view(View(Preprocessing(channels=CHANNELS))).values[:], np.array(dataset.classes)[dataset.labels]


def fitter(model, x, y, *overrides):
    dataset = Dataset(Arrays(X=x, y=y, sfreq=128, channels=CHANNELS), quiet=True)
    return Fitter(job("data=simulated_ssvep", f"model={model}", *overrides), dataset)


@every_model
def test_neither_test_labels_nor_other_test_trials_nor_earlier_folds_change_a_prediction(model, cut):
    x, y = cut
    before, data = fitter(model, x, y).fit(FOLD)
    assert set(data.table["label"][FOLD.test]) == {HIDDEN}
    changed, relabelled = x.copy(), np.append(y[:36], np.roll(y[36:], 1))
    changed[FOLD.test[3]] = 50 * x[0, ::-1] + 1000
    used = fitter(model, changed, relabelled)
    used.predict(Fold("other", 1, np.arange(18, 48), np.arange(12, 18), np.arange(12)))
    after, other = used.fit(FOLD)
    assert set(np.flatnonzero((before.decode(data) != after.decode(other)).any(axis=1))) <= {3}
    assert after.decode(other)[3, other.classes.index("no_control")] == 1
    for ours, theirs in zip(
        *(d.details(m)["flicker"]["windows"] for d, m in ((before, data), (after, other))), strict=True
    ):
        assert (ours["threshold"], ours["alpha_threshold"]) == (theirs["threshold"], theirs["alpha_threshold"])
        assert np.delete(ours["y_pred"], 3).tolist() == np.delete(theirs["y_pred"], 3).tolist()


@every_model
@pytest.mark.filterwarnings("ignore:You passed in a `val_dataloader`")
def test_lightnings_trainer_fits_tests_and_predicts_the_same(model, cut):
    ours = fitter(model, *cut)
    expected = ours.predict(FOLD)
    fresh, data = ours.job.make_decoder(), TrialDataModule(ours.dataset, FOLD, ours.job.recipe)
    with running_lightning():
        trainer = make_trainer({"max_epochs": 2})
        trainer.fit(fresh, datamodule=data)
        np.testing.assert_allclose(torch.cat(trainer.predict(fresh, datamodule=data)), expected, atol=1e-9)
        (scores,) = trainer.test(fresh, datamodule=data, verbose=False)
    assert scores["test_accuracy"] == pytest.approx(np.mean(expected.argmax(axis=1) == ours.dataset.labels[FOLD.test]))


@every_model
@pytest.mark.parametrize("fault", ["average reference", "flat channel", "flat trial", "one channel", "missing class"])
def test_awkward_data_gives_probabilities(model, cut, fault):
    x, y = cut[0].copy(), cut[1]
    x[:, 1] *= fault != "flat channel"
    x[[0, 1, 2, 40]] *= fault != "flat trial"
    fold = replace(FOLD, train=np.flatnonzero(y[:36] != "up"), valid=FOLD.valid[:0]) if "class" in fault else FOLD
    x -= x.mean(axis=1, keepdims=True) * (fault == "average reference")
    probabilities = fitter(model, x, y, *["preprocess.channels=[P7]"] * (fault == "one channel")).predict(fold)
    assert probabilities.min() >= 0
    np.testing.assert_allclose(probabilities.sum(axis=1), np.ones(12))


@every_model
@pytest.mark.parametrize("amplitude", [0, 8])
def test_it_finds_the_ssvep_and_scores_at_chance_without_one(model, amplitude):
    settings = {"n_subjects": 1, "n_sessions": 1, "n_blocks": 40, "rest": False, "eyes_closed": False, "tmax": 3}
    dataset = Dataset(SimulatedSsvep(amplitude=amplitude, **settings), quiet=True)
    fold = Fold("fixed", 0, np.arange(60), np.arange(0), np.arange(60, 160))
    probabilities = Fitter(job("data=simulated_ssvep", f"model={model}"), dataset).predict(fold)
    correct = int(np.sum(probabilities.argmax(axis=1) == dataset.labels[fold.test]))
    assert correct > 90 if amplitude else binomtest(correct, 100, 0.25).pvalue > 0.01


@every_model
def test_a_window_of_the_sweep_scores_as_trials_of_that_length_do(model, cut):
    decoder, data = fitter(model, *cut).fit(FOLD)
    windows = decoder.details(data)["flicker"]["windows"]
    assert [window["seconds"] for window in windows] == [1, 1.5, 2]
    short = fitter(model, cut[0][..., :128], cut[1]).predict(FOLD)
    assert windows[0]["y_pred"] == short.argmax(axis=1).tolist()


@every_model
def test_a_bundle_predicts_as_the_study_does(model, cli):
    settings = (*SMALL, f"model={model}")
    assert cli("export", *settings, "bundle=b.mibci").status == 0
    dataset, rows = Dataset(job(*settings).make_source(), quiet=True), np.arange(36)
    expected = Fitter(job(*settings), dataset).predict(Fold("all", 0, rows, rows[:0], rows))
    found = load_bundle("b.mibci").model.probabilities(lambda recipe: dataset.view(View(recipe)).values[:])
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_simulated_user_is_told_from_no_control_and_closed_eyes(cli):
    cli("run", *SMALL, "data.tmax=5", "data.n_blocks=15", "model=cca", "model.sweep=false", "out=o")
    table = stored("o", "predictions")
    assert (table["y_true"] == table["y_pred"]).groupby(table["y_true"]).mean().min() >= 0.8


def test_the_frequencies_are_in_the_hash():
    settings = ("data=files", "model=cca", "data.events={A:a,B:b}")
    dataset = Dataset(SimulatedSsvep(n_subjects=1, n_sessions=1, n_blocks=2), quiet=True)
    assert len({Plan(job(*settings, f"data.frequencies={{a:6,b:{b}}}"), dataset).hash for b in (7, 7.0, 8)}) == 2


def test_a_resumed_run_has_the_same_predictions_and_details(cli):
    command = ("run", *SMALL, "model=cca_knn", "protocol=leave_one_trial_out", "out=o")
    cli(*command)
    (folder,) = run_folders("o")
    before = [(folder / name).read_bytes() for name in ("predictions.csv", "details.json")]
    for name in ("folds/0007.json", "predictions.csv", "details.json"):
        (folder / name).unlink()
    assert cli(*command).status == 0
    assert [(folder / name).read_bytes() for name in ("predictions.csv", "details.json")] == before
    assert len(json.loads(before[1])) == 36


@pytest.mark.parametrize("model", ["cca", "ssvep_ts"])
def test_the_audit_finds_no_fault_in_the_simulation(model, cli, tmp_path):
    assert cli("audit", *SMALL, f"model={model}", "audit.permutations=3", "out=o").status == 0
    findings = json.loads((tmp_path / "o/audit.json").read_text())["findings"]
    assert "shuffled_labels" in {finding["check"] for finding in findings}
    assert [finding for finding in findings if finding["severity"] == "error"] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("model=cca data.frequencies={a:3,b:7}", "3 Hz is outside preprocess.band"),
        ("model=cca data.frequencies={a:7,b:7}", "same frequency"),
        ("model=cca data.frequencies={a:7}", "only one"),
        ("model=cca data.frequencies=7", "must map classes to Hz"),
        ("model=cca data.frequencies={a:fast,b:7}", "data.frequencies.a must be a number"),
        ("model=cca preprocess.band=[4,70]", "Nyquist"),
        ("model=fbcca preprocess.sfreq=16", "Nyquist"),
        ("model=fbcca model.top=8", "filter bank ends at 8 Hz"),
        ("model=cca model.harmonics=0", "model.harmonics"),
        ("model=cca model.threshold=2", "from 0 to 1"),
        ("model=cca model.threshold=high", "a number, auto or null"),
        ("model=cca model.sweep=[0.01]", "less than one cycle"),
        ("model=cca model.channels=[Oz]", "no channel Oz"),
        ("model=psd_mlr_knn model.variance=80", "Write 80% as 0.8"),
        ("model=psd_mlr_knn model.n_neighbors=0", "n_neighbors"),
        ("model=ssvep_ts model.pooling=2", "model.pooling"),
    ],
)
def test_a_bad_setting_is_refused_before_any_fit(settings, message, cli):
    outcome = cli("run", *SMALL, *settings.split(), "out=o")
    assert (outcome.status, run_folders("o")) == (2, [])
    assert message in " ".join(outcome.err.split())


def test_the_user_is_told_of_other_channels_and_of_a_harmonic_at_the_mains(cut):
    remarks = fitter("psd_peak", *cut, "preprocess.channels=[P7,P8]").check()
    assert "model.channels is P7, P8, since the trials lack O1." in remarks
    at_mains = ("data.frequencies={up:6,right:7,down:8,left:25}",)
    assert "preprocess.notch=50" in fitter("fbcca", *cut, *at_mains).check()[0]
    assert fitter("fbcca", *cut, *at_mains, "preprocess.notch=50").check() == []


def test_a_threshold_that_is_meant_for_another_model_of_a_sweep_has_no_effect(cut):
    given = fitter("cca_knn", *cut, "model.threshold=0.9")
    assert given.check() == ["model.threshold has no effect on a model that learns no-control as a class."]
    np.testing.assert_array_equal(given.predict(FOLD), fitter("cca_knn", *cut).predict(FOLD))


@pytest.mark.parametrize("model", ["cca_knn", "psd_mlr_knn"])
def test_more_neighbours_than_windows_are_named(model, cut):
    with pytest.raises(InputError, match=r"model\.n_neighbors=31 is more than the 30 windows"):
        fitter(model, *cut, "model.n_neighbors=31").predict(FOLD)


def test_a_variance_of_one_keeps_every_component(cut):
    decoder, _ = fitter("psd_mlr_knn", *cut, "model.variance=1").fit(FOLD)
    assert decoder.control.classifier["pca"].explained_variance_ratio_.sum() == pytest.approx(1)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "psd_peak"])
def test_it_can_be_tuned_as_shipped(model, cut):
    pytest.importorskip("optuna")
    ours, tuner = fitter(model, *cut), Tuner(n_trials=2, n_folds=2)
    tuner.check(ours, [FOLD])
    settings, score = tuner.search(ours, FOLD)
    assert settings.keys() == ours.job.config["model"]["search"].keys()
    assert score > 1 / 6
