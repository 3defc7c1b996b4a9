import numpy as np
import pytest
from studies import job

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.errors import InputError
from mibci.experiment.fitting import Fitter
from mibci.features.delays import TimeDelays


def test_each_copy_lags_the_one_before_it():
    found = TimeDelays(order=3, lag=0.02)(np.arange(7.0)[None, None], 100, ("Cz",))
    assert found.tolist() == [[[4, 5, 6], [2, 3, 4], [0, 1, 2]]]
    with pytest.raises(InputError, match="in seconds"):
        TimeDelays(lag=4)(np.zeros((1, 1, 300)), 100, ("Cz",))


@pytest.mark.parametrize(("model", "succeeds"), [("ts_lr", False), ("delay_ts", True), ("fb_ts", True)])
def test_delays_and_filter_banks_tell_apart_rhythms_of_equal_power(model, succeeds):
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    phases = 2 * np.pi * (np.where(y, 20, 13)[:, None, None] * np.arange(256) / 128 + rng.random((80, 2, 1)))
    x = 10 * rng.uniform(0.5, 2, (80, 2, 1)) * np.sin(phases) + rng.standard_normal((80, 2, 256))
    fold = Fold("fixed", 0, np.arange(40), np.arange(0), np.arange(40, 80))
    probabilities = Fitter(job(f"model={model}"), Dataset(Arrays(X=x, y=y, sfreq=128))).predict(fold)
    accuracy = np.mean(probabilities.argmax(axis=1) == y[40:])
    assert accuracy == 1 if succeeds else accuracy < 0.7
