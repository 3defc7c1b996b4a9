import numpy as np
import pytest
from scipy.stats import ttest_ind

from mibci.data.dataset import Dataset
from mibci.data.datasets.simulated_erp import SimulatedErp
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.errors import InputError
from mibci.features.erp import ErpFeatures, by_subject


def trials_of(**settings):
    return Dataset(SimulatedErp(**settings), quiet=True, workers=1).view(View(Preprocessing()))


def test_it_has_two_tones_of_13_trials_on_15_channels_and_says_that_it_is_simulated():
    trials = trials_of(n_controls=2, n_patients=1)
    assert (trials.values.shape, trials.layout.sfreq, trials.layout.tmin) == ((78, 15, 512), 500, 0)
    assert trials.table.groupby(["subject", "condition"]).size().tolist() == [13] * 6
    assert [trials.layout.classes[label] for label in trials.table["label"][::26]] == ["control", "control", "patient"]
    assert SimulatedErp().simulated


def test_a_subject_depends_on_the_seed_and_not_on_who_else_is_chosen():
    settings = {"n_controls": 2, "n_patients": 2, "n_trials": 1, "n_chans": 2}
    everyone = trials_of(**settings).values[:]
    np.testing.assert_array_equal(trials_of(**settings, subjects=[2, 4]).values[:], everyone[[2, 3, 6, 7]])
    assert not np.allclose(trials_of(**settings, seed=1).values[:], everyone)


def test_patients_have_a_smaller_p300_and_without_an_effect_the_group_changes_nothing():
    features = ErpFeatures(windows={"N100": [76, 160], "P300": [240, 500]})
    subjects = by_subject(features, trials_of(n_chans=1))
    test = ttest_ind(*(subjects.values[subjects.labels == label, 0, 0] for label in (0, 1)))
    assert test.pvalue[0] > 0.01
    assert test.statistic[1] > 4
    one, other = (trials_of(n_controls=n, n_patients=3 - n, n_trials=1, effect=0).values[:] for n in (1, 2))
    np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("setting", [{"n_chans": 16}, {"effect": 2}, {"n_patients": 0}, {"n_trials": 1.5}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=f"data.{next(iter(setting))}"):
        SimulatedErp(**setting).entries()
