"""``pretrain=other_subjects`` and ``model.adapt``."""

import numpy as np
import pytest
import torch
from studies import TINY, job, stored

from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.experiment.fitting import Fitter
from mibci.models import NetworkDecoder

SUBJECTS, Y = np.repeat(["a", "b", "c"], 16), np.arange(48) % 2
X = np.random.default_rng(0).normal(size=(48, 3, 160)).astype(np.float32)
X[Y == 1, 0] *= 2
PRETRAIN = ("pretrain=other_subjects", "pretrain.max_epochs=2", "pretrain.steps=2")


def fitter(cache, *overrides, x=X, y=Y):
    source = Arrays(X=x, y=y, sfreq=64, channels=("C3", "Cz", "C4"), subject=SUBJECTS)
    return Fitter(job("model=eegnet", "preprocess.band=null", *overrides), Dataset(source, Cache(cache)))


def folds_of_a(made):
    folds = made.job.make_protocol().folds(made.dataset.table, made.dataset.classes)
    return [fold for fold in folds if fold.test[0] < 16]


@pytest.fixture
def trained(monkeypatch):
    """The rows of each run of a Trainer."""
    rows, configure = [], NetworkDecoder.configure_optimizers

    def noting(self):
        rows.append(self.attached_data.train_rows.tolist())
        return configure(self)

    monkeypatch.setattr(NetworkDecoder, "configure_optimizers", noting)
    return rows


def test_one_pretraining_on_the_others_serves_all_folds_and_calibration_sizes(tmp_path, trained):
    protocols = ["protocol.n_folds=2", *(f"protocol=transfer protocol.n_calibration={n}" for n in (0, 4, 6))]
    for protocol in protocols:
        made = fitter(tmp_path, *PRETRAIN, *protocol.split())
        for fold in folds_of_a(made):
            assert made.record(fold, "").reason == ""
    assert trained == [[*range(16, 48)], [*range(8, 16)], [*range(8)], [*range(4)], [*range(6)]]


def test_the_cached_weights_give_what_new_ones_do_and_know_nothing_of_the_test_subject(tmp_path, trained):
    fold = folds_of_a(fitter(tmp_path, *PRETRAIN))[0]
    x, y = X.copy(), Y.copy()
    x[:16], y[:16] = 5 * X[16:32], 1 - Y[:16]
    fitter(tmp_path / "shared", *PRETRAIN, x=x, y=y).predict(fold)
    reused = fitter(tmp_path / "shared", *PRETRAIN).predict(fold)
    assert len(trained) == 3
    np.testing.assert_array_equal(reused, fitter(tmp_path / "own", *PRETRAIN).predict(fold))


@pytest.mark.parametrize("change", ["seed=1", "model.lr=0.01", "batch_size=8", "pretrain.max_epochs=1", "x", "y"])
def test_whatever_the_pretraining_depends_on_makes_a_new_one(tmp_path, trained, change):
    fold = folds_of_a(first := fitter(tmp_path, *PRETRAIN))[0]
    first.predict(fold)
    x, y = X.copy(), Y.copy()
    x[40] *= -1 if change == "x" else 1
    y[40] = 1 if change == "y" else y[40]
    fitter(tmp_path, *PRETRAIN, *([change] if "=" in change else []), x=x, y=y).predict(fold)
    assert len(trained) == 4


def test_fine_tuning_starts_from_the_pretrained_weights(tmp_path):
    made = fitter(tmp_path, "pretrain=other_subjects", "pretrain.max_epochs=40", "pretrain.steps=1", "model=shallow")
    fold = Fold("two trials", 0, np.arange(2), np.arange(0), np.arange(2, 16))
    assert (made.predict(fold).argmax(axis=1) == Y[2:16]).all()


def test_pretraining_needs_another_subject_and_leaves_classical_models_alone(cli):
    outcome = cli("run", *TINY, "data.n_subjects=1", "model=eegnet", "pretrain=other_subjects")
    assert (outcome.status, "needs a subject who is not tested" in outcome.err) == (2, True)
    assert "pretrain applies only to networks" in cli("run", *TINY, "pretrain=other_subjects").err


NEW = Fold("a and b", 0, np.arange(32, 48), np.arange(0), np.arange(32))


def test_batch_norm_adaptation_undoes_a_subjects_gain_and_keeps_subjects_apart(tmp_path):
    settings, x = ("model=shallow", "trainer.max_epochs=10"), X.copy()
    x[:16] *= 10
    usual, louder = (fitter(tmp_path, *settings, "model.adapt=batch_norm", x=own).predict(NEW) for own in (X, x))
    np.testing.assert_allclose(louder[:16], usual[:16], atol=1e-3)
    np.testing.assert_array_equal(louder[16:], usual[16:])
    assert np.abs(fitter(tmp_path, *settings, x=x).predict(NEW) - usual).max() > 0.1


def test_entropy_minimisation_is_more_confident_uses_no_label_and_leaves_the_network(tmp_path):
    def adapted(method, y=Y):
        decoder, data = fitter(tmp_path, "trainer.max_epochs=3", f"model.adapt={method}", y=y).fit(NEW)
        before = {name: value.clone() for name, value in decoder.state_dict().items()}
        probabilities = decoder.predict_proba(data)
        assert all(torch.equal(value, before[name]) for name, value in decoder.state_dict().items())
        return probabilities

    assert adapted("entropy").max(axis=1).mean() > adapted("batch_norm").max(axis=1).mean()
    np.testing.assert_array_equal(adapted("entropy", np.append(1 - Y[:32], Y[32:])), adapted("entropy"))


def test_adaptation_is_declared_and_cannot_be_exported(cli):
    settings = (*TINY, "model=eegnet", "trainer.max_epochs=1", "model.adapt=batch_norm")
    assert cli("run", *settings, "protocol=holdout", "workers=1", "out=o").status == 0
    assert set(stored("o")["test_data_used"]) == {"unlabelled test trials (BatchNorm statistics)"}
    assert "model.adapt needs all" in cli("export", *settings, "bundle=b.mibci").err
