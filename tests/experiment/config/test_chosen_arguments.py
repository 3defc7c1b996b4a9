import pytest

from mibci.cli.options.jobs import read_request
from mibci.errors import InputError

MODULE = """\
from mibci.models.base import Estimator

class Trained(Estimator):
    argument_kinds = {"optimizer": "map"}
    def __init__(self, optimizer=None): ...

class Hinged(Estimator):
    def __init__(self, loss="hinge"): ...
"""
SLOW = {"_target_": "torch.optim.SGD", "_partial_": True, "lr": 0.001}
QUICK = {"_target_": "torch.optim.Adam", "_partial_": True}


@pytest.fixture
def models(lab):
    lab("lab_models.py", MODULE)
    lab("model/trained.yaml", "_target_: lab_models.Trained")
    lab("model/preset.yaml", "_target_: lab_models.Trained\noptimizer: slow")
    lab("model/hinged.yaml", "_target_: lab_models.Hinged\nloss: huber")
    lab("model/optimizer/slow.yaml", "_target_: torch.optim.SGD\n_partial_: true\nlr: 0.001")
    folder = lab("model/optimizer/quick.yaml", "_target_: torch.optim.Adam\n_partial_: true")
    return lambda *overrides: [job.config["model"] for job in read_request(overrides, True, [folder]).jobs]


@pytest.mark.parametrize("key", ["model/optimizer", "model.optimizer"])
def test_an_optimizer_is_chosen_without_a_defaults_list_and_before_its_keys_are_set(models, key):
    found = models("model=trained", "model.optimizer.weight_decay=0.5", f"{key}=slow,quick")
    assert [model["optimizer"] for model in found] == [SLOW | {"weight_decay": 0.5}, QUICK | {"weight_decay": 0.5}]


@pytest.mark.parametrize("key", ["model/optimizer", "model.optimizer"])
def test_a_model_without_an_optimizer_is_left_alone_with_a_warning(models, key, capsys):
    assert "optimizer" not in models("model=csp_lda", f"{key}=slow")[0]
    assert "has no effect" in capsys.readouterr().err


def test_a_models_file_and_an_ensembles_member_choose_by_name(models):
    assert models("model=preset", "model.optimizer.lr=0.1")[0]["optimizer"] == SLOW | {"lr": 0.1}
    members = models("model=ensemble", "model.members=[preset,{model:trained,optimizer:quick}]")[0]["members"]
    assert [member["decoder"]["optimizer"] for member in members.values()] == [SLOW, QUICK]


def test_a_class_that_takes_its_loss_as_a_word_gets_the_word(models):
    assert [model["loss"] for model in models("model=hinged") + models("model=hinged", "model.loss=l2")] == [
        "huber",
        "l2",
    ]


@pytest.mark.parametrize(
    ("argument", "message"),
    [("model.optimizer.lr=0.1", "no optimizer is chosen"), ("model.optimizer=slo", "Did you mean slow")],
)
def test_a_mistaken_optimizer_is_named(models, argument, message):
    with pytest.raises(InputError, match=message):
        models("model=trained", argument)
