"""A run's hash names its folder, so a changed one would refit every stored study.

``a556159_hashes.json`` holds that release's, and ``hashes.json`` those of the choices that were added since.
"""

import json
from pathlib import Path

import pytest

from mibci.cli.options.jobs import read_request
from mibci.experiment.config import SHIPPED
from mibci.experiment.sweep import Sweep

GOLDEN = json.loads(Path(__file__).with_name("a556159_hashes.json").read_text())
RUNS = GOLDEN["runs"] | json.loads(Path(__file__).with_name("hashes.json").read_text())


def plans(overrides):
    return Sweep(read_request([*overrides.split(), "training=short"], False, []).jobs, quiet=True).plans


@pytest.mark.parametrize(("overrides", "hashes"), RUNS.items())
def test_a_run_keeps_its_hash(overrides, hashes):
    assert [plan.hash for plan in plans(overrides)] == hashes


@pytest.mark.parametrize("overrides", ["model=csp_lda", "model=cca", "model=feature_bank model/classifier=dbn"])
def test_a_model_that_is_no_network_keeps_its_hash_under_any_training(overrides):
    for more in ([], ["training=long", "pretrain=other_subjects"]):
        jobs = read_request([*overrides.split(), *more], False, []).jobs
        assert [plan.hash for plan in Sweep(jobs, quiet=True).plans] == RUNS[overrides]


@pytest.mark.parametrize(("overrides", "seeds"), GOLDEN["seeds of the first and last fold"].items())
def test_a_fold_keeps_its_seed(overrides, seeds):
    folds = plans(overrides)[0].folds
    assert [fold.seed(0) for fold in (folds[0], folds[-1])] == seeds


@pytest.mark.parametrize("group", ["model", "protocol"])
def test_every_shipped_choice_is_pinned(group):
    pinned = {overrides.split()[0] for overrides in RUNS}
    assert {f"{group}={path.stem}" for path in SHIPPED.glob(f"{group}/*.yaml")} <= pinned
