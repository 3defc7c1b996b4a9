import numpy as np
import pytest
import torch
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.utils.class_weight import compute_class_weight
from studies import job

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.models.balance import class_weights, fit_balanced
from mibci.models.classical import LDA
from mibci.models.deep.epochs import EpochScores

Y = (np.arange(400) % 10 == 0).astype(int)


def test_weights_are_scikit_learns():
    np.testing.assert_allclose(class_weights(Y, 3), [*compute_class_weight("balanced", classes=np.arange(2), y=Y), 1])


@pytest.mark.parametrize("make", [LDA, lambda: SVC(kernel="linear"), lambda: KNeighborsClassifier(101)])
def test_the_boundary_moves_to_the_middle_by_priors_weights_or_repeats(make):
    x, balanced = (np.random.default_rng(0).standard_normal(400) + Y)[:, None], make()
    fit_balanced(balanced, x, Y)
    assert balanced.predict(np.array([[-0.3], [1.3]])).tolist() == [0, 1]
    assert make().fit(x, Y).predict(np.array([[1.3]])).tolist() == [0]


def test_early_stopping_gives_no_credit_for_naming_the_largest_class():
    tally = EpochScores(torch.tensor(class_weights(Y, 2)))
    tally.add(torch.tensor([[50.0, 0]]).repeat(400, 1), torch.tensor(Y))
    assert tally.take("v") == pytest.approx({"v_loss": 25, "v_accuracy": 0.5, "v_probability": 0.5})


@pytest.mark.parametrize("model", ["csp_lda", "ts_lr", "eegnet"])
def test_on_noise_a_balanced_model_does_not_favour_the_largest_class(model):
    x = np.random.default_rng(0).standard_normal((400, 3, 64))
    dataset = Dataset(Arrays(X=x, y=Y, sfreq=128, channels=("C3", "Cz", "C4")), quiet=True)
    fold = Fold("fixed", 0, np.arange(300), np.arange(0), np.arange(300, 400))
    settings = (f"model={model}", "trainer.max_epochs=10", "model.lr=0.02")
    plain, balanced = (Fitter(job(*settings, *more), dataset) for more in ([], ["model.class_weight=balanced"]))
    assert plain.predict(fold)[:, 1].mean() < 0.2
    assert balanced.predict(fold)[:, 1].mean() > 0.35
    assert ["class_weight=balanced" in " ".join(one.check()) for one in (plain, balanced)] == [True, False]


def test_an_unknown_weighting_is_refused():
    with pytest.raises(InputError, match="Set it to balanced"):
        job("model.class_weight=auto").make_decoder()
