from pathlib import Path

import numpy as np
import pytest
from studies import TINY, job, stored

from mibci.bundle.export import fit_bundle
from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.experiment.fitting import Fitter

pytest.importorskip("optuna")

TUNE = ("tune=optuna", "tune.n_trials=4", "tune.n_folds=2")
FOLD = Fold("fixed", 0, np.arange(0, 32), np.arange(32, 40), np.arange(40, 60))


def tuned(x, y, *overrides):
    return Fitter(job(*TUNE, *overrides), Dataset(Arrays(X=x, y=y, sfreq=128))).record(FOLD, "")


def test_the_search_sees_nothing_of_the_test_trials():
    x, y = 10 * np.random.default_rng(0).standard_normal((60, 6, 128)), np.arange(60) % 2
    changed_x, changed_y = x.copy(), y.copy()
    changed_x[FOLD.test], changed_y[FOLD.test] = x[:20] * 3, 1 - y[FOLD.test]
    first, second = tuned(x, y), tuned(changed_x, changed_y)
    assert first.tuned
    assert (first.tuned, first.inner_score) == (second.tuned, second.inner_score)


def test_the_search_finds_the_setting_that_works_and_the_fold_is_fitted_with_it():
    # One class is of middling power, and the other is weak or strong: no line separates them.
    y = np.arange(60) % 2
    gain = np.where(y == 0, 1, np.where(np.arange(60) % 4 == 1, 0.2, 5))
    x = 10 * np.random.default_rng(0).standard_normal((60, 1, 256)) * gain[:, None, None]
    record = tuned(x, y, "model=csp_svm", "model.search={kernel:{choices:[linear,rbf]}}")
    assert (record.tuned, record.y_pred) == ({"kernel": "rbf"}, record.y_true)


@pytest.mark.parametrize("model", ["csp_lda", "csp_svm", "eegnet", "shallow"])
def test_each_core_model_has_a_space_and_stores_its_choice_for_each_fold(cli, model):
    quick = ("data.subjects=[1]", "protocol.n_folds=2", "trainer.max_epochs=1", "tune.n_trials=2")
    assert cli("run", *TINY, *TUNE, *quick, f"model={model}", "out=o").status == 0
    space = set(job(f"model={model}").config["model"]["search"])
    assert stored("o", "tuning").groupby("fold")["setting"].agg(set).tolist() == [space, space]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.search.n_filter={choices:[2]}", "Did you mean model.n_filters"),
        ("model.search.shrinkage={low:0.0,high:2.0}", "from 0 to 1"),
        ("model.search.shrinkage=[0,1]", "not a range or a choice"),
        ("model.search=null", "nothing to tune"),
        ("tune.band=[8,30]", "must list candidates"),
        ("tune.band=[[8,30],[8,300]]", "candidate [8,300] of tune.band"),
        ("tune.span=[[0,9]]", "candidate [0,9] of tune.span"),
        ("tune.channels=[[C3,C44]]", "no channel C44"),
        ("tune.n_folds=50", "tune.n_folds=50 is too many"),
    ],
)
def test_a_bad_space_is_refused_before_any_fit(cli, tmp_path, setting, message):
    outcome = cli("run", *TINY, *TUNE, setting)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert message in outcome.err


@pytest.fixture(scope="module")
def planted():
    """Simulated: the class is in C4 alone, at 22 Hz, in the second of two seconds."""
    y, times = np.arange(60) % 2, np.arange(256) / 128
    x = 10 * np.random.default_rng(0).standard_normal((60, 3, 256))
    x[y == 1, 2] += 8 * np.sin(2 * np.pi * 22 * times) * (times > 1.2)
    return Dataset(Arrays(X=x, y=y, sfreq=128, channels=["C3", "Cz", "C4"]))


@pytest.mark.parametrize(
    ("key", "wrong", "right"),
    [("band", [8, 13], [18, 26]), ("span", [0, 0.9], [1, 2]), ("channels", ["C3", "Cz"], ["Cz", "C4"])],
)
def test_the_search_finds_the_planted_input_and_the_bundle_uses_it(planted, key, wrong, right):
    settings = (f"preprocess.{key}={wrong}", f"tune.{key}={[wrong, right]}", "model.search=null", "tune.n_trials=8")
    asked = job(*TUNE[:1], *settings)
    record = Fitter(asked, planted).record(FOLD, "")
    assert record.tuned == {f"preprocess.{key}": right}
    assert np.mean(np.equal(record.y_pred, record.y_true)) > 0.85
    assert bool(record.maps) == (key != "channels")
    (recipe,) = fit_bundle(asked, dataset=planted).model.recipes
    assert list(getattr(recipe, key)) == right


def test_the_report_says_which_input_was_chosen(cli):
    candidates = ("tune.band=[[8,13]]", "tune.channels=[[C3,C4],null]", "data.subjects=[1]", "protocol.n_folds=2")
    assert cli("run", *TINY, *TUNE, *candidates, "out=o").status == 0
    assert "[8,13]" in set(stored("o", "tuning")["value"])
    assert cli("report", "o").status == 0
    assert "band (from [[8,13]])" in Path("o/report.html").read_text()
