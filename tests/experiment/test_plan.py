import shutil

import pytest
from studies import TINY, job

from mibci.experiment.plan import Plan
from mibci.experiment.sweep import open_dataset


def run_hash(*overrides):
    chosen = job(*overrides)
    return Plan(chosen, open_dataset(chosen)).hash


def test_every_setting_that_can_change_a_prediction_changes_the_hash():
    changes = [
        *("seed=0", "seed=1", "split_seed=1", "data.effect=0.1", "data.seed=1", "data.subjects=[1]", "data.tmin=0"),
        *("data.tmax=3", "data.reject=500", "data.exclude=[Cz]", "data.window=1", "data.include_end=true"),
        *("data.events={right_hand:right_hand,left_hand:left_hand}", "preprocess.band=[8,30]", "preprocess.order=2"),
        *("preprocess.band=null", "preprocess.notch=50", "preprocess.reference=average", "preprocess.sfreq=100"),
        *("preprocess.channels=[C3,C4]", "protocol.n_folds=3", "protocol.shuffle=true", "protocol.valid_fraction=0.3"),
        *("model.lr=0.1", "model.F1=4", "model.network.pool_mode=max", "model.fast=false", "batch_size=8"),
        *("early_stopping=false", "early_stopping.patience=2", "trainer.max_epochs=2", "trainer.precision=bf16-mixed"),
        *("tune=optuna", "align=euclidean", "align=riemann", "model.augment.noise=0.1", "preprocess.span=[1,2]"),
        *("training=short", "training=long", "training.min_steps=9", "early_stopping=true", "pretrain=other_subjects"),
    ]
    assert len({run_hash(*TINY, "model=eegnet", change) for change in changes}) == len(changes)


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        (
            "eegnet",
            [
                "out=x",
                "logger=wandb",
                "shard=1/2",
                "workers=1",
                "hydra/launcher=joblib",
                "trainer.enable_progress_bar=true",
            ],
        ),
        ("eegnet", ["data.subjects=[2,1]", "preprocess.band=[0.5,40.0]", "model.warmup=0", "model.n_filters=2"]),
        ("csp_lda", ["trainer.max_epochs=1", "batch_size=4", "early_stopping=false", "model.fast=false"]),
        ("csp_lda", ["model.search.n_filters={choices:[2]}", "model.n_filters=6", "data.tmin=0.50"]),
    ],
)
def test_no_other_setting_does(model, changes):
    assert run_hash(*TINY, f"model={model}", *changes) == run_hash(*TINY, f"model={model}")


def test_the_hash_follows_the_content_of_files_and_not_their_place(tmp_path):
    (tmp_path / "first/S001").mkdir(parents=True)
    (tmp_path / "first/S001/S001R04.edf").write_bytes(b"old")
    shutil.copytree(tmp_path / "first", tmp_path / "second")
    first, second = (("data=physionet", f"data.root={tmp_path / name}") for name in ("first", "second"))
    assert run_hash(*first) == run_hash(*second)
    (tmp_path / "second/S001/S001R04.edf").write_bytes(b"new")
    assert run_hash(*first) != run_hash(*second)
