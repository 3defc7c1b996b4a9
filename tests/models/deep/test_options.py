"""Label smoothing, mixup, warm-up, averaging, standardisation, refitting and braindecode's transforms."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning.pytorch import Callback, LightningModule
from studies import TINY, job, run_folders
from torch import nn

from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.models import NetworkDecoder
from mibci.models.base import Training
from mibci.results.run import read_info

FOLD = Fold("fixed", 0, np.arange(0, 24), np.arange(24, 32), np.arange(32, 40))
Y = np.arange(40) % 2
CHANNELS = ("C3", "Cz", "C4")
NOISE = np.random.default_rng(0).normal(size=(40, 3, 128)).astype(np.float32)


def linear(n_chans, n_times, n_outputs):
    return nn.Sequential(nn.Flatten(), nn.Linear(n_chans * n_times, n_outputs))


def data_of(x=NOISE):
    return TrialDataModule(Dataset(Arrays(X=x, y=Y, sfreq=64, channels=CHANNELS)), FOLD, Preprocessing(), 16)


class Watch(Callback):
    def __init__(self):
        self.rates, self.weights, self.seen = [], [], []

    def on_train_start(self, trainer, module):
        module.network.register_forward_pre_hook(lambda _, inputs: self.seen.append(inputs[0].clone()))

    def on_train_batch_start(self, trainer, *_):
        self.rates.append(trainer.optimizers[0].param_groups[0]["lr"])

    def on_train_epoch_end(self, trainer, module):
        self.weights.append(module.network[1].weight.detach().clone())


def fitted(epochs, x=NOISE, **options):
    decoder, watch, data = NetworkDecoder(linear, **options), Watch(), data_of(x)
    decoder.check(data.layout(decoder.views(data.recipe)[0]))
    decoder.fit(data, Training(trainer={"max_epochs": epochs, "callbacks": [watch]}, early_stopping=None))
    return decoder, watch, data


def test_smoothed_labels_are_what_a_network_that_can_memorise_them_learns():
    decoder, _, data = fitted(60, label_smoothing=0.4, weight_decay=0, lr=0.005)
    probabilities = decoder(torch.from_numpy(data.values(decoder.views(data.recipe)[0])[:32])).softmax(dim=1).detach()
    np.testing.assert_allclose(probabilities[np.arange(32), Y[:32]], 0.8, atol=0.02)


@pytest.mark.parametrize(("schedule", "later"), [("constant", [1, 1, 1, 1]), ("cosine", [1, 0.8536, 0.5, 0.1464])])
def test_the_rate_rises_over_the_warm_up_epochs_and_then_follows_its_schedule(schedule, later):
    _, watch, _ = fitted(4, warmup=2, lr=1, schedule=schedule)
    np.testing.assert_allclose(watch.rates, [0.25, 0.5, 0.75, 1, *later], atol=1e-4)


def test_the_tested_weights_are_the_mean_of_the_last_epochs():
    decoder, watch, _ = fitted(10, average_weights=0.3, schedule="constant")
    torch.testing.assert_close(decoder.network[1].weight, torch.stack(watch.weights[7:]).mean(dim=0))


def test_mixup_blends_the_labels_as_it_blends_the_trials():
    """Each class is one pattern, so a blend shows its own share, which the loss must give to that class."""
    x = np.where(Y[:, None, None], NOISE[0], -NOISE[0])
    decoder, watch, _ = fitted(150, x, augment={"mixup": 1}, weight_decay=0, lr=0.001)
    pattern = torch.from_numpy(NOISE[0] - NOISE[0].mean(axis=1, keepdims=True)) * decoder.scale
    shares = (torch.cat(watch.seen)[:, 0, 0] / pattern[0, 0] + 1) / 2
    assert 0.3 < ((shares > 0.01) & (shares < 0.99)).float().mean() < 0.6
    # With the larger share's label alone, training would drive this to 1.
    assert decoder(0.4 * torch.from_numpy(NOISE[:1])).softmax(dim=1)[0, 1].item() == pytest.approx(0.75, abs=0.1)


@pytest.mark.parametrize("kind", [True, "whiten"])
def test_standardised_training_trials_have_unit_variance_whatever_the_test_trials_hold(kind):
    x = np.array([[3, 0, 0], [3, 4, 0], [0, 0, 8]], np.float32) @ NOISE
    x[32:, 0] *= 100
    _, watch, _ = fitted(1, x, standardise=kind)
    seen = torch.cat(watch.seen).transpose(0, 1).flatten(1).numpy()
    np.testing.assert_allclose(seen.var(axis=1), 1, atol=1e-3 if kind is True else 0.06)
    assert np.corrcoef(seen)[0, 1] == pytest.approx(0.6 if kind is True else 0, abs=0.04)


@pytest.mark.parametrize("model", ["eegnet", "shallow", "cnn"])
def test_the_portable_model_standardises_and_crops_as_the_fitted_one(model):
    settings = ("model.standardise=whiten", "model.augment.crop=1.75", "trainer.max_epochs=2", "preprocess.band=[4,30]")
    decoder, data = Fitter(job(f"model={model}", *settings), data_of(NOISE * [[1], [5], [20]])._dataset).fit(FOLD)
    (part,) = decoder.portable(data)
    found = part.predictor.probabilities(data.values(part.view)[FOLD.test])
    np.testing.assert_allclose(found, decoder.predict_proba(data), atol=1e-4)


def test_refitting_is_training_on_all_known_trials_for_the_best_number_of_epochs():
    refitted, plain = NetworkDecoder(linear, refit=True), NetworkDecoder(linear)
    training = Training(trainer={"max_epochs": 6})
    refitted.fit(data_of(), training)
    best = 1 + int(np.argmax([epoch["valid_probability"] for epoch in refitted.history]))
    plain.fit(data_of(), replace(training, trainer={"max_epochs": best}, early_stopping=None))
    np.testing.assert_array_equal(refitted.predict_proba(data_of()), plain.predict_proba(data_of()))


def test_a_transform_of_braindecodes_changes_the_training_trials():
    plain, flipped = fitted(1)[1], fitted(1, augment={"transforms": {"TimeReverse": {"probability": 1}}})[1]
    assert torch.equal(torch.cat(flipped.seen), torch.cat(plain.seen).flip(2))


class Plain(LightningModule):
    def __init__(self, n_chans, n_times, n_outputs):
        super().__init__()
        self.layers = linear(n_chans, n_times, n_outputs)

    def forward(self, x):
        return self.layers(x)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.1)


@pytest.mark.parametrize(
    ("network", "options", "said"),
    [
        (Plain, {"label_smoothing": 0.1}, "model.label_smoothing would have no effect"),
        (Plain, {"warmup": 1}, "model.warmup would have no effect"),
        (Plain, {"average_weights": 0.5}, "model.average_weights would have no effect"),
        (Plain, {"augment": {"mixup": 1}}, "model.augment.mixup would have no effect"),
        (linear, {"standardise": True, "scale": 2}, "model.standardise cannot be used beside model.scale"),
        (linear, {"adapt": "entropy"}, "has none"),
        (linear, {"augment": {"transforms": {"SignFlp": {}}}}, "Did you mean SignFlip"),
        (linear, {"augment": {"transforms": {"SignFlip": {"size": 1}}}}, "SignFlip does not work"),
        (linear, {"augment": {"transforms": ["SignFlip"]}}, "must map the names"),
    ],
)
def test_an_option_that_cannot_work_is_refused_by_name(network, options, said):
    with pytest.raises(InputError, match=said):
        NetworkDecoder(network, **options).check(data_of()._dataset.layout(Preprocessing()))


def test_the_methods_name_every_option(cli):
    options = "label_smoothing=0.1 warmup=1 refit=true standardise=true augment.mixup=0.2 adapt=entropy"
    more = ("model.augment.transforms={FrequencyShift:{max_delta_freq:1}}", "pretrain=other_subjects", "out=o")
    settings = (*TINY, "model=cnn", "protocol=holdout", "trainer.max_epochs=2", "workers=1", *more)
    assert cli("run", *settings, *(f"model.{option}" for option in options.split())).status == 0
    text = read_info(run_folders("o")[0])["parts"]["model"]["methods"]
    words = "label smoothing 0.1|1 warm-up|refitted|deviation|mixup 0.2|entropy|FrequencyShift|pretrained"
    assert [word for word in words.split("|") if word not in text] == []
