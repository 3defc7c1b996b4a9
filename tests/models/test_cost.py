import json
import random

import numpy as np
import pytest
import torch
from studies import TINY, run_folders
from torch import nn

from mibci import compare
from mibci.models import cost
from mibci.models.cost import multiply_accumulates


class Over(nn.Module):
    """Gives a layer the trial's samples as a sequence."""

    def __init__(self, layer):
        super().__init__()
        self.layer = layer

    def forward(self, x):
        return self.layer(x.transpose(1, 2))


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: nn.Sequential(nn.Conv1d(4, 6, 5, groups=2), nn.Flatten(), nn.Linear(96, 2)), 6 * 2 * 5 * 16 + 96 * 2),
        (lambda: Over(nn.LSTM(4, 3, batch_first=True)), 20 * 4 * 3 * (4 + 3)),
        (
            lambda: Over(nn.TransformerEncoderLayer(4, 2, 8, batch_first=True)).requires_grad_(False),
            20 * (4 * 4 * 4 + 2 * 4 * 8) + 2 * 20 * 20 * 4,
        ),
        (lambda: nn.Linear(7, 2), None),
    ],
)
def test_operations_are_those_worked_by_hand(make, expected):
    assert multiply_accumulates(make(), (4, 20)) == expected


def test_counting_changes_no_weight_and_draws_no_random_number():
    class Restless(nn.Linear):
        def forward(self, x):
            self.weight.data += random.random() + np.random.rand() + torch.rand(1)
            return super().forward(x)

    def state():
        return random.getstate(), np.random.get_state()[1:3], torch.get_rng_state(), module.weight.detach().clone()

    module = Restless(20, 2)
    before = state()
    assert multiply_accumulates(module, (4, 20)) == 160
    np.testing.assert_equal(*([*found[:2], *(x.numpy() for x in found[2:])] for found in (state(), before)))
    assert module.training


def linear(n_chans, n_times, n_outputs):
    return nn.Sequential(nn.Flatten(), nn.Linear(n_chans * n_times, n_outputs))


def test_every_fold_stores_its_network_which_is_counted_once(tmp_path, monkeypatch):
    shapes = []
    monkeypatch.setattr(cost, "_counted", {})
    monkeypatch.setattr(cost, "multiply_accumulates", lambda m, s: shapes.append(s) or multiply_accumulates(m, s))
    settings = {key: int(value) for key, value in (text.split("=") for text in TINY)}
    settings |= {"trainer.max_epochs": 1, "model.lr": 0.03, "model.augment.crop": 1, "workers": 1}
    study = compare(models={"net": linear}, protocols="cross_subject", settings=settings, out=tmp_path, quiet=True)
    info, (folder,) = study.runs[0].info, run_folders(tmp_path)
    n_weights, n_classes = 6 * round(info["sfreq"]) * len(info["classes"]), len(info["classes"])
    first, second = (fold["networks"] for fold in json.loads((folder / "details.json").read_text()).values())
    assert (first, shapes) == (second, [(6, info["sfreq"])])
    n_crops = len(cost.crop_starts(info["n_times"], round(info["sfreq"])))
    assert (first[0]["parameters"], first[0]["macs"], n_crops > 1) == (n_weights + n_classes, n_weights * n_crops, True)
    assert first[0]["optimizers"] == [{"name": "AdamW", "groups": [{"lr": 0.03, "weight_decay": 0.01}]}]
