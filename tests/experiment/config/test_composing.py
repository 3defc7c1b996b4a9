import inspect
import json

import pytest
from lightning.pytorch import Trainer
from studies import TINY, job, run_folders, stored

from mibci.cli.options.jobs import read_request
from mibci.errors import InputError
from mibci.experiment.config import SHIPPED, keys

OWN_MODEL = """\
_target_: mibci.models.ClassicalDecoder
n_filters: 6
steps:
  spatial:
    _target_: mibci.models.classical.CSP
    n_filters: ${model.n_filters}
  classifier: {_target_: sklearn.linear_model.LogisticRegression}
"""


def jobs(*overrides, folders=()):
    return read_request(overrides, True, folders).jobs


def write(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)


def test_the_trainers_arguments_are_read_as_lightning_has_them():
    assert keys.trainer_arguments() == list(inspect.signature(Trainer).parameters)


def test_each_model_brings_its_band_and_what_the_user_sets_wins():
    assert [j.recipe.band for j in jobs("model=csp_lda,eegnet")] == [(8, 30), (0.5, 40)]
    assert [j.recipe.band for j in jobs("model=csp_lda,eegnet", "preprocess.band=[4,38]")] == [(4, 38)] * 2
    assert job("preprocess.band=null").recipe.band is None


@pytest.mark.parametrize("plus", ["", "+", "++"])
def test_a_valid_key_works_with_or_without_a_plus_and_an_unknown_one_never(plus):
    settings = (
        "model=csp_svm",
        "seed=0",
        "trainer.gradient_clip_val=1",
        "model.steps.classifier.tol=0.5",
        "tune=optuna",
    )
    config = job(*(plus + text for text in settings)).config
    assert (config["trainer"]["gradient_clip_val"], config["model"]["steps"]["classifier"]["tol"]) == (1, 0.5)
    with pytest.raises(InputError, match=r"Did you mean trainer\.max_epochs"):
        job(f"{plus}trainer.max_epoch=3")


def test_a_key_reaches_the_jobs_that_have_it():
    made = jobs("model=csp_lda,eegnet", "protocol=holdout,cross_subject", "model.fast=false", "protocol.n_folds=2")
    found = [(j.config["model"].get("fast"), j.config["protocol"].get("n_folds")) for j in made]
    assert found == [(None, None), (None, 2), (False, None), (False, 2)]


def test_a_map_replaces_the_one_in_a_file(tmp_path):
    write(tmp_path, "data/lab.yaml", "defaults: [physionet, _self_]\nevents: {T0: rest, T1: left}\n")
    (only,) = jobs("data=lab", "+data.events={T1:l,2.0:1}", folders=[tmp_path])
    assert only.make_source().epoching.events == {"T1": "l", "2": "1"}


def test_the_users_own_yaml_and_module_are_found(cli, tmp_path):
    write(
        tmp_path, "lab/model/mine.yaml", OWN_MODEL.replace("sklearn.linear_model.LogisticRegression", "my_steps.Mine")
    )
    write(tmp_path, "lab/my_steps.py", "from sklearn.linear_model import LogisticRegression as Mine\n")
    assert cli("run", *TINY, "--config-dir", "lab", "model=mine", "model.n_filters=2", "out=o").status == 0
    assert set(stored("o")["model"]) == {"mine"}
    settings = json.loads((run_folders("o")[0] / "run.json").read_text())["settings"]
    assert settings["model"]["steps"]["spatial"]["n_filters"] == 2


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("model/mine", OWN_MODEL + "covariancee: oas\n", "Did you mean model.covariance"),
        ("model/mine", OWN_MODEL + "preprocess: {bnad: [1, 2]}\n", "model.preprocess.bnad is not a setting"),
        ("model/mine", OWN_MODEL.replace("LogisticRegression", "Logistic"), "cannot be built"),
        ("model/mine", OWN_MODEL + "covariance: ${model.nothing}\n", "model.nothing"),
        ("model/mine", "_target_: sklearn.svm.SVC\n", "makes a SVC"),
        ("model/mine", "steps: [unclosed\n", "mine.yaml"),
        ("model/mine", "", "no _target_"),
        ("model/eegnet", OWN_MODEL, "Rename it"),
        ("experiment/mine", "# @package _global_\nbatchsize: 8\n", "Did you mean batch_size"),
        ("experiment/mine", "# @package _global_\ntrainer: {max_epoch: 8}\n", "Did you mean trainer.max_epochs"),
    ],
)
def test_a_mistake_in_the_users_yaml_is_named(cli, tmp_path, name, text, message):
    write(tmp_path, f"lab/{name}.yaml", text)
    outcome = cli("run", *TINY, "--config-dir", "lab", name.replace("/", "="))
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize("name", sorted(path.stem for path in SHIPPED.glob("experiment/*.yaml")))
def test_every_shipped_experiment_composes_into_distinct_jobs(name):
    made = read_request([f"experiment={name}"], False, []).jobs
    assert len({json.dumps(j.settings) for j in made}) == len(made)


@pytest.mark.parametrize("start", ["", "# @package _global_\n", "\ufeff# @package _global_\r\n", "# Ours.\n"])
def test_an_experiment_file_needs_no_header(tmp_path, start):
    write(tmp_path, "experiment/pilot.yaml", f"{start}defaults:\n  - override /protocol: holdout\nseed: 7\n")
    (only,) = jobs("experiment=pilot", folders=[tmp_path])
    assert (only.protocol, only.config["seed"]) == ("holdout", 7)


def test_the_command_line_wins_over_an_experiments_sweep():
    assert len(jobs("experiment=physionet_full")) == 4 * 2 * 3
    narrowed = jobs("experiment=physionet_full", "model=eegnet", "seed=7")
    assert [(j.model, j.config["seed"]) for j in narrowed] == [("eegnet", 7)] * 2
