import numpy as np
from scipy.linalg import eigh
from studies import job

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.dsp.covariance import sample_covariance
from mibci.experiment.fitting import Fitter
from mibci.models.classical import CSP
from mibci.models.classical.laplacian import laplacian


def test_fbcsp_selects_the_band_with_the_planted_rhythm_and_keeps_its_partner():
    y, rng = np.arange(80) % 2, np.random.default_rng(0)
    x = 10 * rng.standard_normal((80, 4, 256))
    x[y == 1, 2] += 8 * np.sin(2 * np.pi * 22 * np.arange(256) / 128)
    fitter = Fitter(job("model=fbcsp", "model.n_features=1"), Dataset(Arrays(X=x, y=y, sfreq=128)))
    decoder, data = fitter.fit(Fold("fixed", 0, np.arange(60), np.arange(0), np.arange(60, 80)))
    assert decoder.fitted["selector"].columns_.tolist() == [
        16,
        17,
    ]  # Four features for each band; 20-24 Hz is the fifth.
    assert decoder.predict_proba(data).argmax(axis=1).tolist() == y[60:].tolist()


def test_regularised_filters_maximise_lottes_two_ratios():
    rng = np.random.default_rng(0)
    y, covs = np.arange(40) % 2, sample_covariance(rng.standard_normal((6, 6)) @ rng.standard_normal((40, 6, 30)))
    first, second = covs[y == 0].mean(axis=0), covs[y == 1].mean(axis=0)
    ridge = 0.1 * np.trace(first + second) / 12 * np.eye(6)
    expected = [eigh(top, bottom + ridge)[1][:, -1] for top, bottom in ((second, first), (first, second))]
    for ours, theirs in zip(CSP(2, select="ends", penalty=0.1).fit(covs, y).filters_, expected, strict=True):
        np.testing.assert_allclose(abs(ours @ theirs), np.linalg.norm(ours) * np.linalg.norm(theirs))


def test_the_laplacian_subtracts_the_mean_of_the_four_neighbours():
    channels = ["C3", "FC3", "CP3", "C1", "C5", "FC1", "Cz", "Extra"]
    assert laplacian(channels, ["c3"], 4).tolist() == [[1, -0.25, -0.25, -0.25, -0.25, 0, 0, 0]]
