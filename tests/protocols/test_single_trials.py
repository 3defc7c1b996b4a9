import pytest
from sklearn.model_selection import LeaveOneGroupOut

from mibci.data.dataset import Dataset
from mibci.data.datasets.simulated_ssvep import SimulatedSsvep
from mibci.protocols.within import LeaveOneTrialOut


@pytest.mark.parametrize(("within", "columns"), [("session", ["subject", "session"]), ("subject", ["subject"])])
def test_each_trial_is_tested_once_with_all_its_windows(within, columns):
    dataset = Dataset(SimulatedSsvep(n_blocks=2, window=2.5))
    folds = LeaveOneTrialOut(within=within).folds(dataset.table, dataset.classes)
    expected = [
        (own.index[train].tolist(), own.index[test].tolist())
        for _, own in dataset.table.groupby(columns)
        for train, test in LeaveOneGroupOut().split(own, groups=own["group"])
    ]
    assert [(fold.known.tolist(), fold.test.tolist()) for fold in folds] == expected
    assert len({fold.name for fold in folds}) == 48
    assert [fold.number for fold in folds] == [*range(24)] * 2
