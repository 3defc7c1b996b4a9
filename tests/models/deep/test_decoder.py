import signal
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from braindecode.models import EEGNet
from studies import TINY, job, stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays, Simulated
from mibci.data.fold import Fold
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.experiment.fitting import Fitter
from mibci.models import NetworkDecoder
from mibci.models.deep import fast as nets

FOLD = Fold("fixed", 0, np.arange(0, 28), np.arange(28, 36), np.arange(36, 48))


def fitter(*overrides, effect=0.5, dataset=None):
    dataset = dataset or Dataset(Simulated(n_subjects=1, n_sessions=1, n_chans=6, tmax=2.5, effect=effect))
    return Fitter(job("model=eegnet", "training=short", "trainer.max_epochs=3", *overrides), dataset)


@pytest.mark.parametrize("model", ["eegnet", "shallow"])
def test_training_on_the_fast_pass_gives_the_stock_passs_predictions(model):
    fast, stock = (fitter(f"model={model}", f"model.fast={flag}", "model.drop_prob=0") for flag in ("true", "false"))
    assert (fast.fit(FOLD)[0].forward_pass.fast, stock.fit(FOLD)[0].forward_pass.fast) == (True, False)
    np.testing.assert_allclose(fast.predict(FOLD), stock.predict(FOLD), atol=5e-3)


@pytest.mark.parametrize(("slow", "chosen"), [(False, "fast"), (True, "stock")])
def test_where_the_passes_are_timed_the_quicker_is_taken_and_recorded(monkeypatch, slow, chosen):
    """The CPU stands in for a GPU, and a clock that only one of the passes moves stands in for the time."""
    expected = fitter(f"model.fast={not slow}").predict(FOLD)
    now = [0.0]

    def forward_pass(module, fast):
        now.append(float(fast == slow))
        return nets.forward_pass(module, fast)

    def clock():
        now[0] += now[-1]
        return now[0]

    monkeypatch.setattr("mibci.models.deep.decoder.TIMED_DEVICES", ("cpu",))
    monkeypatch.setattr("mibci.models.deep.fast.choice.forward_pass", forward_pass)
    monkeypatch.setattr("mibci.models.deep.fast.choice.time", SimpleNamespace(perf_counter=clock))
    record = fitter().record(FOLD, "")
    assert (record.choices, record.probabilities) == ({"forward_pass": chosen}, expected.tolist())


def test_the_stopwatch_runs_in_the_trainers_precision_and_not_in_a_deterministic_fit(monkeypatch):
    seen = []

    def stopwatch(module, shape, device, precision, prepared):
        with precision():
            seen.append(torch.is_autocast_enabled("cpu"))
        return False

    monkeypatch.setattr("mibci.models.deep.decoder.TIMED_DEVICES", ("cpu",))
    monkeypatch.setattr("mibci.models.deep.decoder.fast_is_quicker", stopwatch)
    assert not fitter("trainer.precision=bf16-mixed", "trainer.max_epochs=1").fit(FOLD)[0].forward_pass.fast
    try:
        assert fitter("trainer.deterministic=true").fit(FOLD)[0].forward_pass.fast
    finally:
        torch.use_deterministic_algorithms(False)
    assert seen == [True]


@pytest.mark.parametrize("model", ["eegnet", "shallow"])
@pytest.mark.parametrize(("error", "chosen"), [(1, "fast"), (1.1, "stock"), (None, "stock")])
def test_a_fast_pass_that_is_wrong_or_fails_on_a_new_device_is_not_used(monkeypatch, model, error, chosen):
    """The CPU stands in for the device, and its products of matrices for those that the device gets wrong."""
    bmm = torch.bmm
    monkeypatch.setattr("mibci.models.deep.decoder.PROVEN_DEVICES", ())
    monkeypatch.setattr("mibci.models.deep.fast.choice._AGREED", {})
    monkeypatch.setattr(torch, "bmm", lambda *factors: bmm(*factors) * error)
    assert fitter(f"model={model}", "trainer.max_epochs=1").fit(FOLD)[0].choices["forward_pass"] == chosen


def test_a_network_with_a_fast_opening_block_trains_as_on_its_own_pass():
    fast, stock = (fitter("model=atcnet", "trainer.max_epochs=2", f"model.fast={flag}") for flag in ("true", "false"))
    record = fast.record(FOLD, "")
    assert record.choices == {"forward_pass": "fast"}
    np.testing.assert_allclose(record.probabilities, stock.predict(FOLD), atol=2e-3)


@pytest.mark.parametrize("step", ["training_step", "predict_step"])
def test_a_failed_fold_frees_its_trials(monkeypatch, step):
    served = []

    def fail(self, *_):
        served.extend(self.attached_data._served)
        assert all(batches._resident for batches in served)
        raise MemoryError

    monkeypatch.setattr(NetworkDecoder, step, fail)
    with pytest.raises(MemoryError):
        fitter().predict(FOLD)
    assert served
    assert not any(batches._resident for batches in served)


def test_the_trained_weights_give_the_same_output_in_braindecodes_class():
    decoder, data = fitter().fit(FOLD)
    stock = EEGNet(n_chans=6, n_outputs=2, n_times=256).eval()
    stock.load_state_dict(decoder.network.state_dict(), strict=True)
    x = torch.from_numpy(data.values(View(data.recipe))[FOLD.test])
    np.testing.assert_allclose(stock(x * decoder.scale).softmax(dim=1).detach(), decoder.predict_proba(data), atol=1e-5)


