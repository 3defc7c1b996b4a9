import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import mibci
from mibci.results.run import find_runs

# A source on the first two channels, and a louder one without a class on the second and third. A classifier needs
# weight on the third to cancel that, but its pattern must not show there.
SOURCE, DISTRACTOR = np.array([1, 0.6, 0, 0]), np.array([0, 1, 1, 0])


def maps_of(model, tmp_path, evoked=False, n_classes=2):
    rng = np.random.default_rng(0)
    y = np.arange(600) % n_classes
    course = rng.normal(0, 10, (600, 128)) * np.where(y == 0, 0.5, 1)[:, None]
    if evoked:
        course = 90 * (y == 0)[:, None] * np.hanning(128)
    x = SOURCE[:, None] * course[:, None] + DISTRACTOR[:, None] * rng.normal(0, 20, (600, 1, 128))
    data = mibci.Arrays(X=x + rng.normal(0, 2, x.shape), y=np.array(list("abc"))[y], sfreq=128)
    mibci.compare(data, [model], settings={"protocol.n_folds": 2, "workers": 1}, out=tmp_path, quiet=True)
    (run,) = find_runs([tmp_path])
    assert len(run.status().done) == 2
    return next(iter((run.extra("maps") or {"": {}}).values()))


def upper_covariance(x):
    return (x @ x.swapaxes(1, 2) / 12800)[:, *np.triu_indices(4)]


@pytest.mark.parametrize(
    ("model", "n_classes"),
    [
        ("ts_lr", 2),
        ("ts_svm", 3),
        ("fbcsp", 2),
        (make_pipeline(FunctionTransformer(upper_covariance), SVC(kernel="linear")), 2),
    ],
)
def test_a_model_of_power_shows_the_source_and_not_its_filter(model, n_classes, tmp_path):
    maps = maps_of(model, tmp_path, n_classes=n_classes)
    assert maps["Pattern of power, weak in a"] == pytest.approx(SOURCE, abs=0.2)


@pytest.mark.parametrize(
    "model", ["waveform_lr", make_pipeline(FunctionTransformer(np.mean, kw_args={"axis": 2}), LogisticRegression())]
)
def test_a_model_of_the_waveform_shows_the_source_and_not_its_filter(model, tmp_path):
    assert maps_of(model, tmp_path, evoked=True)["Pattern of the waveform"] == pytest.approx(SOURCE, abs=0.2)


def test_a_classifier_that_is_not_linear_has_no_pattern(tmp_path):
    assert maps_of(SVC(kernel="rbf"), tmp_path, evoked=True) == {}
