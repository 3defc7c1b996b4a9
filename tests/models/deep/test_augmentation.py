import numpy as np
import pytest
import torch
from studies import TINY, job

from mibci.data.dataset import Dataset
from mibci.data.datasets import Simulated
from mibci.data.fold import Fold
from mibci.data.trials import Layout
from mibci.data.views import View
from mibci.experiment.fitting import Fitter
from mibci.models.deep.augmentation import Augmenter
from mibci.models.deep.estimator import Augmentation

LAYOUT = Layout(("C3", "Cz", "C4"), 10.0, 22, 0.0, ("Left hand", "feet", "Right hand"))
LABELS = torch.arange(300) % 3
# Each value spells out its trial, channel and sample.
X = (1000 * torch.arange(300)[:, None, None] + 100 * torch.arange(1, 4)[:, None] + torch.arange(22)).float()


def augmented(**settings):
    before = X.clone()
    x, labels = Augmenter(Augmentation(**settings), LAYOUT, amplitude=50)(X, LABELS)
    assert torch.equal(X, before)
    return x, labels


@pytest.mark.parametrize(
    ("swap", "mirrored_labels"), [(None, [2, 1, 0]), ([], [0, 1, 2]), (["feet", "Left hand"], [1, 0, 2])]
)
def test_a_mirrored_trial_changes_sides_and_class_together(swap, mirrored_labels):
    x, labels = augmented(mirror=0.5, swap=swap)
    mirrored = (x != X).any(dim=(1, 2))
    assert 120 < mirrored.sum() < 180
    assert torch.equal(x[mirrored], X[mirrored].flip(1))
    assert torch.equal(labels, torch.where(mirrored, torch.tensor(mirrored_labels)[LABELS], LABELS))


def test_recombined_segments_keep_their_class_and_their_time():
    x, labels = augmented(recombine=0.5)
    origins = (x // 1000).long()
    assert (LABELS[origins] == labels[:, None, None]).all()
    assert torch.equal(x % 1000, X % 1000)
    assert 120 < (origins != origins[..., :1]).any(dim=(1, 2)).sum() < 180


def test_crops_start_anywhere():
    x, _ = augmented(crop=1.5)
    starts = (x - X[..., :15]).flatten(1)
    assert (starts == starts[:, :1]).all()
    assert set(starts[:, 0].tolist()) == set(range(8))


def test_dropout_and_noise_have_their_stated_size():
    assert (augmented(channel_dropout=0.2)[0] < X / 2).all(dim=2).float().mean() == pytest.approx(0.2, abs=0.04)
    assert (augmented(noise=0.1)[0] - X).std() == pytest.approx(5, rel=0.05)


@pytest.mark.parametrize("model", ["eegnet", "shallow"])
@pytest.mark.parametrize("crop", ["null", "1.5"])
def test_only_training_is_augmented_and_the_fast_pass_stays_on(model, crop):
    dataset = Dataset(Simulated(n_subjects=1, n_sessions=1, n_chans=6))
    fold = Fold("fixed", 0, np.arange(28), np.arange(28, 36), np.arange(36, 48))
    plain = (f"model={model}", "trainer.max_epochs=2", "model.drop_prob=0")
    changes = f"model.augment={{crop:{crop},recombine:0.5,channel_dropout:0.2,noise:0.5,mirror:0.5}}"
    decoder, data = Fitter(job(*plain, changes), dataset).fit(fold)
    probabilities = decoder.predict_proba(data)
    untouched = torch.from_numpy(data.values(View(data.recipe))[fold.test])
    assert decoder.forward_pass.fast
    np.testing.assert_allclose(decoder.eval()(untouched).softmax(dim=1).detach(), probabilities, atol=1e-4)
    stock = Fitter(job(*plain, changes, "model.fast=false"), dataset).predict(fold)
    np.testing.assert_allclose(stock, probabilities, atol=5e-3)
    assert not np.allclose(Fitter(job(*plain), dataset).predict(fold), probabilities, atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["model.augment.mirror=0.5", "preprocess.channels=[C3,Cz]"], "C3 has no partner"),
        (["model.augment.mirror=0.5", "data.events={left_hand:a,right_hand:b}"], "model.augment.swap=[a,b]"),
        (["model.augment.crop=9"], "longer than a trial"),
        (["model.augment.miror=1"], "Did you mean model.augment.mirror"),
        (["model.augment={miror:1}"], "miror"),
    ],
)
def test_augmentation_that_cannot_be_right_is_refused(cli, settings, message):
    outcome = cli("run", *TINY, "model=eegnet", *settings)
    assert outcome.status == 2
    assert message in outcome.err
