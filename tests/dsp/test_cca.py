import numpy as np
import pytest
from sklearn.cross_decomposition import CCA

from mibci.dsp.cca import cca_scores

LOW = (6, 7, 8, 9)
TIMES = np.arange(128) / 128


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_two_mixed_tones_correlate_by_their_shares_of_the_amplitude():
    window = 3 * np.sin(2 * np.pi * 7 * TIMES) + 4 * np.cos(2 * np.pi * 8 * TIMES)
    np.testing.assert_allclose(cca_scores(window[None, None], 128, LOW, 3), [[0, 0.6, 0.8, 0]], atol=1e-7)


def test_the_correlations_are_scikit_learns():
    trials, times = noise(3, 4, 200) + 50, np.arange(200) / 128
    for trial, scores in zip(trials, cca_scores(trials, 128, (6.5, 9.1), 2), strict=True):
        for hertz, score in zip((6.5, 9.1), scores, strict=True):
            waves = [wave(2 * np.pi * h * hertz * times) for h in (1, 2) for wave in (np.sin, np.cos)]
            u, v = CCA(1, tol=1e-14, max_iter=100_000).fit_transform(trial.T, np.transpose(waves))
            assert score == pytest.approx(np.corrcoef(u.ravel(), v.ravel())[0, 1], abs=1e-8)


def test_a_trial_scores_the_same_in_any_batch():
    trials = noise(300, 4, 128)
    alone = [cca_scores(trial[None], 128, LOW, 3)[0] for trial in trials]
    np.testing.assert_allclose(cca_scores(trials, 128, LOW, 3), alone, atol=1e-12)


def test_flat_copied_and_dependent_channels_add_nothing():
    x = noise(5, 3, 128).astype(np.float32)
    more = np.concatenate([x, np.full_like(x[:, :1], 0.1), x[:, :1], -x.sum(axis=1, keepdims=True)], axis=1)
    np.testing.assert_allclose(cca_scores(more, 128, LOW, 3), cca_scores(x, 128, LOW, 3), atol=1e-6)


@pytest.mark.parametrize("level", [0, 4200.1])
def test_a_constant_window_scores_zero(level):
    assert not cca_scores(np.full((1, 2, 100), level), 128, LOW, 3).any()


def test_harmonics_at_and_above_nyquist_are_left_out():
    trials = noise(4, 2, 128)
    np.testing.assert_allclose(cca_scores(trials, 128, (32, 40), 3), cca_scores(trials, 128, (32, 40), 1), atol=1e-12)
