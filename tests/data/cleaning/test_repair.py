from dataclasses import replace

import mne
import numpy as np
import pytest
from studies import dataset_of, noise_recording

from mibci.data.cleaning.repair import without_bursts
from mibci.data.cleaning.settings import Cleaning
from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError

GRID = tuple(row + column for row in ("F", "FC", "C", "CP", "P") for column in "3z4")
FRONT = ("Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "Pz")


def cleaned(recording, **steps):
    return dataset_of(recording).pieces[0].cleaned(Preprocessing(clean=Cleaning(**steps))).signal


def blinks(n_times=4000):
    pulses = np.random.default_rng(3).random(n_times) < 0.005
    return np.convolve(pulses, 300 * np.hanning(30), "same")


@pytest.mark.parametrize("burst", [np.full(20, 5000.0), 5000 * np.sin(np.arange(20))])
def test_a_burst_is_bridged_and_all_else_is_untouched(burst):
    recording = noise_recording()
    truth = recording.signal.copy()
    recording.signal[1, 1010:1030] += burst
    mended, seconds = without_bursts(recording)
    assert np.abs(mended.signal).max() < 60
    assert 0.2 <= seconds <= 0.8
    changed = np.argwhere(mended.signal != truth)
    assert set(changed[:, 0]) == {1}
    assert changed[:, 1].min() > 950
    assert changed[:, 1].max() < 1090


def test_blinks_are_no_bursts():
    recording = noise_recording()
    recording.signal[0] += blinks()
    assert without_bursts(recording) == (recording, 0.0)


def test_interpolation_restores_a_smooth_field():
    montage = "spherical_1005" if "spherical_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    places = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    field = np.array([[1, *(places[name][:2] / np.linalg.norm(places[name]))] for name in GRID])
    truth = field @ np.random.default_rng(0).normal(0, 10, (3, 4000))
    signal = truth.copy()
    signal[GRID.index("FC3")] = 0
    found = cleaned(noise_recording(channels=GRID, signal=signal), channels=True)
    assert np.abs(found - truth).max() < 0.1 * np.abs(truth).max()
    assert (np.delete(found, GRID.index("FC3"), 0) == np.delete(truth, GRID.index("FC3"), 0)).all()


def test_a_bad_channel_without_a_position_gets_the_mean_of_the_good_ones():
    recording = noise_recording(channels=("a", "b", "c", "d"))
    recording.signal[1] *= 30
    np.testing.assert_allclose(cleaned(recording, channels=True)[1], recording.signal[[0, 2, 3]].mean(axis=0))


def test_regression_takes_out_the_planted_share_of_the_eog():
    recording = noise_recording(channels=("C3", "Cz", "C4", "EOG1", "EOG2"), eog=("EOG1", "EOG2"))
    truth = recording.signal[:3].copy()
    recording.signal[3:] = [blinks(), np.zeros(4000)]
    recording.signal[:3] += np.outer([0.5, 0.2, -0.3], blinks())
    assert np.abs(cleaned(recording, eog=True)[:3] - truth).max() < 5


def test_ica_takes_out_blinks_and_leaves_the_rest():
    rng = np.random.default_rng(0)
    mixing = np.eye(8, 7, -1) + 0.2 * rng.standard_normal((8, 7))
    truth = mixing @ rng.laplace(0, 7, (7, 4000))
    signal = truth + np.outer([1, 1, 0.5, 0.5, 0.2, 0.2, 0.2, 0.1], blinks())
    found = cleaned(noise_recording(channels=FRONT, signal=signal), ica=True)
    assert (found - truth).std() < 0.1 * (signal - truth).std()


@pytest.mark.parametrize(("step", "advice"), [("eog", r"clean.eog=\[Fp1,Fp2\]"), ("ica", "clean.ica=false")])
def test_a_step_without_eye_channels_names_the_recording_and_a_remedy(step, advice):
    with pytest.raises(InputError, match=f"(?s)file1.*{advice}"):
        cleaned(noise_recording(), **{step: True})


def test_missing_samples_stay_missing_and_do_not_spread():
    recording = replace(noise_recording(channels=GRID), breaks=(2000,))
    recording.signal[0, 100:110], recording.signal[3] = np.nan, 0
    assert np.isnan(cleaned(recording, bursts=True, channels=True)).any(axis=0).sum() == 10
