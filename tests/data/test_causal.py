"""``preprocess.causal=true``: no later sample is used, and so the offline score is the live score."""

from dataclasses import replace

import numpy as np
import pytest
from bundled import SMALL, simulated
from scipy import signal
from studies import job, noise_recording, stored

from mibci.bundle.export import fit_bundle
from mibci.data.preprocessing import Preprocessing, cut_trials
from mibci.realtime.sliding import SlidingDecoder

STARTS = np.array([300, 1000])


def test_it_is_scipys_forward_filter_settled_on_the_first_sample():
    recording = noise_recording()
    recording.signal[:] += 4000
    sos = signal.butter(4, (8, 30), "bandpass", fs=100, output="sos")
    expected = signal.sosfilt(sos, recording.signal - recording.signal[:, :1])
    trials = cut_trials(recording, Preprocessing(band=(8, 30), causal=True), np.array([0, 1000]), 200, "")
    np.testing.assert_allclose(trials, [expected[:, :200], expected[:, 1000:1200]], atol=1e-4)


@pytest.mark.parametrize("settings", [{}, {"sfreq": 80}, {"notch": 40, "reference": "average"}, {"per_trial": True}])
def test_later_samples_change_no_trial(settings):
    recording, recipe = noise_recording(), Preprocessing(band=(1, 30), causal=True, **settings)
    changed = replace(recording, signal=np.where(np.arange(4000) < 1200, recording.signal, 500))

    def same(recipe):
        n_times = round(2 * (recipe.sfreq or 100))
        return np.array_equal(*(cut_trials(one, recipe, STARTS, n_times, "") for one in (recording, changed)))

    assert same(recipe)
    assert same(replace(recipe, causal=False)) == recipe.per_trial


@pytest.mark.parametrize(
    "settings",
    [
        "preprocess.causal=true",
        "preprocess.causal=true model=fbcsp preprocess.reference=average preprocess.notch=50",
        "preprocess.causal=true model=eegnet preprocess.sfreq=100 preprocess.span=[1,3] trainer.max_epochs=2",
        "preprocess.causal=true model=ensemble model.members=[csp_svm,waveform_lr]",
        "model=textbook_lda",
        "preprocess.causal=false",
    ],
)
def test_a_stream_gives_a_studys_probabilities_just_when_the_bundle_says_it_is_causal(settings, cli):
    assert cli("run", *SMALL, *settings.split(), "protocol=training_score", "out=study").status == 0
    offline = stored("study", "predictions")[["p_left_hand", "p_right_hand"]]
    bundle, recording = fit_bundle(job(*SMALL, *settings.split())), simulated()
    decoder = SlidingDecoder(bundle.model, recording.channels, 128, 0.5, "")
    chunks = np.split(recording.signal, np.sort(np.random.default_rng(0).choice(recording.n_times, 200)), axis=1)
    windows = {window.end: window.probabilities for chunk in chunks for window in decoder.push(chunk)}
    live = [windows[sample + 448] for sample, _ in recording.markers]
    causal = settings != "preprocess.causal=false"
    assert (np.allclose(live, offline, rtol=0, atol=1e-5), bundle.causal) == (causal, causal)
    assert any("causal" in caution for caution in bundle.cautions) != causal
