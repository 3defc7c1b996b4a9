import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import StratifiedKFold

from mibci.errors import InputError
from mibci.protocols import CrossRun, CrossSession, CrossSubject, Holdout, WithinSubject
from mibci.protocols.base import inner_folds
from mibci.protocols.splits import stratified_parts

CLASSES = ("a", "b")
PROTOCOLS = [WithinSubject(), WithinSubject(shuffle=True), Holdout(), CrossSubject(), CrossSubject(n_folds=2)]
PROTOCOLS += [CrossSession(), CrossRun()]


def make_table(n_subjects=5, n_sessions=3, n_runs=2, n_trials=8, n_windows=1):
    rng = np.random.default_rng(0)
    rows = [
        (str(subject), str(session), str(run), label, recording, recording * n_trials + trial)
        for recording, (subject, session, run) in enumerate(np.ndindex(n_subjects, n_sessions, n_runs))
        for trial, label in enumerate(rng.permutation(np.arange(n_trials) % 2))
        for _ in range(n_windows)
    ]
    return pd.DataFrame(rows, columns=["subject", "session", "run", "label", "recording", "group"])


def shared(table, column, first, second):
    return set(table[column][first]) & set(table[column][second])


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_no_trial_or_window_of_one_is_on_two_sides(protocol):
    table = make_table(n_windows=3)
    folds = protocol.folds(table, CLASSES)
    for fold in folds:
        assert len(fold.valid)
        for first, second in ((fold.train, fold.valid), (fold.train, fold.test), (fold.valid, fold.test)):
            assert not shared(table, "group", first, second)
        assert not shared(table, fold.unit, fold.known, fold.test)
    tested = np.concatenate([fold.test for fold in folds])
    assert len(set(tested)) == len(tested) == len(table) / (2 if isinstance(protocol, Holdout) else 1)
    assert len({fold.name for fold in folds}) == len(folds)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(0, 2), max_size=40), st.integers(2, 5))
def test_unshuffled_folds_are_scikit_learns(labels, n_folds):
    labels = np.array(labels + [2, 0, 1] * n_folds)
    parts = stratified_parts(labels, n_folds)
    for number, (_, test) in enumerate(StratifiedKFold(n_folds).split(labels, labels)):
        np.testing.assert_array_equal(np.flatnonzero(parts == number), test)


def test_only_the_split_seed_moves_shuffled_folds():
    def first_test(protocol, seed):
        return protocol.folds(make_table(), CLASSES, seed)[0].test.tolist()

    assert first_test(WithinSubject(), 0) == first_test(WithinSubject(), 1)
    shuffled = WithinSubject(shuffle=True)
    assert first_test(shuffled, 0) == first_test(shuffled, 0) != first_test(shuffled, 1)


def test_across_subjects_validation_takes_whole_subjects():
    table = make_table()
    for fold in CrossSubject().folds(table, CLASSES):
        assert not shared(table, "subject", fold.train, fold.valid)
        assert table["subject"][fold.valid].nunique() == 1


@pytest.mark.parametrize("protocol", [WithinSubject(), Holdout(), CrossSession(), CrossRun()], ids=repr)
def test_the_other_protocols_stay_within_a_subject(protocol):
    table = make_table()
    assert {table["subject"][[*f.known, *f.test]].nunique() for f in protocol.folds(table, CLASSES)} == {1}


@pytest.mark.parametrize(("stratify", "train"), [(True, [0, 1, 2, 5]), (False, [0, 1, 2, 3, 4])])
def test_holdout_trains_on_the_first_trials(stratify, train):
    table = make_table(1, 1, 1, 10).assign(label=[0, 0, 1, 0, 0, 1, 0, 1, 1, 1])
    (fold,) = Holdout(stratify=stratify).folds(table, CLASSES)
    assert fold.known.tolist() == train


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_inner_folds_divide_the_training_trials_as_the_outer_fold_does(protocol):
    table = make_table(n_windows=2)
    outer = protocol.folds(table, CLASSES)[0]
    inner = inner_folds(table, CLASSES, outer, 3, 0.2, 0)
    np.testing.assert_array_equal(np.sort(np.concatenate([fold.test for fold in inner])), outer.known)
    for fold in inner:
        assert set(fold.known) | set(fold.test) == set(outer.known)
        assert not shared(table, outer.unit, fold.known, fold.test)


def test_with_one_session_to_train_on_inner_folds_hold_out_runs():
    table = make_table(n_sessions=2)
    inner = inner_folds(table, CLASSES, CrossSession().folds(table, CLASSES)[0], 3, 0.2, 0)
    assert [table["recording"][fold.test].nunique() for fold in inner] == [1, 1]


@pytest.mark.parametrize(
    ("protocol", "table", "message"),
    [
        (
            WithinSubject(),
            make_table(1, 1, 1),
            r"too few trials for 5 folds: 4 trials of class a.\nSet protocol.n_folds=4",
        ),
        (WithinSubject(), make_table().assign(label=0), "only one class, a"),
        (WithinSubject(n_folds=1), make_table(), "at least 2"),
        (CrossSubject(), make_table(1), "at least two subjects"),
        (CrossSubject(n_folds=6), make_table(), "more than the 5 subjects"),
        (CrossSession(), make_table(n_sessions=1), "two sessions"),
        (CrossRun(), make_table(n_sessions=1, n_runs=1), "two runs"),
        (Holdout(train_fraction=1), make_table(), "below 1"),
        (Holdout(train_fraction=0.01), make_table(), "no trial"),
    ],
)
def test_folds_that_cannot_be_made_are_refused_with_the_cause(protocol, table, message):
    with pytest.raises(InputError, match=message):
        protocol.folds(table, CLASSES)
