import json
from pathlib import Path

import numpy as np
import pytest
from studies import TINY, job, run_folders, stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.experiment.fitting import Fitter
from mibci.protocols import LearningCurve, Transfer, WithinSubject


def opposed():
    """Simulated: the second subject's classes are the first's, swapped."""
    y = np.tile([0, 1], 40)
    x = 10 * np.random.default_rng(0).standard_normal((80, 3, 128))
    x[y == (np.arange(80) < 40), 0] *= 3
    return Dataset(Arrays(X=x, y=y, sfreq=128, subject=np.repeat([1, 2], 40)))


def test_transfer_trains_on_the_others_and_the_first_trials_and_tests_on_the_later_ones():
    dataset = opposed()
    fold = Transfer(n_calibration=6, weight=3, test_from=10).folds(dataset.table, dataset.classes)[1]
    assert (fold.known.tolist(), fold.test.tolist()) == (list(range(46)), list(range(50, 80)))
    assert np.bincount(fold.training_rows()).tolist() == [1] * 40 + [3] * 6
    assert fold.valid.max() < 40


@pytest.mark.parametrize("model", ["csp_lda", "shallow"])
def test_calibration_trials_adapt_the_model(model):
    dataset, accuracies = opposed(), []
    for count in (0, 20):
        fold = Transfer(n_calibration=count, weight=10, test_from=20).folds(dataset.table, dataset.classes)[1]
        training = ("training=short", "early_stopping=false", "trainer.max_epochs=8")
        fitter = Fitter(job(f"model={model}", *training), dataset)
        accuracies.append(np.mean(fitter.predict(fold).argmax(axis=1) == dataset.labels[fold.test]))
    assert accuracies[0] < 0.2 < 0.8 < accuracies[1]


def test_a_learning_curve_keeps_the_test_trials_and_takes_the_earliest_training_trials():
    dataset = opposed()
    whole, part = (
        p.folds(dataset.table, dataset.classes)[0] for p in (WithinSubject(), LearningCurve(train_fraction=0.25))
    )
    assert (part.test.tolist(), part.known.tolist()) == (whole.test.tolist(), whole.known[:8].tolist())


@pytest.mark.parametrize(
    ("settings", "figure", "sizes"),
    [
        (["protocol=transfer", "protocol.n_calibration=[0,4,10]"], "calibration-curve", [24, 28, 34]),
        (["protocol=learning_curve", "protocol.n_folds=3"], "learning-curve", [4, 8, 12, 16]),
    ],
)
def test_a_list_of_sizes_gives_a_curve_on_the_same_test_trials(cli, settings, figure, sizes):
    assert (cli("run", *TINY, *settings, "out=o").status, cli("report", "o").status) == (0, 0)
    assert sorted(set(stored("o")["n_train"])) == sizes
    assert set(stored("o", "predictions").groupby(["subject", "run", "trial"]).size()) == {len(sizes)}
    assert len(list(Path("o/figures").glob(f"*{figure}.svg"))) == 1
    assert ("first 10 trials with their labels" in set(stored("o")["test_data_used"])) == ("transfer" in settings[0])


SECOND = ("protocol=cross_dataset", "train_data=simulated", "train_data.name=other", "train_data.seed=1")
SECOND += ("train_data.n_subjects=3", "train_data.n_sessions=1", "train_data.n_chans=10")


def test_across_data_sets_the_shared_channels_are_used(cli):
    outcome = cli("run", *TINY, *SECOND, "train_data.sfreq=160", "preprocess.sfreq=100", "out=o")
    assert "Only the 6 channels that both" in outcome.err
    assert stored("o")[["dataset", "subject", "n_train"]].to_numpy().tolist() == [
        ["other to simulated", s, 144] for s in "12"
    ]
    assert stored("o")["roc_auc"].mean() > 0.75
    assert len(json.loads((run_folders("o")[0] / "run.json").read_text())["channels"]) == 6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["protocol=transfer", "protocol.n_calibration=24"], "leaves none to test"),
        (["protocol=transfer", "protocol.n_calibration=[1,many]"], "whole number"),
        (["protocol=cross_dataset"], "needs a second data set"),
        (["train_data=simulated"], "Add protocol=cross_dataset"),
        ([*SECOND, "train_data.n_classes=3"], "Map both to the same names"),
        ([*SECOND, "train_data.sfreq=160"], "Set preprocess.sfreq=128"),
        ([*SECOND, "train_data.n_chan=3"], "Did you mean train_data.n_chans"),
    ],
)
def test_what_cannot_work_is_refused(cli, settings, message):
    outcome = cli("run", *TINY, *settings)
    assert outcome.status == 2
    assert message in outcome.err
