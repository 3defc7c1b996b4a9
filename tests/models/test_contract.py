"""Promises that every shipped model keeps."""

import numpy as np
import pytest
import torch
from scipy.stats import binomtest
from studies import job

from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays, Simulated
from mibci.data.fold import HIDDEN, Fold
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.experiment.config import SHIPPED
from mibci.experiment.fitting import Fitter
from mibci.models.deep.trainer import make_trainer, running_lightning

# These need SSVEP data, subject-level labels, or longer clips. Their own tests make the same promises.
SSVEP = {"psd_peak", "psd_gm", "cca", "cca_knn", "psd_mlr_knn", "fbcca", "trca", "ssvep_ts"}
ERP = {"erp_voter", "erp_lda", "erp_forecaster", "xdawn_ts"}
# These would download their weights. deep/test_pretrained.py gives them small ones.
PRETRAINED = {"bendr", "biot", "cbramod", "eegpt", "labram", "luna", "reve", "signal_jepa"}
MODELS = sorted({path.stem for path in SHIPPED.glob("model/*.yaml")} - SSVEP - ERP - PRETRAINED - {"feature_bank"})
FOLD = Fold("fixed", 0, np.arange(0, 28), np.arange(28, 36), np.arange(36, 48))

# These take seconds for each epoch, and share all their code with the networks that are tested for learning.
LARGE = {"atcnet", "braindecode", "deep4", "eegconformer", "eegsym"}
TWO_CLASSES_ONLY = {"textbook_lda", "textbook_svm"}

every_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture(scope="module")
def cut():
    dataset = Dataset(Simulated(n_subjects=1, n_sessions=1, n_chans=24, tmax=2.5))
    trials = dataset.view(View(Preprocessing(channels=("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"))))
    return trials.values[:], dataset.labels, trials.layout.channels


def epochs(model):
    return 1 if model in LARGE else 2


def fitter(model, x, y, channels, *overrides):
    dataset = Dataset(Arrays(X=x, y=y, sfreq=128, channels=channels))
    return Fitter(job(f"model={model}", f"trainer.max_epochs={epochs(model)}", *overrides), dataset)


@every_model
def test_changing_test_labels_changes_no_prediction(model, cut):
    x, y, channels = cut
    flipped = np.where(np.isin(np.arange(48), FOLD.test), 1 - y, y)
    np.testing.assert_array_equal(fitter(model, x, flipped, channels).predict(FOLD), fitter(model, *cut).predict(FOLD))


@every_model
def test_changing_one_test_trial_changes_no_other_prediction(model, cut):
    x, y, channels = cut
    changed = x.copy()
    changed[FOLD.test[3]] = 50 * x[0, ::-1] + 1000
    before, after = fitter(model, *cut).predict(FOLD), fitter(model, changed, y, channels).predict(FOLD)
    assert np.flatnonzero((before != after).any(axis=1)).tolist() == [3]


@every_model
def test_the_model_is_never_shown_a_test_label(model, cut):
    _, data = fitter(model, *cut).fit(FOLD)
    assert set(data.table["label"][FOLD.test]) == set(data.labels[FOLD.test]) == {HIDDEN}
    data = data.variant(data.recipe, data.seed, TrialDataModule)
    assert {label for batch in data.predict_dataloader() for label in batch.labels.tolist()} == {HIDDEN}


@every_model
def test_a_fold_does_not_depend_on_the_folds_before_it(model, cut):
    used = fitter(model, *cut)
    used.predict(Fold("other", 1, np.arange(20, 48), np.arange(12, 20), np.arange(12)))
    torch.rand(3)
    np.testing.assert_array_equal(used.predict(FOLD), fitter(model, *cut).predict(FOLD))


@every_model
def test_lightnings_trainer_fits_tests_and_predicts_the_same(model, cut):
    ours = fitter(model, *cut, "early_stopping=true")  # As a decoder has under a Trainer of the user's own.
    decoder, data = ours.fit(FOLD)
    expected = decoder.predict_proba(data)
    fresh, data = ours.job.make_decoder(), TrialDataModule(ours.dataset, FOLD, ours.job.recipe, seed=data.seed)
    with running_lightning():
        trainer = make_trainer({"max_epochs": epochs(model)})
        trainer.fit(fresh, datamodule=data)
        np.testing.assert_allclose(torch.cat(trainer.predict(fresh, datamodule=data)), expected, atol=1e-9)
        (scores,) = trainer.test(fresh, datamodule=data, verbose=False)
    assert scores["test_accuracy"] == pytest.approx(np.mean(expected.argmax(axis=1) == cut[1][FOLD.test]))


@pytest.mark.parametrize(
    ("model", "fault"),
    [
        (model, fault)
        for model in sorted(set(MODELS) - LARGE - {"mne_csp_lda"})  # MNE's CSP is there to behave as MNE's does.
        for fault in ("average reference", "flat channel", "flat trial", "four classes", "three channels")
        if fault != "four classes" or model not in TWO_CLASSES_ONLY
    ],
)
def test_awkward_data_gives_probabilities(model, cut, fault):
    x, y, channels = cut[0].copy(), cut[1], cut[2]
    x[:, 2] *= fault != "flat channel"
    x[[5, 40]] *= fault != "flat trial"
    y = np.arange(48) % 4 if fault == "four classes" else y
    settings = {
        "average reference": ["preprocess.reference=average"],
        "three channels": ["preprocess.channels=[C3,Cz,C4]"],
    }
    probabilities = fitter(model, x, y, channels, *settings.get(fault, [])).predict(FOLD)
    assert probabilities.shape == (12, y.max() + 1)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "effect"),
    [(model, 0) for model in MODELS] + [(model, 0.9) for model in sorted(set(MODELS) - LARGE - {"waveform_lr"})],
)
def test_it_learns_a_rhythm_and_scores_at_chance_without_one(model, effect):
    source = Simulated(n_subjects=1, n_sessions=1, n_runs=4, n_trials=100, n_chans=4, tmax=2.5, effect=effect)
    dataset, fold = Dataset(source), Fold("fixed", 0, np.arange(160), np.arange(160, 200), np.arange(200, 400))
    settings = (f"model={model}", f"trainer.max_epochs={30 if effect else epochs(model)}", "preprocess.channels=null")
    probabilities = Fitter(job(*settings), dataset).predict(fold)
    correct = int(np.sum(probabilities.argmax(axis=1) == dataset.labels[fold.test]))
    assert correct > 150 if effect else binomtest(correct, 200).pvalue > 0.01