@pytest.mark.parametrize(("monitor", "choose"), [("valid_loss", np.argmin), ("valid_probability", np.argmax)])
def test_training_stops_after_its_patience_and_keeps_the_best_weights(monitor, choose):
    rule = ("early_stopping.patience=4", f"early_stopping.monitor={monitor}")
    decoder, data = fitter("model=shallow", "trainer.max_epochs=60", *rule, effect=0).fit(FOLD)
    best = choose([epoch[monitor] for epoch in decoder.history])
    assert len(decoder.history) == best + 1 + 4 < 60
    logits = decoder.eval()(torch.from_numpy(data.values(View(data.recipe))[FOLD.valid]))
    right = logits.softmax(dim=1).detach().numpy()[np.arange(8), data.labels[FOLD.valid]]
    kept = {"valid_loss": -np.log(right).mean(), "valid_probability": right.mean()}
    assert kept[monitor] == pytest.approx(decoder.history[best][monitor], rel=1e-4)


def test_without_early_stopping_the_validation_trials_are_trained_on():
    decoder, data = fitter("early_stopping=false").fit(FOLD)
    assert [(epoch["epoch"], "valid_loss" in epoch) for epoch in decoder.history] == [
        (1, False),
        (2, False),
        (3, False),
    ]
    assert sorted(row for batch in data.train_dataloader() for row in batch.rows.tolist()) == list(range(36))


@pytest.mark.parametrize(("schedule", "last"), [("cosine", 0), ("constant", 0.002)])
def test_the_schedule_ends_where_it_says(schedule, last):
    decoder, _ = fitter(f"model.schedule={schedule}").fit(FOLD)
    assert decoder.trainer.optimizers[0].param_groups[0]["lr"] == pytest.approx(last)


def test_the_seed_changes_the_network():
    assert not np.array_equal(fitter("seed=0").predict(FOLD), fitter("seed=1").predict(FOLD))


def test_trials_read_a_batch_at_a_time_give_the_same_network(monkeypatch):
    resident = fitter().predict(FOLD)
    monkeypatch.setattr("mibci.data.datamodule.device_room", lambda device: 0)
    np.testing.assert_array_equal(fitter().predict(FOLD), resident)


def test_units_and_offsets_do_not_matter_to_an_unfiltered_network():
    plain = fitter("preprocess.band=null")
    trials = plain.dataset.view(View(Preprocessing()))
    shifted = Arrays(X=8 * trials.values[:] + 4200, y=plain.dataset.labels, sfreq=128, channels=trials.layout.channels)
    changed = fitter("preprocess.band=null", dataset=Dataset(shifted))
    np.testing.assert_allclose(changed.predict(FOLD), plain.predict(FOLD), atol=2e-3)


@pytest.mark.parametrize("model", ["eegnet", "shallow"])
def test_mixed_precision_trains_to_nearly_the_same_network(model):
    full = fitter(f"model={model}", "model.drop_prob=0").predict(FOLD)
    mixed = fitter(f"model={model}", "model.drop_prob=0", "trainer.precision=bf16-mixed").predict(FOLD)
    np.testing.assert_allclose(mixed, full, atol=0.1)


def test_a_window_that_is_too_short_gets_the_shortest_that_works(cli):
    # A temporal kernel of 25 and a pool of 75 need 99 samples.
    outcome = cli("run", *TINY, "model=shallow", "data.tmax=1")
    assert outcome.status == 2
    assert "at least 99 samples" in outcome.err
    assert cli("run", *TINY, "model=shallow", f"data.tmax={0.5 + 99 / 128}", "trainer.max_epochs=1").status == 0


def test_a_network_that_the_fast_pass_does_not_cover_is_said_and_still_runs(cli, tmp_path):
    (tmp_path / "own_net.py").write_text("import braindecode.models as m\nclass Own(m.ShallowFBCSPNet): ...\n")
    settings = ("model=shallow", "model.network._target_=own_net.Own", "trainer.max_epochs=1", "protocol=holdout")
    outcome = cli("run", *TINY, "--config-dir", ".", *settings, "out=o")
    assert "braindecode's own forward pass, because Own is a subclass" in outcome.err
    assert set(stored("o")["status"]) == {"ok"}


def test_ctrl_c_in_a_fit_stops_the_sweep_and_sigterm_is_left_alone(cli, monkeypatch):
    before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    during = []

    def interrupted(*_):
        during.append(signal.getsignal(signal.SIGTERM))
        raise KeyboardInterrupt

    monkeypatch.setattr(NetworkDecoder, "training_step", interrupted)
    assert cli("run", *TINY, "model=eegnet").status == 130
    assert [signal.getsignal(signal.SIGINT), *during] == before


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_a_gpu_that_is_not_there_is_a_clear_error(cli, tmp_path):
    outcome = cli("run", *TINY, "model=eegnet", "trainer=gpu")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert "asks for a GPU" in outcome.err


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.parametrize("model", ["eegnet", "shallow"])
def test_a_gpu_trains_to_nearly_the_same_network(model):
    settings = (f"model={model}", "model.drop_prob=0")
    np.testing.assert_allclose(
        fitter(*settings, "trainer=gpu").predict(FOLD), fitter(*settings).predict(FOLD), atol=0.1
    )
