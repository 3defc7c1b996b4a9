from dataclasses import replace

import numpy as np
from studies import noise_recording

from mibci.data.cleaning.detection import bad_channels
from mibci.data.cleaning.outliers import outlying, without_outliers

NAMES = ("F3", "F4", "C3", "Cz", "C4", "Pz")


def test_flat_and_noisy_channels_are_named_and_good_ones_are_not():
    recording = noise_recording(channels=NAMES)
    assert bad_channels(recording) == {}
    recording.signal[2] = 4200.0
    recording.signal[4] *= 10
    assert bad_channels(recording) == {"C3": "flat", "C4": "noisy"}


def test_a_dropout_of_all_channels_or_an_eog_channel_makes_no_bad_channel():
    recording = replace(noise_recording(channels=NAMES), eog=("F3",))
    recording.signal[:, :1500] = 0
    recording.signal[0] *= 20
    assert bad_channels(recording) == {}


def test_a_recording_of_nan_has_no_channel_to_judge():
    assert bad_channels(noise_recording(signal=np.full((3, 4000), np.nan))) == {}


def test_outliers_are_the_planted_loud_and_silent_trials():
    variances = np.random.default_rng(0).uniform(80, 120, (30, 4))
    variances[:, 3] = np.random.default_rng(1).choice([0, 1e-25, 1e-20], 30)  # A flat channel's rounding errors.
    variances[7, 1], variances[20] = 1e4, 0
    assert np.flatnonzero(outlying(variances, 5)).tolist() == [7, 20]


def test_a_state_that_fills_half_of_the_trials_is_no_outlier():
    variances = np.random.default_rng(0).uniform(80, 120, (30, 4))
    variances[::2] *= 100
    assert not outlying(variances, 5).any()


def test_a_recording_that_is_louder_throughout_loses_only_its_own_outlier():
    variances = np.random.default_rng(0).uniform(80, 120, (60, 4))
    variances[:10, 2] *= 30
    variances[4, 2] *= 100
    assert np.flatnonzero(outlying(variances, 5, np.arange(60) // 10)).tolist() == [4]


def test_a_causal_mean_skips_an_outlier_and_uses_no_later_trial():
    covs = np.array([np.eye(2) * size for size in (1, 2, 1, 2, 1, 2, 1e6, 3, 3)], float)
    np.testing.assert_allclose(without_outliers(covs, 5, causal=True)[:, 0, 0], [1, 2, 1, 2, 1, 2, 1.5, 3, 3])
