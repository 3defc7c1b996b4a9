from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import StratifiedKFold

from mibci import protocols
from mibci.errors import InputError
from mibci.protocols import CrossSubject, LeavePairOut, Pooled, Transfer, WithinSubject
from mibci.protocols.base import inner_folds

CLASSES = ("control", "patient", "other")
WITHIN = ["WithinSubject", "Holdout", "CrossRun", "CrossSession", "LearningCurve", "MoabbWithinSession"]


def people(labels, n_trials=20, whole=False):
    """A subject for each label, with one recording. whole: it is a labelled recording, and so one group."""
    rows = [
        (f"s{subject}", "1", "1", label, subject, subject if whole else subject * n_trials + trial)
        for subject, label in enumerate(labels)
        for trial in range(n_trials)
    ]
    return pd.DataFrame(rows, columns=["subject", "session", "run", "label", "recording", "group"])


def mixed(n_subjects=6, n_windows=3):
    table = people([0] * n_subjects, 6 * n_windows)
    return table.assign(group=table["group"] // n_windows, label=table["group"] // n_windows % 2)


def who(table, rows):
    return set(table["subject"][rows])


def sizes(table, rows):
    return np.bincount(table.iloc[rows].groupby("subject")["label"].first(), minlength=2).tolist()


@pytest.mark.parametrize(("n0", "n1"), [(3, 3), (2, 5)])
def test_leave_pair_out_tests_every_pair_and_trains_on_all_the_others(n0, n1):
    table = people([0] * n0 + [1] * n1)
    folds = LeavePairOut().folds(table, CLASSES)
    assert [who(table, fold.test) for fold in folds] == [
        {f"s{a}", f"s{b}"} for a, b in product(range(n0), range(n0, n0 + n1))
    ]
    assert len({fold.name for fold in folds}) == len({fold.number for fold in folds}) == n0 * n1
    for fold in folds:
        assert sorted([*fold.known, *fold.test]) == list(table.index)


def test_the_worked_example_of_three_and_three_has_nine_folds_and_three_for_each_subject():
    table = people([0, 0, 0, 1, 1, 1], n_trials=1)
    tests = [fold.test for fold in LeavePairOut().folds(table, CLASSES)]
    assert (len(tests), np.bincount(np.concatenate(tests)).tolist()) == (9, [3] * 6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (mixed(), "needs one class for each subject"),
        (people([0, 0, 1, 1, 2, 2]), "two classes, but the subjects are 2 control, 2 patient, 2 other"),
        (people([0, 0, 0, 1]), "two subjects of each class"),
    ],
)
def test_leave_pair_out_refuses_other_data(table, message):
    with pytest.raises(InputError, match=message):
        LeavePairOut().folds(table, CLASSES)


def test_folds_of_subjects_are_scikit_learns_stratified_ones():
    labels = [0, 1] * 6  # Dealt in turn, each of two folds would have a single class.
    table = people(labels)
    expected = [{f"s{n}" for n in test} for _, test in StratifiedKFold(2).split(labels, labels)]
    assert [who(table, fold.test) for fold in CrossSubject(n_folds=2).folds(table, CLASSES)] == expected


def test_subjects_with_several_classes_are_still_dealt_in_turn():
    folds = CrossSubject(n_folds=2).folds(mixed(), CLASSES)
    assert [who(mixed(), fold.test) for fold in folds] == [{"s0", "s2", "s4"}, {"s1", "s3", "s5"}]


def test_validation_and_tuning_hold_out_whole_subjects_of_each_class():
    table = people([0, 1] * 7)
    for fold in LeavePairOut().folds(table, CLASSES)[::6]:
        assert sizes(table, fold.valid) == [1, 1]
        assert not who(table, fold.valid) & who(table, fold.train)
        for inner in inner_folds(table, CLASSES, fold, 2, 0.2, 0):
            assert sizes(table, inner.test) == [3, 3]
            assert not who(table, inner.known) & who(table, [*inner.test, *fold.test])


def test_tuning_never_falls_back_to_dividing_a_subject():
    table = people([0, 0, 1, 1])
    with pytest.raises(InputError, match="Tuning holds out whole subjects"):
        inner_folds(table, CLASSES, LeavePairOut().folds(table, CLASSES)[0], 2, 0.2, 0)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("name", [*WITHIN, "TrainingScore", "Transfer", "Pooled"])
def test_a_subject_on_both_sides_is_refused(name, whole):
    with pytest.raises(InputError, match=r"(?s)the labels are subject-level.*leave_pair_out.*protocol.insist=true"):
        getattr(protocols, name)().folds(people([0, 1] * 3, whole=whole), CLASSES)


def test_insisting_allows_the_folds_that_can_be_trained():
    table = people([0, 1] * 3)
    assert len(Transfer(insist=True).folds(table, CLASSES)) == len(Transfer(n_calibration=0).folds(table, CLASSES)) == 6
    with pytest.raises(InputError, match="insisting cannot help"):
        WithinSubject(insist=True).folds(table, CLASSES)


def test_pooled_folds_are_even_and_keep_a_clip_whole():
    table = mixed()
    folds = Pooled(n_folds=9).folds(table, CLASSES)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(table.index)
    for fold in folds:
        assert np.bincount(table["label"][fold.test]).tolist() == [6, 6]
        assert not set(table["group"][fold.test]) & set(table["group"][fold.known])
    assert folds[0].test.tolist() != Pooled(n_folds=9).folds(table, CLASSES, seed=1)[0].test.tolist()
    with pytest.raises(InputError, match=r"protocol\.n_folds=18 or fewer"):
        Pooled(n_folds=19).folds(table, CLASSES)


def test_pooled_folds_divide_a_subjects_only_recording():
    table = people([0, 1] * 3, whole=True)
    for fold in Pooled(insist=True).folds(table, CLASSES):
        assert who(table, fold.test) <= who(table, fold.known)
