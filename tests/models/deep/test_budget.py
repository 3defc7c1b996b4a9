"""``training=auto``."""

import numpy as np
import pytest
from studies import job

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays, Simulated
from mibci.data.fold import Fold
from mibci.experiment.fitting import Fitter
from mibci.models.budget import Budget

FOLD = Fold("fixed", 0, np.arange(0, 32), np.arange(32, 40), np.arange(40, 48))
LITTLE = ("training.epochs=2", "training.min_steps=6")


def fitted(*overrides, source=None, fold=FOLD):
    source = source or Simulated(n_subjects=1, n_sessions=1, n_chans=6)
    fitter = Fitter(job("model=eegnet", *LITTLE, *overrides), Dataset(source))
    fitter.check()
    return fitter.fit(fold)[0]


@pytest.mark.parametrize(("steps_per_epoch", "epochs"), [(2, 50), (3, 34), (10, 20), (100, 10), (5000, 1)])
def test_the_budget_is_kept_between_its_steps(steps_per_epoch, epochs):
    assert Budget(epochs=20, min_steps=100, max_steps=1000).epochs_of(steps_per_epoch) == epochs


@pytest.mark.parametrize(
    ("overrides", "epochs", "validates"),
    [
        ((), 3, False),
        (("training.min_valid_trials=8",), 6, True),
        (("training.min_valid_trials=8", "early_stopping=false"), 3, False),
        (("early_stopping.patience=15",), 6, True),
        (("trainer.max_epochs=1",), 1, False),
        (("trainer.max_steps=4",), 2, False),
        (("model/scheduler=plateau",), 6, True),
    ],
)
def test_the_fold_decides_length_and_validation_unless_the_user_does(overrides, epochs, validates):
    """40 trials make two batches, and the 32 that validation leaves make one."""
    history = fitted(*overrides).history
    assert (len(history), "valid_loss" in history[-1]) == (epochs, validates)


def choices(decoder):
    return decoder.augmentation.crop, decoder.augmentation.mirror, decoder.standardiser is not None


def test_imagery_is_cropped_mirrored_and_whitened_unless_the_user_says_otherwise():
    assert choices(fitted()) == (2, 0.5, True)
    pooled = fitted(source=Simulated(n_subjects=2, n_sessions=1, n_trials=12, n_chans=6))
    assert (*choices(pooled), pooled.lr) == (None, 0.5, False, 0.01)
    own = fitted("model.augment.crop=null", "model.augment.mirror=0", "model.scale=0.1", "model.lr=0.1")
    assert (*choices(own), own.scale, own.lr) == (None, 0, False, 0.1, 0.1)


@pytest.mark.parametrize(("seconds", "evoked", "crop"), [(1, 0, None), (3, 1, None), (3, 0, 2)])
def test_short_trials_and_evoked_responses_are_not_cropped(seconds, evoked, crop):
    x, y = np.random.default_rng(0).normal(size=(48, 3, 128 * seconds)), np.arange(48) % 2
    x[y == 1, :, 30:70] += evoked * np.hanning(40)
    decoder = fitted(source=Arrays(X=x, y=y, sfreq=128, channels=("C3", "Cz", "C4")))
    assert choices(decoder)[:2] == (crop, 0)


@pytest.mark.parametrize(("flicker", "mirror"), [(0, 0.5), (0.5, 0)])
def test_flickering_targets_that_are_named_left_and_right_are_not_mirrored(flicker, mirror):
    x, y = np.random.default_rng(0).normal(size=(48, 4, 256)), np.arange(48) % 2
    x[:, 2:] += flicker * np.sin(2 * np.pi * np.where(y, 13, 17)[:, None, None] * np.arange(256) / 128)
    source = Arrays(X=x, y=np.where(y, "left", "right"), sfreq=128, channels=("C3", "C4", "O1", "O2"))
    assert fitted(source=source).augmentation.mirror == mirror


def test_a_network_of_fixed_length_is_not_cropped(tmp_path, monkeypatch):
    (tmp_path / "fixed_net.py").write_text(
        "from torch import nn\ndef make(**_): return nn.Sequential(nn.Flatten(), nn.Linear(6 * 384, 2))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert fitted("model.network._target_=fixed_net.make").augmentation.crop is None
