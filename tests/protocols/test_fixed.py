from itertools import product

import pandas as pd
import pytest
from studies import stored

from mibci.cli.main import main
from mibci.errors import InputError
from mibci.protocols import Fixed

RECORDINGS = list(product(("sub-01", "sub-02", "sub-03"), ("ses-1", "ses-2"), ("4", "12")))
TABLE = pd.DataFrame(
    [(*names, number, trial % 2) for number, names in enumerate(RECORDINGS) for trial in range(6)],
    columns=["subject", "session", "run", "recording", "label"],
).assign(group=range(72))


def sides(table=TABLE, **arguments):
    """Each fold's training and test recordings, and its unit."""
    folds = Fixed(**arguments).folds(table, ("left", "right"))
    return [(*(sorted(set(table["recording"].iloc[rows])) for rows in (f.known, f.test)), f.unit) for f in folds]


def test_without_a_named_subject_each_has_a_model_of_their_own():
    assert sides(test={"run": [12]}) == [([n, n + 2], [n + 1, n + 3], "recording") for n in (0, 4, 8)]
    assert sides(test={"session": 2}, train={"session": "ses-1", "run": [4]})[1] == ([4], [6, 7], "session")


def test_named_subjects_are_tested_by_one_model():
    assert sides(test={"subject": [1, 3]}) == [([4, 5, 6, 7], [0, 1, 2, 3, 8, 9, 10, 11], "subject")]
    assert sides(test={"subject": [1], "run": [4]}, train={"subject": [3]}) == [([8, 9, 10, 11], [0, 2], "subject")]


def test_training_on_a_named_test_subject_is_declared():
    arguments = {"test": {"subject": [1], "session": [2]}}
    assert sides(**arguments) == [([0, 1, *range(4, 12)], [2, 3], "session")]
    assert "labels" in Fixed(**arguments).test_data_used
    assert Fixed(**arguments, train={"subject": [2]}).test_data_used == "none"
    assert Fixed(test={"subject": [1]}).test_data_used == "none"


def test_a_subject_without_the_test_session_is_in_no_fold():
    assert sides(TABLE[:60], test={"session": [2]}) == [([0, 1], [2, 3], "session"), ([4, 5], [6, 7], "session")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Set protocol.test"),
        ({"test": [12]}, "must map"),
        ({"test": {"runs": [12]}}, "Did you mean run"),
        ({"test": {"run": []}}, "protocol.test.run is empty"),
        ({"test": {"run": [12, 8]}}, "run 8, which is not in the data.\nChoose from: 4, 12"),
        ({"test": {"run": [4, 12]}}, "anything to train on"),
        ({"test": {"run": [4]}, "train": {"session": [2]}}, "both take subject sub-01, session ses-2, run 4"),
    ],
)
def test_a_split_that_cannot_be_meant_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        sides(**arguments)


def test_the_command_line_tests_only_what_it_names(tmp_path):
    data = ["data.n_subjects=2", "data.n_sessions=2", "data.n_trials=20", "data.n_chans=6", "workers=1"]
    assert main(["run", "protocol=fixed", "protocol.test={session:[2]}", *data, f"out={tmp_path}"]) == 0
    predictions = stored(tmp_path, "predictions")
    assert set(predictions["session"].astype(str)) == {"2"}
    assert len(predictions) == 2 * 2 * 20  # subjects, runs, trials
