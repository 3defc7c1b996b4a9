"""The published weights are not used. Each checkpoint here is a small random network, saved in the published form."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from braindecode import models
from studies import job

from mibci.bundle import load_bundle, save_bundle
from mibci.bundle.export import fit_bundle, whole_fold
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays, PhysioNet
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.models.deep.names import describe, rebuild
from mibci.models.deep.pretrained.corpora import seen_data_remarks
from mibci.models.deep.pretrained.montage import channel_info
from mibci.models.deep.zoo import braindecode_network

hub = pytest.importorskip("huggingface_hub")
safetensors = pytest.importorskip("safetensors.torch")
pytestmark = pytest.mark.filterwarnings("ignore")

CHANNELS = ["F3", "F4", "T7", "C3", "Cz", "C4", "P7", "P3", "Ear"]
BENDR = {"encoder_h": 16, "contextualizer_hidden": 16, "transformer_layers": 1, "transformer_heads": 2}
JEPA = {"transformer__num_encoder_layers": 1, "transformer__num_decoder_layers": 1}
EEGPT = {"embed_dim": 16, "depth": 1, "num_heads": 2, "chan_proj_type": "none", "return_encoder_output": True}
EEGPT_CHANNELS = channel_info(models.eegpt.EEGPT_CHANNELS, 250)
SAVED = {
    "cbramod": lambda: models.CBraMod(n_layer=1, dim_feedforward=16, return_encoder_output=True),
    "labram": lambda: models.Labram(n_chans=128, n_times=3000, n_outputs=0, num_layers=1, mlp_ratio=0.1),
    "bendr": lambda: models.BENDR(n_chans=20, final_layer=False, **BENDR),
    "signal_jepa": lambda: models.SignalJEPA(sfreq=128, channel_embedding="pretrain_aligned", **JEPA),
    "biot": lambda: models.BIOT(n_chans=18, n_times=2000, n_outputs=5, embed_dim=32, num_heads=2, num_layers=1),
    "eegpt": lambda: models.EEGPT(chs_info=EEGPT_CHANNELS, n_times=1000, sfreq=250, **EEGPT),
    "luna": lambda: models.LUNA(n_outputs=0, depth=1, embed_dim=16),
    "reve": lambda: models.REVE(n_chans=2, n_times=200, n_outputs=7, embed_dim=32, freqs=2, depth=1, heads=2),
}


@pytest.fixture(autouse=True)
def offline(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("positions")
    places = {item["ch_name"]: item["loc"][:3].tolist() for item in channel_info(CHANNELS[:-1], 200)}
    (folder / "reve_positions.json").write_text(json.dumps(places))
    monkeypatch.setenv("REVE_POSITIONS_PATH", str(folder))
    monkeypatch.setattr(hub, "hf_hub_download", lambda *_, **__: pytest.fail("It asked the hub."))


def network(name, channels=CHANNELS, n_times=500, sfreq=200, **arguments):
    return braindecode_network(name, len(channels), 2, n_times, sfreq, channels, **arguments).eval()


def given_to(module, layer, x):
    seen = []
    layer.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    module(x)
    return seen[0]


@pytest.mark.parametrize("model", SAVED)
def test_a_published_form_is_loaded_trained_and_exported_on_an_ordinary_montage(model, tmp_path):
    saved = SAVED[model]()
    saved.save_pretrained(tmp_path / "weights")
    x = 20 * np.random.default_rng(0).standard_normal((8, len(CHANNELS), 400))
    dataset = Dataset(Arrays(X=x, y=[0, 1] * 4, sfreq=160, channels=CHANNELS))
    settings = (f"model.pretrained={tmp_path / 'weights'}", "model.freeze_trunk=true", "early_stopping=false")
    asked = job(f"model={model}", *settings, "trainer.max_epochs=1")
    decoder, data = Fitter(asked, dataset).fit(replace(whole_fold(asked, dataset), test=np.arange(8)))

    before, after = saved.state_dict(), dict(decoder.network.named_parameters())
    trunk = [key for key in after if "final_layer" not in key and key != "temporal_embedding"]
    assert len(trunk) > 5
    for key in trunk:
        torch.testing.assert_close(after[key], before[key], msg=key, atol=0.5 * ("pos_encoder_spat" in key), rtol=0)
    assert {key.split(".")[0] for key in after if after[key].requires_grad} == {"final_layer"}

    save_bundle(fit_bundle(asked, dataset=dataset), tmp_path / "bundle")
    (part,) = load_bundle(tmp_path / "bundle").model.parts
    found = part.predictor.probabilities(dataset.view(part.view).values[:])
    np.testing.assert_allclose(found, decoder.predict_proba(data), atol=1e-4)


def test_labram_gives_what_braindecodes_own_loading_gives_with_channel_names(tmp_path):
    models.Labram(n_chans=128, n_times=3000, n_outputs=2, num_layers=1, init_scale=10).save_pretrained(tmp_path)
    theirs, x = models.Labram.from_pretrained(tmp_path).eval(), torch.randn(2, 3, 3000)
    ours = network("Labram", ["C4", "Ear", "Cz"], 3000, pretrained=str(tmp_path))
    torch.testing.assert_close(ours(x), theirs(x[:, [0, 2]], ch_names=["C4", "CZ"]))
    assert "does not read them: Ear" in ours.remarks[0]


def test_biot_gets_bipolar_derivations_each_scaled_by_its_95th_percentile():
    ours, x = network("BIOT", options={"num_layers": 1}, bipolar=True, normalise="percentile"), torch.randn(1, 9, 500)
    given, pair = given_to(ours, ours.encoder, x)[0], (x[0, 0] - x[0, 3]).numpy()
    np.testing.assert_allclose(given[9], pair / np.percentile(abs(pair), 95), atol=1e-5)  # The tenth is F3-C3.
    assert given.any(dim=1).nonzero().flatten().tolist() == [2, 9, 10, 13]
    assert "zeros for FP1-F7" in ours.remarks[0]


def test_bendr_gets_its_own_channels_in_its_own_order_between_minus_one_and_one():
    ours, x = network("BENDR", ["P7", "F3"], options=BENDR, normalise="range"), torch.randn(1, 2, 500)
    given = given_to(ours, ours.encoder, x)[0]
    torch.testing.assert_close(given[[12, 3]], 2 * (x[0] - x.min()) / (x.max() - x.min()) - 1)  # P7 is its T5.
    assert given.any(dim=1).sum() == 2


def test_an_interpolated_class_takes_its_plain_classs_weights_and_can_be_rebuilt(tmp_path):
    saved = SAVED["bendr"]()
    saved.save_pretrained(tmp_path)
    ours, x = network("InterpolatedBENDR", pretrained=str(tmp_path)), torch.randn(2, 9, 500)
    assert all(torch.equal(value, ours.state_dict()[key]) for key, value in saved.state_dict().items())
    again = rebuild(*describe(ours, None, None)).eval()
    again.load_state_dict(ours.state_dict())
    torch.testing.assert_close(again(x), ours(x))


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("BDTCN", {"base_tcn.final_layer.fc.weight", "base_tcn.final_layer.fc.bias"}),
        ("SSTDPN", {"proto_sep", "proto_cpt"}),
    ],
)
def test_a_frozen_trunk_leaves_a_head_to_train_whatever_it_is_called(name, head, tmp_path):
    getattr(models, name)(n_chans=9, n_times=500, n_outputs=3).save_pretrained(tmp_path)
    ours = network(name, pretrained=str(tmp_path), freeze_trunk=True)
    assert {key for key, weight in ours.named_parameters() if weight.requires_grad} == head


@pytest.mark.parametrize("file", ["LUNA_large.safetensors", "weights.pt"])
def test_a_file_without_a_config_is_built_from_the_options_and_is_part_of_the_hash(file, tmp_path):
    options, path = {"depth": 1, "embed_dim": 16}, tmp_path / file
    save = safetensors.save_file if file.endswith("safetensors") else torch.save
    weights = {key.replace("temperature", "temparature"): x + 1 for key, x in SAVED["luna"]().state_dict().items()}
    save(weights, path)
    for source, more in ((path, {}), (tmp_path, {"filename": file})):
        ours = network("LUNA", pretrained=str(source), options=options | more)
        assert torch.equal(ours.cross_attn.temperature, weights["cross_attn.temparature"])
    with pytest.raises(InputError, match=r"lacks blocks\.1"):
        network("LUNA", pretrained=str(path), options=options | {"depth": 2})
    assert "at random" in str(
        network("LUNA", pretrained=str(path), options=options | {"depth": 2, "strict": False}).remarks
    )
    before = job("model=luna", f"model.pretrained={path}").settings
    save({key: x + 1 for key, x in weights.items()}, path)
    assert job("model=luna", f"model.pretrained={path}").settings != before


@pytest.mark.parametrize("source", ["weights.pt", "models/weights.safetensors", "./a/b", "/a/b", "weights"])
def test_a_missing_path_is_not_looked_up_on_the_hub(source):
    with pytest.raises(InputError, match="does not exist"):
        network("EEGNet", pretrained=source)


def test_a_hub_name_is_fetched_with_its_options(tmp_path, monkeypatch):
    saved, asked = models.EEGNet(n_chans=9, n_times=500, n_outputs=2, F1=2).eval(), []
    saved.save_pretrained(tmp_path)
    monkeypatch.setattr(hub, "hf_hub_download", lambda name, file, **options: asked.append(options) or tmp_path / file)
    ours, x = network("EEGNet", pretrained="lab/net", options={"revision": "v2"}), torch.randn(2, 9, 500)
    torch.testing.assert_close(ours(x), saved(x))
    assert asked == [{"revision": "v2"}] * 2


def test_weights_that_belong_to_channels_are_refused_for_others(tmp_path):
    models.EEGNet(chs_info=channel_info(CHANNELS[::-1], 200), n_times=500, n_outputs=2).save_pretrained(tmp_path)
    with pytest.raises(InputError, match="in another order"):
        network("EEGNet", pretrained=str(tmp_path))


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ("model=eegpt", True),
        ("model=labram", True),
        ("model=cbramod", False),
        ("model=eegpt model.pretrained=null", False),
    ],
)
def test_scoring_on_the_pretraining_data_is_warned_of_under_any_name(settings, warned):
    maker = job(*settings.split()).make_estimator()._architecture[0]
    assert bool(seen_data_remarks(maker, PhysioNet(name="ours"))) == warned


def test_the_run_and_its_notes_say_what_was_left_out_and_what_was_seen(cli, real_data, tmp_path):
    SAVED["eegpt"]().save_pretrained(tmp_path / "weights")
    data = ("data=physionet", f"data.root={real_data}/eegmmidb", "data.subjects=[1]", "data.tmax=1.5")
    quick = ("protocol=holdout", "trainer.max_epochs=1", "preprocess.channels=[C3,C4,Iz]", "out=o")
    outcome = cli("run", "model=eegpt", f"model.pretrained={tmp_path / 'weights'}", *data, *quick)
    assert outcome.status == 0
    assert "pretrained on physionet" in outcome.err
    assert "does not read them: Iz" in outcome.err
