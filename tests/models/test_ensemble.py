import numpy as np
import pytest
from studies import TINY, job, stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.experiment.fitting import Fitter
from mibci.experiment.plan import Plan
from mibci.experiment.sweep import open_dataset


def test_it_is_the_weighted_mean_of_its_members_run_alone(cli):
    members = "model.members=[csp_lda,{model:ts_lr,C:0.1,weight:3,preprocess.band:[10,16],preprocess.channels:[C3,C4]}]"
    runs = {
        "both": ("model=ensemble", members),
        "csp": ("model=csp_lda",),
        "ts": ("model=ts_lr", "model.C=0.1", "preprocess.band=[10,16]", "preprocess.channels=[C3,C4]"),
    }
    assert [cli("run", *TINY, *settings, f"out={out}").status for out, settings in runs.items()] == [0, 0, 0]
    both, csp, ts = (stored(out, "predictions")["p_left_hand"] for out in runs)
    np.testing.assert_allclose(both, (csp + 3 * ts) / 4)


def test_members_keep_their_own_band_unless_the_user_sets_one():
    def bands(*settings):
        chosen = job("model=ensemble", "model.members=[csp_lda,eegnet]", *settings)
        return [chosen.recipe.band, *(recipe.band for _, recipe in chosen.make_decoder().parts(chosen.recipe))]

    assert bands() == [(0.5, 40), (8, 30), (0.5, 40)]
    assert bands("preprocess.band=[8,20]") == [(8, 20)] * 3


def test_the_slow_waveform_model_reads_a_planted_deflection():
    y = np.arange(80) % 2
    x = 10 * np.random.default_rng(0).standard_normal((80, 3, 256)) + 8 * y[:, None, None] * np.sin(np.arange(256) / 20)
    study = Fitter(job("model=ensemble", "model.members=[waveform_lr]"), Dataset(Arrays(X=x, y=y, sfreq=128)))
    assert (
        study.predict(Fold("fixed", 0, np.arange(60), np.arange(0), np.arange(60, 80))).argmax(axis=1).tolist()
        == [0, 1] * 10
    )


def test_a_network_named_twice_is_trained_from_two_seeds():
    chosen = job(*TINY, "model=ensemble", "model.members=[eegnet,eegnet]", "trainer.max_epochs=1")
    plan = Plan(chosen, open_dataset(chosen))
    first, second = (member.history for member, _ in plan.fitter.fit(plan.folds[0])[0].parts(chosen.recipe))
    assert first[0]["train_loss"] != second[0]["train_loss"]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ("[]", "must list"),
        ("[csp_ld]", "Did you mean csp_lda"),
        ("[ensemble]", "itself"),
        ("[{model:mdm,C:1}]", "member mdm"),
    ],
)
def test_bad_members_are_refused(cli, members, message):
    outcome = cli("run", *TINY, "model=ensemble", f"model.members={members}")
    assert outcome.status == 2
    assert message in outcome.err
