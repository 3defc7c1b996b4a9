import numpy as np
import pytest
import torch
from braindecode.models import EEGNet
from studies import TINY, job, stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Simulated
from mibci.data.fold import Fold
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter

FOLD = Fold("fixed", 0, np.arange(28), np.arange(28, 36), np.arange(36, 48))


@pytest.mark.parametrize("name", ["EEGTCNet", "SCCNet", "ShallowFBCSPNet"])
def test_a_network_is_built_by_name_for_the_datas_shape(cli, name):
    settings = (f"model.name={name}", "model.options.drop_prob=0.1", "trainer.max_epochs=1", "protocol=holdout")
    assert cli("run", *TINY, "data.n_classes=3", "model=braindecode", *settings, "out=o").status == 0
    assert set(stored("o")["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.name=ATCnett", "Did you mean ATCNet"),
        ("model.options.F3=1", "F3"),
        ("model.freeze_trunk=true", "random"),
    ],
)
def test_a_wrong_name_or_option_is_refused(cli, setting, message):
    outcome = cli("run", *TINY, "model=braindecode", setting)
    assert outcome.status == 2
    assert message in outcome.err


def checkpoint(folder, **changes):
    pytest.importorskip("huggingface_hub")
    network = EEGNet(**{"n_chans": 6, "n_outputs": 2, "n_times": 384, "sfreq": 128, "F1": 4, **changes})
    network(torch.randn(4, network.n_chans, network.n_times))
    network.save_pretrained(folder)
    return network.state_dict()


def fitter(folder, *settings):
    chosen = job("model=braindecode", f"model.pretrained={folder}", "trainer.max_epochs=2", *settings)
    return Fitter(chosen, Dataset(Simulated(n_subjects=1, n_sessions=1, n_chans=6)))


@pytest.mark.parametrize("n_outputs", [2, 5])
def test_a_frozen_trunk_keeps_every_saved_value_and_only_the_head_learns(tmp_path, n_outputs):
    saved = checkpoint(tmp_path, n_outputs=n_outputs)
    tuned = fitter(tmp_path, "model.freeze_trunk=true").fit(FOLD)[0].network.state_dict()
    assert {key.split(".")[0] for key in saved if not torch.equal(saved[key], tuned[key])} == {"final_layer"}


def test_fine_tuning_starts_from_the_saved_weights_and_moves_them_all(tmp_path):
    saved = checkpoint(tmp_path)
    network = fitter(tmp_path, "model.lr=0.0001").fit(FOLD)[0].network
    moved = [(weight - saved[key]).abs().max().item() for key, weight in network.named_parameters()]
    assert 0 < min(moved) <= max(moved) < 0.001


def test_other_weights_in_the_same_folder_are_another_run(tmp_path):
    checkpoint(tmp_path)
    before = fitter(tmp_path).job.settings
    checkpoint(tmp_path)
    assert fitter(tmp_path).job.settings != before


@pytest.mark.parametrize(
    ("changes", "message"), [({"n_chans": 5}, "do not fit"), ({"sfreq": 250}, "preprocess.sfreq=250")]
)
def test_a_checkpoint_for_other_data_is_refused(tmp_path, changes, message):
    checkpoint(tmp_path, **changes)
    with pytest.raises(InputError, match=message):
        fitter(tmp_path).check()


def test_a_checkpoint_of_another_class_is_refused(tmp_path):
    checkpoint(tmp_path)
    with pytest.raises(InputError, match="cannot be loaded as ShallowFBCSPNet"):
        fitter(tmp_path, "model.name=ShallowFBCSPNet").check()
