from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.linalg import fractional_matrix_power
from sklearn.covariance import oas

from mibci.data.preprocessing import Alignment, Preprocessing, cut_trials
from mibci.data.recording import Recording
from mibci.data.views import View
from mibci.models.frozen.model import FrozenModel, FrozenPart
from mibci.realtime.sliding import SlidingDecoder

NAMES = ("C4", "Pz", "C3", "Cz")
SIGNAL = np.random.default_rng(0).normal(4000, 20, (4, 1500))


class Itself:
    def probabilities(self, inputs):
        return inputs


def slide(recipe, x, step, seed=0):
    model = FrozenModel(parts=(FrozenPart(View(recipe), Itself()),), classes=("a", "b"), tmin=0, seconds=1)
    decoder = SlidingDecoder(model, NAMES, 250, step, "It")
    cuts = np.sort(np.random.default_rng(seed).integers(0, x.shape[1], 60))
    return [window for chunk in np.split(x, cuts, axis=1) for window in decoder.push(chunk)]


@pytest.mark.parametrize("step", [0.03, 1.7])
@pytest.mark.parametrize(
    "settings",
    [
        {"causal": True},
        {"causal": True, "sfreq": 128, "reference": ("Cz", "Pz"), "notch": 50},
        {"per_trial": True},
        {"per_trial": True, "causal": True, "sfreq": 160},
    ],
)
def test_any_chunks_give_the_offline_trials(settings, step):
    recipe = Preprocessing(**{"channels": ("C3", "C4"), "band": (8, 30), "sfreq": 250, **settings})
    windows = slide(recipe, SIGNAL, step)
    starts = np.array([start for n in range(200) if (start := round(n * (step * 250))) <= 1250])
    assert [window.end for window in windows] == list(starts + 250)
    trials = cut_trials(Recording(SIGNAL, 250, NAMES), recipe, starts, round(recipe.sfreq), "It")
    np.testing.assert_allclose([window.probabilities for window in windows], trials, atol=1e-4)


def test_a_causal_window_is_scipys_filter_of_the_past_alone():
    sos = signal.butter(4, (8, 30), "bandpass", fs=250, output="sos")
    expected = signal.sosfilt(sos, SIGNAL[2, :500] - SIGNAL[2, 0])[250:]
    window = slide(Preprocessing(channels=("C3",), band=(8, 30), sfreq=250, causal=True), SIGNAL, 1)[1]
    np.testing.assert_allclose(window.probabilities[0], expected, atol=1e-4)


def test_nan_starts_afresh_unless_it_is_on_an_unused_channel():
    recipe, x = Preprocessing(channels=("C3", "C4"), band=(8, 30), sfreq=250, causal=True), SIGNAL.copy()
    x[1], x[0, 599] = np.nan, np.inf
    windows = slide(recipe, x, 1)
    assert [(window.end, window.fresh) for window in windows[:4]] == [(250, 1), (500, 0), (850, 1), (1100, 0)]
    np.testing.assert_allclose(windows[2].probabilities, slide(recipe, SIGNAL[:, 600:], 1)[0].probabilities, atol=1e-6)


@pytest.mark.parametrize(("step", "half_life_in_windows"), [(1, 2), (0.2, 10)])
def test_live_alignment_forgets_at_the_same_pace_whatever_the_step(step, half_life_in_windows):
    plain = Preprocessing(channels=("C3", "C4"), band=(8, 30), sfreq=250, causal=True)
    trials = np.array([window.probabilities for window in slide(plain, SIGNAL, step)], float)
    weights = 0.5 ** (np.arange(len(trials))[::-1] / half_life_in_windows)
    mean = np.average([oas(trial.T)[0] for trial in trials], axis=0, weights=weights)
    last = slide(replace(plain, align=Alignment(causal=True, half_life=2)), SIGNAL, step)[-1]
    np.testing.assert_allclose(last.probabilities, fractional_matrix_power(mean, -0.5) @ trials[-1], atol=1e-5)
