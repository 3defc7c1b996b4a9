"""A user's network, decoder or Lightning module is trained as written, and Lightning's own parts work."""

import shutil
from pathlib import Path

import lightning
import numpy as np
import pandas as pd
import pytest
import torch
from studies import TINY

import mibci
from mibci.cli.options.jobs import read_request
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.experiment.fitting import Fitter

EXAMPLES = Path(__file__).parents[3] / "examples/lab"
CODE = """
import os

import lightning
import torch
from torch import nn

from mibci.models import NetworkDecoder


class Net(nn.Module):
    def __init__(self, n_chans, n_outputs):
        super().__init__()
        self.layers = nn.Sequential(nn.Dropout(0.2), nn.Linear(n_chans, n_outputs))

    def forward(self, x):
        return self.layers(x.var(dim=-1).log())


class Plain(lightning.LightningModule):
    def __init__(self, n_chans, n_outputs, lr=0.5):
        super().__init__()
        self.net, self.lr, self.counter = Net(n_chans, n_outputs), lr, nn.Parameter(torch.zeros(()))

    def forward(self, x):
        return self.net(x)

    def training_step(self, batch, batch_idx):
        x, y = batch
        self.log("mine", 7.0)
        return nn.functional.cross_entropy(self(x), y) - self.counter

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=self.lr)


class Passing(NetworkDecoder):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)


class Adapting(NetworkDecoder):
    def compute_loss(self, batch, output):
        return nn.functional.cross_entropy(output, batch.y) + self.network(self.unlabelled_trials(4)).square().mean()


class Breaking(NetworkDecoder):
    def compute_loss(self, batch, output):
        return 1 / 0


class WithoutMaps(NetworkDecoder):
    def scalp_maps(self, data):
        raise RuntimeError("no map")


class Stop(lightning.Callback):
    def on_train_epoch_start(self, trainer, module):
        if str(trainer.current_epoch) == os.environ.get("STOP_AT"):
            raise RuntimeError("power cut")
        with open(os.environ["EPOCH_LOG"], "a") as log:
            print(trainer.current_epoch, file=log)
"""
NETWORK = "network: {_target_: my_nets.Net, _partial_: true}\n"
STOCK = "lightning.pytorch.callbacks"
EPOCHS = "trainer.max_epochs=4"
ONE_FOLD = (EPOCHS, "shard=1/2")
SWA_NEEDS_PICKLE = pytest.mark.xfail(
    "anneal_func" in torch.optim.swa_utils.SWALR(torch.optim.SGD([torch.zeros(1)]), 0.1).state_dict(),
    reason="this torch saves a method with the averaging's scheduler, so the fit starts again",
    strict=True,
)


@pytest.fixture
def nets(lab):
    lab.write("my_nets.py", CODE)
    lab.write("model/net.yaml", f"_target_: mibci.models.NetworkDecoder\nlr: 0.05\n{NETWORK}")
    lab.write("model/plain.yaml", "_target_: my_nets.Plain\n")
    lab.write("model/wrapped.yaml", f"_target_: mibci.models.NetworkDecoder\n{NETWORK.replace('.Net,', '.Plain,')}")
    for name in ("Passing", "Adapting", "Breaking", "WithoutMaps"):
        lab.write(f"model/{name.lower()}.yaml", f"_target_: my_nets.{name}\nlr: 0.05\n{NETWORK}")
    return lab


def callbacks(*texts):
    return "trainer.callbacks=[" + ",".join(f"{{_target_:{text}}}" for text in texts) + "]"


def stored_probabilities(study):
    return study.predictions.filter(like="p_").to_numpy()


def weight_in(path, weights_only=True):
    return torch.load(path, weights_only=weights_only)["state_dict"]["network.layers.1.weight"]


@pytest.mark.parametrize("model", ["plain", "wrapped"])
def test_a_lightning_module_is_trained_by_its_own_step_and_optimizer(nets, model):
    nets.run(f"model={model}", *ONE_FOLD, "early_stopping=false")
    # Plain SGD moves the counter by its rate at each of the four steps.
    assert nets.study.model(subject=1).network.counter.item() == 4 * 0.5
    assert pd.read_csv(nets.run_folder / "history.csv")["mine"].tolist() == [7] * 4


def test_a_setting_that_a_lightning_module_would_ignore_is_refused(nets):
    assert "model.lr" in nets.run("model=wrapped", "model.lr=0.1", status=2).err


def test_a_subclass_with_kwargs_trains_at_the_rate_in_its_file(nets):
    nets.run("model=passing", *ONE_FOLD, "model.schedule=constant", callbacks(f"{STOCK}.LearningRateMonitor"))
    assert nets.study.history["lr-AdamW"].tolist() == pytest.approx([0.05] * 4)


