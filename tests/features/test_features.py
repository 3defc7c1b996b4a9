import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.regression import linear_model
from studies import TINY, stored

from mibci.dsp import autoregression
from mibci.dsp.time_domain import MEASURES
from mibci.experiment.config import SHIPPED
from mibci.features import BandPower, TimeFeatures, WaveletEnergy
from mibci.features.per_channel import METHODS

NOISE = np.random.default_rng(0).standard_normal((40, 2, 512))
TIMES = np.arange(512) / 128


def test_time_features_worked_by_hand():
    # The mean is 1.5; the differences are -5, 13, -9, and theirs 18, -22.
    x = np.array([1.0, -4, 9, 0])
    expected = {"mav": 3.5, "power": 24.5, "rms": 24.5**0.5, "std": 22.25**0.5, "sra": 2.25, "activity": 22.25}
    mobility = (824 / 9 / 22.25) ** 0.5
    expected |= {"mobility": mobility, "complexity": (400 / (824 / 9)) ** 0.5 / mobility}
    expected |= {"skewness": stats.skew(x), "kurtosis": stats.kurtosis(x, fisher=False)}
    assert set(expected) == set(MEASURES)
    assert TimeFeatures(list(expected)).fit_transform(x[None, None])[0] == pytest.approx(list(expected.values()))
    assert not TimeFeatures(list(expected)).fit_transform(np.zeros((1, 1, 9))).any()


def test_autoregressive_models_are_statsmodels():
    x = signal.lfilter([1], [1, -0.7, 0.4], NOISE[0, 0])
    x -= x.mean()
    rho, sigma = linear_model.yule_walker(x, 5, method="mle")
    for ours, theirs in [(autoregression.yule_walker, (rho, sigma**2)), (autoregression.burg, linear_model.burg(x, 5))]:
        for found, expected in zip(ours(np.stack([x, x]), 5), theirs, strict=True):
            np.testing.assert_allclose(found[1], expected)


@pytest.mark.parametrize("method", METHODS)
def test_each_spectrum_finds_the_density_of_white_noise_and_the_band_of_a_tone(method):
    part = BandPower(method, sfreq=128)
    # Unit variance over 64 Hz. The FFT's amplitudes follow a Rayleigh distribution.
    expected = np.sqrt(np.pi / 512) if method == "fft" else 1 / 64
    assert np.exp(part.fit_transform(NOISE)).mean() == pytest.approx(expected, rel=0.06)
    rise = part.transform(NOISE + 2 * np.sin(2 * np.pi * 20 * TIMES)) - part.transform(NOISE)
    mu, beta = rise.reshape(40, 2, 2, -1).mean(axis=(0, 1, 3))
    assert beta > abs(mu) + 0.2


def test_haar_energies_worked_by_hand():
    # Approximations 4 and 12 over root 2; details -2 and 8 over root 2.
    energies = WaveletEnergy("haar", 1).fit_transform(np.array([[[1.0, 3, 10, 2]]]))
    assert np.exp(energies[0]) == pytest.approx([40, 17])


def test_a_continuous_wavelet_peaks_at_a_tones_frequency():
    tone = np.sin(2 * np.pi * 14 * TIMES)[None, None]
    assert WaveletEnergy("morl", freqs=[8, 14, 22], sfreq=128).fit_transform(tone).argmax() == 1


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("group", ["features", "classifier"])
def test_every_part_decodes_in_a_pipeline_beside_a_model_that_has_no_parts(cli, group):
    options = [path.stem for path in SHIPPED.glob(f"model/{group}/*.yaml")]
    data = (*TINY, "data.subjects=[1]", "data.n_trials=40", "data.effect=0.9", "preprocess.channels=[C3,C4]")
    sweep = ("model=handcrafted,csp_lda", f"model/{group}={','.join(options)}", "protocol=holdout")
    assert cli("run", "-m", *data, *sweep, "out=o").status == 0
    assert len(stored("o")) == len(options) + 1
    assert stored("o")["accuracy"].min() > 0.7
