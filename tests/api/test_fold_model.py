"""Each fold's tested model is kept, and gives the stored predictions."""

import numpy as np
import pytest
import torch
from studies import TINY

import mibci
from mibci.errors import InputError
from mibci.experiment.workers import assignment

SETTINGS = {key: int(value) for key, value in (text.split("=") for text in TINY)} | {"trainer.max_epochs": 2}


def study_of(model, out, **settings):
    settings = SETTINGS | {"workers": 1} | settings
    return mibci.compare(models=model, protocols="cross_subject", settings=settings, out=out, quiet=True)


def stored(study, subject="2"):
    return study.predictions.query("subject == @subject").filter(like="p_").to_numpy()


@pytest.mark.parametrize("model", ["csp_lda", "csp_svm", "ts_lr", "fbcsp", "eegnet", "shallow", "ensemble"])
def test_a_kept_model_gives_the_stored_predictions(tmp_path, model):
    study_of(model, tmp_path)
    study = mibci.Study(tmp_path)
    kept = study.model(model, subject=2)
    np.testing.assert_allclose(kept.predict_proba(), stored(study), atol=1e-4)
    if model not in ("fbcsp", "ensemble"):
        np.testing.assert_allclose(kept.predict_proba(kept.test_trials()), stored(study), atol=1e-4)
    for path in tmp_path.rglob("*.npz"):
        with np.load(path, allow_pickle=False) as file:
            assert not any(file[name].dtype.hasobject for name in file)


def test_a_network_from_python_needs_its_class_again_only_in_another_process(tmp_path):
    def linear(n_chans, n_times, n_outputs):
        return torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(n_chans * n_times, n_outputs))

    study = study_of(linear, tmp_path)
    np.testing.assert_allclose(study.model(subject=2).predict_proba(), stored(study), atol=1e-5)
    with pytest.raises(InputError, match="architecture="):
        mibci.Study(tmp_path).model(subject=2)
    again = mibci.Study(tmp_path).model(subject=2, architecture=linear)
    np.testing.assert_allclose(again.predict_proba(), stored(study), atol=1e-5)


def test_several_fitting_folds_are_not_guessed_between(tmp_path):
    with pytest.raises(InputError, match="Set subject to one of: 1, 2"):
        study_of("csp_lda", tmp_path).model()


def test_save_models_is_in_no_hash_and_says_what_is_missing(tmp_path, capsys):
    study_of("csp_lda", tmp_path, save_models=False)
    study = study_of("csp_lda", tmp_path, save_models=True)
    assert len(study.runs) == 1
    assert "without keeping their models" in capsys.readouterr().err
    with pytest.raises(InputError, match="save_models"):
        study.model(subject=1)


@pytest.mark.parametrize(("save_models", "n_files"), [("auto", 0), (True, 2)])
def test_models_over_the_limit_are_kept_only_on_request(tmp_path, monkeypatch, capsys, save_models, n_files):
    monkeypatch.setattr(assignment, "MOST_BYTES", 100)
    study_of("csp_lda", tmp_path, save_models=save_models)
    assert len(list(tmp_path.rglob("*.npz"))) == n_files
    assert ("were not kept" in capsys.readouterr().err) == (not n_files)
