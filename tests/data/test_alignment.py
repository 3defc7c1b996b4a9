from dataclasses import replace

import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import fractional_matrix_power
from sklearn.covariance import oas, shrunk_covariance
from studies import TINY, stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.preprocessing import Alignment, Preprocessing
from mibci.data.views import TaperedCovariance, View
from mibci.errors import InputError

RNG = np.random.default_rng(0)
X = (RNG.standard_normal((4, 1, 3, 3)) @ RNG.standard_normal((4, 12, 3, 64))).reshape(48, 3, 64).astype(np.float32)
PLACES = {"subject": np.repeat([1, 2], 24), "session": np.tile(np.repeat([1, 2], 12), 2), "run": np.arange(48) // 6}
METHODS = pytest.mark.parametrize("method", ["euclidean", "riemann"])


def aligned(x=X, y=(0, 1) * 24, **settings):
    return (
        Dataset(Arrays(X=x, y=y, sfreq=64, **PLACES)).view(View(Preprocessing(align=Alignment(**settings)))).values[:]
    )


def covariances(x):
    return np.array([oas(trial.T.astype(float))[0] for trial in x])


@METHODS
@pytest.mark.parametrize(("per", "rows"), [("session", slice(12, 24)), ("subject", slice(24, 48))])
def test_trials_are_whitened_by_their_own_sessions_or_subjects_mean(method, per, rows):
    covs = covariances(X[rows])
    mean = covs.mean(axis=0) if method == "euclidean" else TangentSpace().fit(covs).reference_
    expected = fractional_matrix_power(mean, -0.5) @ X[rows]
    np.testing.assert_allclose(aligned(method=method, per=per)[rows], expected, atol=1e-4)


@METHODS
@pytest.mark.parametrize("causal", [False, True])
def test_a_changed_trial_reaches_its_session_and_when_causal_nothing_earlier(method, causal):
    changed = X.copy()
    changed[20] *= 9
    differs = (aligned(changed, method=method, causal=causal) != aligned(method=method, causal=causal)).any(axis=(1, 2))
    assert np.flatnonzero(differs).tolist() == list(range(20 if causal else 12, 24))


def test_the_causal_mean_is_that_of_the_trials_so_far():
    expected = fractional_matrix_power(covariances(X[12:20]).mean(axis=0), -0.5) @ X[19]
    np.testing.assert_allclose(aligned(causal=True)[19], expected, atol=1e-4)


def test_the_causal_riemannian_mean_of_two_trials_is_pyriemanns():
    mean = TangentSpace().fit(covariances(X[:2])).reference_
    expected = fractional_matrix_power(mean, -0.5) @ X[1]
    np.testing.assert_allclose(aligned(method="riemann", causal=True)[1], expected, atol=1e-4)


@METHODS
@pytest.mark.parametrize("causal", [False, True])
def test_labels_play_no_part_and_flat_data_stays_finite(method, causal):
    flat = X * (np.arange(48) % 12 > 0)[:, None, None] * [[1], [0], [1]]
    first, second = (aligned(flat, y, method=method, causal=causal) for y in ((0, 1) * 24, (1, 1, 0) * 16))
    assert np.isfinite(first).all()
    np.testing.assert_array_equal(first, second)


def test_without_alignment_nothing_is_whitened():
    view = View(replace(Preprocessing(align=Alignment()), align=None))
    np.testing.assert_array_equal(Dataset(Arrays(X=X, y=(0, 1) * 24, sfreq=64, **PLACES)).view(view).values, X)


def test_every_kind_of_model_is_aligned_and_says_so(cli):
    sweep = ("model=csp_lda,fbcsp,eegnet,ensemble", "protocol=cross_subject", "trainer.max_epochs=1")
    assert cli("run", "-m", *TINY, *sweep, "align=riemann", "align.causal=true", "out=aligned").status == 0
    assert cli("run", "-m", *TINY, *sweep, "out=plain").status == 0
    assert set(stored("aligned")["test_data_used"]) == {"earlier unlabelled trials (riemann alignment per session)"}
    assert set(stored("plain")["test_data_used"]) == {"none"}
    assert (stored("aligned", "predictions")["p_left_hand"] != stored("plain", "predictions")["p_left_hand"]).all()


def test_a_forgetting_mean_halves_a_trials_weight_with_each_half_life():
    mean = np.average(covariances(X[12:20]), axis=0, weights=0.5 ** (np.arange(8)[::-1] / 3))
    expected = fractional_matrix_power(mean, -0.5) @ X[19]
    np.testing.assert_allclose(aligned(causal=True, half_life=3)[19], expected, atol=1e-4)
    assert "half-life of 3 trials" in Alignment(causal=True, half_life=3).test_data_used


@METHODS
def test_a_forgetting_mean_recovers_from_a_change_of_gain(method):
    x = X[:12].repeat(4, axis=0) * np.where(np.arange(48) < 12, 10, 1)[:, None, None]
    dataset = Dataset(Arrays(X=x, y=(0, 1) * 24, sfreq=64))
    forgetting, lasting = (
        dataset.view(View(Preprocessing(align=Alignment(method=method, causal=True, half_life=trials)))).values[40:]
        for trials in (2, None)
    )
    assert lasting.std() < 0.6 < 0.8 < forgetting.std() < 1.1


def test_forgetting_without_a_running_mean_is_refused():
    with pytest.raises(InputError, match=r"align\.causal=true"):
        Alignment(half_life=5)


def test_tapered_covariances_are_shrunk_and_then_recentred_on_their_own_mean():
    weights = 0.5 ** (np.arange(64) / 32)
    covs = np.array([shrunk_covariance(np.cov(x, aweights=weights, ddof=0), 0.1) for x in X[12:24]])
    whitening = fractional_matrix_power(TangentSpace().fit(covs).reference_, -0.5)
    view = View(Preprocessing(align=Alignment(method="riemann")), (TaperedCovariance(0.5, 0.1),))
    found = Dataset(Arrays(X=X, y=(0, 1) * 24, sfreq=64, **PLACES)).view(view).values[12:24]
    np.testing.assert_allclose(found, whitening @ covs @ whitening, atol=1e-4)
