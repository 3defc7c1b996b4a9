import numpy as np
import pytest
import torch
from pyriemann import estimation
from sklearn.metrics import roc_auc_score
from studies import job, stored

from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.experiment.fitting import Fitter
from mibci.models.classical.xdawn import XdawnCovariances
from mibci.models.deep.trainer import make_trainer, running_lightning

Y = (np.arange(360) % 6 == 0).astype(int)
FOLD = Fold("fixed", 0, np.arange(180), np.arange(0), np.arange(180, 360))


def oddball(effect=1.5):
    response = np.outer([1, 0.5, 0.2], np.exp(-(((np.arange(80) - 38) / 7) ** 2)))
    return np.random.default_rng(0).standard_normal((360, 3, 80)) + effect * Y[:, None, None] * response


def fitter(x, y=Y, *overrides):
    dataset = Dataset(Arrays(X=x, y=y, sfreq=128, channels=("Pz", "Cz", "Fz")), quiet=True)
    return Fitter(job("model=xdawn_ts", *overrides), dataset)


@pytest.mark.parametrize("n_filters", [2, 4])
def test_the_covariances_are_pyriemanns(n_filters):
    x, peer = oddball()[:30], estimation.XdawnCovariances(n_filters, estimator="oas", xdawn_estimator="oas")
    np.testing.assert_allclose(XdawnCovariances(n_filters).fit_transform(x, Y[:30]), peer.fit_transform(x, Y[:30]))


def test_it_finds_rare_targets_and_scores_at_chance_without_a_response():
    found = fitter(oddball()).predict(FOLD)[:, 1]
    assert np.mean(found[Y[180:] == 1] > 0.5) > 0.8 < np.mean(found[Y[180:] == 0] < 0.5)
    assert roc_auc_score(Y[180:], fitter(oddball(0)).predict(FOLD)[:, 1]) == pytest.approx(0.5, abs=0.15)


def test_test_labels_other_test_trials_and_earlier_folds_change_nothing():
    x, used = oddball(), fitter(oddball())
    used.predict(Fold("other", 1, FOLD.test, FOLD.valid, FOLD.train))
    x[183] *= 50
    changed = fitter(x, np.append(Y[:180], 1 - Y[180:])).predict(FOLD)
    assert np.flatnonzero((changed != used.predict(FOLD)).any(axis=1)).tolist() == [3]


def test_lightnings_trainer_predicts_the_same():
    ours = fitter(oddball())
    fresh, data = ours.job.make_decoder(), TrialDataModule(ours.dataset, FOLD, ours.job.recipe)
    with running_lightning():
        trainer = make_trainer({"max_epochs": 1})
        trainer.fit(fresh, datamodule=data)
        np.testing.assert_allclose(torch.cat(trainer.predict(fresh, datamodule=data)), ours.predict(FOLD), atol=1e-9)


@pytest.mark.parametrize("fault", ["average reference", "flat channel", "flat trial", "four classes", "one channel"])
def test_awkward_data_gives_probabilities(fault):
    x, y = oddball(), np.arange(360) % 4 if fault == "four classes" else Y
    x[:, 2] *= fault != "flat channel"
    x[[5, 200]] *= fault != "flat trial"
    settings = {"average reference": ["preprocess.reference=average"], "one channel": ["preprocess.channels=[Pz]"]}
    np.testing.assert_allclose(fitter(x, y, *settings.get(fault, [])).predict(FOLD).sum(axis=1), np.ones(180))


def test_the_muse_p300_session_with_runs_held_out_and_from_a_bundle(real_data, cli):
    root = real_data / "muse_p300/subject1/session1"
    study = ("data=files", f"data.root={root}", "data.events={1:other,2:target}", "data.tmin=0", "data.tmax=0.8")
    assert cli("run", *study, "model=xdawn_ts", "protocol=cross_run", "workers=1", "out=o").status == 0
    assert len(stored("o")) == 6
    assert stored("o")["roc_auc"].mean() >= 0.74
    first = min(root.iterdir())
    assert cli("export", *study, f"data.skip=[{first.name}]", "model=xdawn_ts", "bundle=p300.mibci").status == 0
    rows = cli("predict", "p300.mibci", first).out.splitlines()[1:]
    expected = stored("o", "predictions").query("fold == 0")["p_target"]
    np.testing.assert_allclose([float(row.split(",")[-1]) for row in rows], expected, atol=1e-6)