def test_any_loss_optimizer_and_scheduler_can_be_named(nets):
    optimizer = "model.optimizer={_target_:torch.optim.RMSprop}"
    scheduler = "model.scheduler={_target_:torch.optim.lr_scheduler.StepLR,step_size:1,gamma:0.5}"
    loss = "model.loss={_target_:torch.nn.MultiMarginLoss,margin:100}"
    nets.run("model=net", *ONE_FOLD, optimizer, scheduler, loss, callbacks(f"{STOCK}.LearningRateMonitor"))
    assert nets.study.history["lr-RMSprop"].tolist() == pytest.approx([0.05, 0.025, 0.0125, 0.00625])
    assert nets.study.history["train_loss"].min() > 40


def test_asking_for_unlabelled_trials_is_recorded(nets):
    nets.run("model=net,adapting", *ONE_FOLD)
    used = nets.study.results.set_index("model")["test_data_used"]
    assert used.to_dict() == {"net": "none", "adapting": "unlabelled test trials"}


def test_the_best_checkpoint_holds_the_tested_weights_in_the_folds_folder(nets):
    nets.run("model=net", EPOCHS, callbacks(f"{STOCK}.ModelCheckpoint,monitor:valid_loss,mode:max"))
    files = sorted(nets.run_folder.glob("training/*/checkpoints/*.ckpt"))
    assert len({path.parents[1] for path in files}) == len(files) == 2
    for subject, path in enumerate(files, 1):
        torch.testing.assert_close(nets.study.model(subject=subject).network.layers[1].weight, weight_in(path))


@pytest.mark.parametrize("averaging", ["StochasticWeightAveraging,swa_lrs:0.05,swa_epoch_start:2", "WeightAveraging"])
def test_the_tested_weights_are_the_average(nets, averaging):
    every = f"{STOCK}.ModelCheckpoint,save_top_k:-1,every_n_epochs:1"
    nets.run("model=net", *ONE_FOLD, "model.schedule=constant", callbacks(f"{STOCK}.{averaging}", every))
    files = sorted(nets.run_folder.glob("training/*/checkpoints/epoch*.ckpt"))
    if averaging == "WeightAveraging":
        each = [torch.load(path, weights_only=True)["current_model_state"]["network.layers.1.weight"] for path in files]
    else:  # It takes the weights as each epoch from the second begins.
        each = [weight_in(path, weights_only=False) for path in files[:-1]]  # torch 2.7 saves a method in them.
    torch.testing.assert_close(nets.study.model(subject=1).network.layers[1].weight, torch.stack(each).mean(dim=0))


def test_lightnings_early_stopping_decides(nets):
    nets.run("model=net", *ONE_FOLD, callbacks(f"{STOCK}.EarlyStopping,monitor:valid_loss,patience:1,min_delta:100"))
    assert len(nets.study.history) == 2


def test_the_profiler_and_tensorboard_write_to_each_folds_folder(nets):
    reader = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    nets.run("model=plain", EPOCHS, "trainer.profiler=simple", "logger=tensorboard", "early_stopping=true")
    folders = sorted(nets.run_folder.glob("training/*"))
    assert len(folders) == 2
    for folder in folders:
        assert "training_step" in next(folder.glob("*profile*")).read_text()
        events = reader.EventAccumulator(str(next(folder.rglob("events.*")))).Reload()
        assert {"mine", "valid_loss"} <= set(events.Tags()["scalars"])


def test_a_callback_object_runs_and_sees_the_history_grow(tmp_path):
    class Watcher(lightning.Callback):
        def on_train_epoch_start(self, trainer, module):
            module.log("rows_so_far", float(sum(len(pd.read_csv(path)) for path in tmp_path.rglob("history.csv"))))

    settings = {key: int(value) for key, value in (text.split("=") for text in TINY)}
    settings |= {"trainer.callbacks": [Watcher()], "trainer.max_epochs": 2, "shard": "1/2"}
    study = mibci.compare(models="eegnet", protocols="cross_subject", settings=settings, out=tmp_path, quiet=True)
    assert study.history["rows_so_far"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("model", "callback"),
    [
        ("net", None),
        ("plain", None),
        pytest.param("net", "StochasticWeightAveraging,swa_lrs:0.05,swa_epoch_start:1", marks=SWA_NEEDS_PICKLE),
        ("net", "StochasticWeightAveraging,swa_lrs:0.05,swa_epoch_start:3"),
        ("net", "WeightAveraging"),
        ("net", "ModelCheckpoint,monitor:valid_loss,mode:max"),
        ("net", "ModelCheckpoint,monitor:valid_loss,mode:min"),
        ("net", "EarlyStopping,monitor:valid_loss,patience:3,min_delta:100"),
    ],
)
def test_a_stopped_fit_resumes_from_its_last_epoch_with_the_same_result(nets, monkeypatch, tmp_path, model, callback):
    given = callbacks("my_nets.Stop", *([f"{STOCK}.{callback}"] if callback else []))
    command = (f"model={model}", *ONE_FOLD, "batch_size=4", "resume_every=0", given)
    monkeypatch.setenv("EPOCH_LOG", str(tmp_path / "whole"))
    nets.run(*command)
    expected, history = stored_probabilities(nets.study), nets.study.history
    shutil.rmtree(nets.out)
    monkeypatch.setenv("EPOCH_LOG", str(tmp_path / "resumed"))
    monkeypatch.setenv("STOP_AT", "2")
    nets.run(*command, status=1)
    monkeypatch.delenv("STOP_AT")
    assert "starts again" not in nets.run(*command).err
    assert (tmp_path / "resumed").read_text().split() == ["0", "1", "2", "3"]
    np.testing.assert_array_equal(stored_probabilities(nets.study), expected)
    pd.testing.assert_frame_equal(nets.study.history, history)


