"""What the user's YAML files hold is passed on as it was meant, or refused."""

import pytest
from omegaconf import OmegaConf

from mibci.cli.options.jobs import read_request
from mibci.errors import InputError
from mibci.experiment.config.catalog import Catalog

MODULE = """\
from mibci.models import NetworkDecoder

class Child(NetworkDecoder):
    def __init__(self, **kwargs):
        self.given = dict(kwargs)
        kwargs.pop("shrinkage", None)
        super().__init__(**kwargs)

class Closed(NetworkDecoder):
    def __init__(self, network):
        super().__init__(network)

def make(**kwargs):
    return Child(**kwargs)
"""
NETWORK = "width: 3\nnetwork: {_target_: torch.nn.Linear, _partial_: true, out_features: '${model.width}'}\n"


def jobs(folder, *overrides):
    return read_request(overrides, True, [folder]).jobs


@pytest.fixture
def model(lab):
    lab("lab_decoders.py", MODULE)
    return lambda target, text: lab("model/mine.yaml", f"_target_: lab_decoders.{target}\n{NETWORK}{text}")


@pytest.mark.parametrize("target", ["Child", "make"])
def test_kwargs_get_the_keys_of_their_own_file_but_no_short_name_or_key_of_the_runner(model, target):
    folder = model(target, "lr: 0.05\nshrinkage: 0.5\npreprocess: {band: [1, 30]}\nsearch: {}")
    (job,) = jobs(folder, "model=mine", "model.shrinkage=0.25")
    decoder = job.make_estimator()
    assert (decoder.lr, decoder.given["shrinkage"], set(decoder.given)) == (0.05, 0.25, {"network", "lr", "shrinkage"})
    assert set(job.settings["model"]) == {"_target_", "network", "lr", "shrinkage"}


@pytest.mark.parametrize("chosen", [["model=mine"], ["model=ensemble", "model.members=[mine]"]])
def test_a_key_of_the_models_own_file_is_refused_though_another_model_has_it(model, chosen):
    with pytest.raises(InputError, match=r"model\.lr is not a setting"):
        jobs(model("Closed", "lr: 0.05"), *chosen)


def test_an_experiments_key_still_goes_only_to_the_models_that_have_it(model, lab):
    model("Child", "")
    folder = lab("experiment/pilot.yaml", "model: {n_filters: 4}")
    csp, mine = jobs(folder, "experiment=pilot", "model=csp_lda,mine")
    assert (csp.config["model"]["n_filters"], set(mine.make_estimator().given)) == (4, {"network"})


@pytest.mark.parametrize(("line", "is_named"), [("", False), ("n_filters: 2\n", True)])
def test_an_inherited_short_name_may_fall_idle_but_setting_it_is_then_named(lab, capsys, line, is_named):
    folder = lab("model/mine.yaml", f"defaults: [csp_lda, _self_]\n{line}steps: {{spatial: {{n_filters: 4}}}}")
    assert jobs(folder, "model=mine")[0].config["model"]["steps"]["spatial"]["n_filters"] == 4
    assert ("model.n_filters has no effect" in capsys.readouterr().err) == is_named


def test_a_plain_lightning_module_with_kwargs_gets_its_files_keys(lab):
    lab(
        "lab_modules.py", "import lightning\nclass Open(lightning.LightningModule):\n def __init__(self, **kwargs): ..."
    )
    (job,) = jobs(lab("model/mine.yaml", "_target_: lab_modules.Open\nlr: 0.05\nscale: 2"), "model=mine")
    assert job.settings["model"] == {"_target_": "lab_modules.Open", "lr": 0.05, "scale": 2}


def test_keys_that_a_replaced_target_does_not_take_are_named(model, capsys):
    jobs(model("Child", "lr: 0.05"), "model=mine", "model._target_=lab_decoders.Closed")
    assert "does not take model.lr" in capsys.readouterr().err


def test_names_stay_text_and_numbers_stay_numbers(lab):
    text = "subjects: [010, 011, 1.10]\nevents: {01: yes, 2: no, on: 1e3}\ntmax: 3.50\nreject: 1e2\ninclude_end: yes"
    lab("data/mine.yaml", f"defaults: [files, _self_]\n{text}")
    folder = lab("experiment/pilot.yaml", "tags: [007]\nnotes: no\npreprocess: {channels: [01, ON]}")
    (job,) = jobs(folder, "data=mine", "experiment=pilot", "train_data=mine", "protocol=cross_dataset")
    for data in (job.config["data"], job.config["train_data"]):
        assert (data["subjects"], data["events"]) == (["010", "011", "1.10"], {"01": "yes", 2: "no", "on": "1e3"})
        assert (data["tmax"], data["reject"], data["include_end"]) == (3.5, 100.0, True)
    assert [job.config["tags"], job.config["notes"], job.config["preprocess"]["channels"]] == [
        ["007"],
        "no",
        ["01", "ON"],
    ]


def test_names_stay_text_in_an_experiments_sweep(lab):
    folder = lab("experiment/pilot.yaml", "hydra: {sweeper: {params: {data.subjects: [010], early_stopping: no}}}")
    (job,) = jobs(folder, "experiment=pilot")
    assert (job.config["data"]["subjects"], job.config["early_stopping"]) == (["010"], False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tmin: 0\ntmin: 1", r"mine\.yaml gives tmin twice, in lines 2 and 3"),
        ("events: {1: left, 1: right}", "gives 1 twice"),
        ("events:\n\t1: left", r"mine\.yaml is not valid YAML: .* line 3"),
        ("subjects: {1, 2}", "data.subjects holds a map"),
        ("exclude: [Fp1: bad]", "data.exclude holds a map"),
    ],
)
def test_a_repeated_key_and_a_map_for_a_list_are_refused(lab, text, message):
    with pytest.raises(InputError, match=message):
        jobs(lab("data/mine.yaml", f"defaults: [files, _self_]\n{text}"), "data=mine")


@pytest.mark.parametrize("experiment", ["emotion_tuned", "best_calibrated", "moabb_parity"])
def test_files_are_composed_as_hydra_composes_them(experiment):
    catalog = Catalog()
    expected = OmegaConf.to_container(catalog.load({"experiment": experiment}))
    del expected["hydra"]
    catalog.compose({"experiment": experiment, "data": "simulated"})  # Nothing of this may stay behind.
    assert repr(catalog.compose({"experiment": experiment}).config) == repr(expected)


def test_a_folder_that_is_named_like_a_key_is_no_group(lab):
    folder = lab("out/results.csv", "")
    assert jobs(folder, "out=here")[0].config["out"] == "here"


def test_an_installed_packages_files_are_found_and_stay_out_of_the_stored_command(lab, monkeypatch):
    folder = lab("model/theirs.yaml", "defaults: [csp_lda, _self_]\nn_filters: 2")
    monkeypatch.setattr("mibci.plugins.installed_folders", lambda: (folder,))
    (job,) = read_request(["model=theirs"], False, []).jobs
    assert (job.config["model"]["n_filters"], job.config_folders) == (2, ())
