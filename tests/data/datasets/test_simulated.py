import numpy as np
from studies import stored

from mibci.data.dataset import Dataset
from mibci.data.datasets import Simulated
from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View


def test_imagery_weakens_the_rhythm_over_the_opposite_hemisphere():
    dataset = Dataset(Simulated(n_subjects=2))
    power = np.log(dataset.view(View(Preprocessing(band=(8, 30), channels=("C3", "C4")))).values[:].var(axis=-1))
    left_hand, right_hand = (power[dataset.labels == label].mean(axis=0) for label in (0, 1))
    assert left_hand[1] < right_hand[1] - 0.3
    assert right_hand[0] < left_hand[0] - 0.3


def test_a_subject_is_the_same_in_any_company_and_differs_from_the_others():
    view = View(Preprocessing())
    everyone = Dataset(Simulated(n_subjects=3, n_sessions=1, n_runs=1)).view(view).values
    alone = Dataset(Simulated(n_subjects=9, n_sessions=1, n_runs=1, subjects=[2])).view(view).values
    np.testing.assert_array_equal(alone, everyone[24:48])
    assert not np.allclose(alone, everyone[:24])


def test_the_default_is_neither_chance_nor_perfect(cli):
    assert cli("run", "out=o").status == 0
    assert 0.7 < stored("o")["accuracy"].mean() < 0.95