@pytest.mark.parametrize("fault", ["cut short", "holds an object"])
def test_a_fit_whose_checkpoint_cannot_be_loaded_starts_again_and_says_so(nets, monkeypatch, tmp_path, fault):
    command = ("model=net", *ONE_FOLD, "resume_every=0", callbacks("my_nets.Stop"))
    monkeypatch.setenv("EPOCH_LOG", str(tmp_path / "epochs"))
    monkeypatch.setenv("STOP_AT", "2")
    assert "starts again" not in nets.run(*command, status=1).err
    (saved,) = nets.run_folder.glob("training/*/resume.ckpt")
    if fault == "cut short":
        saved.write_bytes(saved.read_bytes()[:200])
    else:
        torch.save(torch.load(saved, weights_only=True) | {"mine": tmp_path}, saved)
    monkeypatch.delenv("STOP_AT")
    assert "starts again" in nets.run(*command).err
    assert (tmp_path / "epochs").read_text().split() == ["0", "1", "0", "1", "2", "3"]
    assert nets.study.history["epoch"].tolist() == [1, 2, 3, 4]


def test_a_trial_run_stores_nothing(nets):
    assert "nothing was scored or stored" in nets.run("model=net", "trainer.fast_dev_run=true").err
    assert not list(nets.out.glob("runs/*"))


def test_a_failure_names_the_users_line_and_keeps_its_traceback(nets):
    line = (nets.folder / "my_nets.py").read_text().splitlines().index("        return 1 / 0") + 1
    assert f"my_nets.py, line {line}" in nets.run("model=breaking", *ONE_FOLD, status=1).err
    assert "return 1 / 0" in nets.study.failures["traceback"][0]
    with pytest.raises(ZeroDivisionError):
        nets.run("model=breaking", "debug=true", "workers=2")


def test_a_failed_diagnostic_keeps_the_fit(nets):
    assert "no map" in nets.run("model=withoutmaps", *ONE_FOLD).err
    assert nets.study.results["status"].tolist() == ["ok"]


@pytest.mark.parametrize("model", ["net", "lab_adversarial", "lab_lightning"])
def test_no_way_in_sees_a_test_label_or_another_test_trial(nets, model):
    x, y = np.random.default_rng(0).standard_normal((24, 3, 128)), np.arange(24) % 2
    fold = Fold("fixed", 0, np.arange(12), np.arange(12, 16), np.arange(16, 24))
    (job,) = read_request([f"model={model}", "trainer.max_epochs=2"], False, [nets.folder, EXAMPLES]).jobs

    def predict(x, y):
        return Fitter(job, Dataset(Arrays(X=x, y=y, sfreq=128))).predict(fold)

    before, changed = predict(x, y), x.copy()
    changed[19] *= 50
    np.testing.assert_array_equal(predict(x, np.where(np.arange(24) < 16, y, 1 - y)), before)
    assert np.flatnonzero((predict(changed, y) != before).any(axis=1)).tolist() == [3]


@pytest.mark.parametrize(("model", "logged"), [("lab_adversarial", "subject_loss"), ("lab_lightning", "filter_norm")])
def test_the_example_models_learn_and_are_kept(lab, model, logged):
    data = ("data.n_subjects=3", "data.n_sessions=1", "data.n_trials=60", "data.n_chans=4", "data.effect=0.9")
    lab.run("--config-dir", EXAMPLES, f"model={model}", "trainer.max_epochs=20", "shard=1/3", data=data)
    assert lab.study.results["accuracy"][0] > 0.7
    assert lab.study.history[logged].notna().all()
    kept = lab.study.model(subject=1)
    by_hand = kept.network(torch.tensor(kept.test_trials()) * kept.scale)
    logits = by_hand[0] if isinstance(by_hand, tuple) else by_hand
    np.testing.assert_allclose(logits.softmax(dim=1).detach(), stored_probabilities(lab.study), atol=1e-5)
