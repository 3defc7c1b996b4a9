import numpy as np
import pytest
from studies import job

from mibci.data.dataset import Dataset
from mibci.data.datasets.simulated_seed import SimulatedSeed
from mibci.errors import InputError
from mibci.protocols import CrossSubject
from mibci.protocols.across import CrossSubjectClip
from mibci.protocols.base import inner_folds

PROTOCOLS = [
    "cross_subject",
    "cross_subject_clip",
    "cross_session",
    "cross_run",
    "holdout",
    "holdout protocol.stratify=false",
    "within_subject",
    "within_subject protocol.shuffle=true",
    "learning_curve protocol.train_fraction=0.5",
    "moabb_within_session",
    "pooled protocol.n_folds=9",
    "transfer protocol.n_calibration=4",
]


@pytest.fixture(scope="module")
def windows():
    return Dataset(SimulatedSeed(n_subjects=3, n_sessions=2, seconds=1, window=0.4, step=0.2, crop=False), quiet=True)


def values(dataset, rows, *columns):
    return set(dataset.table.iloc[rows][list(columns)].itertuples(index=False))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_clip_never_spans_a_fold_nor_its_validation_or_tuning_splits(windows, protocol):
    folds = job(*f"protocol={protocol}".split()).make_protocol().folds(windows.table, windows.classes)[:3]
    inner = [fold for outer in folds for fold in inner_folds(windows.table, windows.classes, outer, 3, 0.2, 0)]
    assert len(windows.table) > 4 * 90
    for fold in (*folds, *inner):
        sides = (fold.train, fold.valid, fold.test, fold.calibration)
        clips = [values(windows, rows, "subject", "session", "run") for rows in sides]
        assert all(clips[:3])
        assert len(set.union(*clips)) == sum(map(len, clips))


@pytest.mark.parametrize(("settings", "count"), [({}, 15), ({"n_folds": 2, "n_clip_folds": 3}, 6)])
def test_neither_the_subject_nor_the_clip_is_trained_on_and_all_are_tested_once(windows, settings, count):
    folds = CrossSubjectClip(**settings).folds(windows.table, windows.classes)
    assert len({fold.name for fold in folds}) == len({fold.number for fold in folds}) == count
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(windows.table)))
    for fold in folds:
        assert len(set(windows.labels[fold.test])) == 3
        for column in ("subject", "run"):
            assert not values(windows, fold.known, column) & values(windows, fold.test, column)


def test_tuning_holds_out_whole_subjects(windows):
    outer = CrossSubject().folds(windows.table, windows.classes)[0]
    for fold in inner_folds(windows.table, windows.classes, outer, 5, 0.2, 0):
        assert not values(windows, fold.known, "subject") & values(windows, fold.test, "subject")


@pytest.mark.parametrize(
    ("run", "settings", "said"),
    [
        (lambda table: "1", {}, "run 1 has several classes"),
        (lambda table: table["label"].astype(str), {}, "too few clips for 5 groups: 1 of class"),
        (lambda table: table["run"], {"n_clip_folds": 6}, "n_clip_folds=5 or fewer"),
    ],
)
def test_runs_that_are_no_clips_or_too_few_are_refused(windows, run, settings, said):
    with pytest.raises(InputError, match=said):
        CrossSubjectClip(**settings).folds(windows.table.assign(run=run), windows.classes)
