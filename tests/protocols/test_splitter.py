from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from sklearn import model_selection as sk
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mibci
from mibci.cli.options.jobs import read_request
from mibci.protocols import Protocol, Split, Splitter, WithinSubject

CLASSES = ("left", "right")
SMALL = ("data.n_subjects=2", "data.n_sessions=1", "data.n_chans=8", "data.n_trials=12", "out=o")


def table(subjects="abc", n_windows=3):
    """Two sessions of two runs of six trials, each cut into windows."""
    runs = [(subject, session, run) for subject in subjects for session in "12" for run in "12"]
    rows = [
        (*place, number, 6 * number + trial, trial % 2)
        for number, place in enumerate(runs)
        for trial in range(6)
        for _ in range(n_windows)
    ]
    return pd.DataFrame(rows, columns=["subject", "session", "run", "recording", "group", "label"])


def folds(splitter, trials=None, seed=0, **settings):
    return Splitter(splitter=splitter, **settings).folds(table() if trials is None else trials, CLASSES, seed)


def test_each_subject_gets_scikit_learns_folds_of_whole_trials():
    splitter, group = sk.StratifiedKFold(4, shuffle=True, random_state=3), table()["group"].to_numpy()
    expected = [test + 24 * n for n in range(3) for _, test in splitter.split(range(24), np.arange(24) % 2)]
    assert [list(group[fold.test]) for fold in folds(splitter)] == [list(np.repeat(test, 3)) for test in expected]
    assert not any(set(group[fold.test]) & set(group[fold.known]) for fold in folds(splitter))


@pytest.mark.parametrize(
    ("settings", "n_folds", "n_known"),
    [({}, 3, 48), ({"groups": "session"}, 6, 12), ({"groups": "run", "within": "session"}, 12, 6)],
)
def test_groups_are_left_out_whole(settings, n_folds, n_known):
    trials = table(n_windows=1)
    found = folds(sk.LeaveOneGroupOut(), trials, **settings)
    assert [len(fold.known) for fold in found] == [n_known] * n_folds
    assert sorted(np.concatenate([fold.test for fold in found])) == list(range(72))


def test_a_splitter_without_a_seed_follows_split_seed_whoever_else_is_in_the_study():
    def last(subjects, seed):
        return list(folds(sk.ShuffleSplit(2, test_size=0.3), table(subjects), seed)[-1].test % 72)

    assert last("abc", 0) == last("c", 0) != last("c", 1)


class Careless:
    def __init__(self, train, test):
        self.train, self.test = train, test

    def split(self, X, y=None, groups=None):
        rows = np.arange(len(X)) if self.train else np.random.permutation(len(X))
        yield rows[: self.train or 12], rows[self.test :]


@pytest.mark.parametrize(
    ("splitter", "settings", "said"),
    [
        (sk.KFold(5), {"groups": "run"}, "on the same run"),
        (sk.GroupKFold(2), {"within": "subject"}, "a single subject"),
        (sk.KFold(25), {}, "the 24 trials of subject a"),
        (sk.PredefinedSplit(np.arange(72) % 2), {}, "protocol.within=all"),
        (sk.KFold(), {"groups": "runs"}, "Did you mean run"),
        (Careless(13, 12), {}, "on the same trial"),
        (Careless(None, 12), {}, "other folds each time"),
        ("KFold", {}, "no splitter"),
    ],
)
def test_folds_that_are_not_what_was_asked_for_are_refused(splitter, settings, said):
    with pytest.raises(mibci.InputError, match=said):
        folds(splitter, **settings)


def test_subject_level_labels_are_not_divided():
    trials = table("abcd").assign(label=lambda frame: frame["subject"].isin(["a", "b"]).astype(int))
    with pytest.raises(mibci.InputError, match="subject-level"):
        folds(sk.StratifiedKFold(shuffle=True), trials, within="all")
    assert len(folds(sk.StratifiedGroupKFold(2), trials)) == 2


def test_a_config_may_name_a_splitter_in_either_way_and_a_leak_is_marked(cli, tmp_path):
    (tmp_path / "lab/protocol").mkdir(parents=True)
    (tmp_path / "lab/protocol/mixed.yaml").write_text("_target_: sklearn.model_selection.KFold\nwithin: all")
    direct = cli("run", "-cd", "lab", *SMALL, "protocol=mixed", "protocol.n_splits=3").out
    assert "mixed (comparison only)" in direct
    kind = "protocol.splitter._target_=sklearn.model_selection.ShuffleSplit"
    assert "comparison only" not in cli("run", *SMALL, "protocol=splitter", kind, "protocol.splitter.n_splits=2").out
    assert mibci.Study("o").summary.set_index("protocol")["n_folds"].to_dict() == {"mixed": 3, "splitter": 4}
    said = cli("report", "o").err
    assert "Pooled folds (simulated, mixed" in said
    assert "Shuffled folds (simulated, splitter)" in said


def test_a_splitter_in_place_of_a_shipped_protocol_does_not_take_its_name():
    (job,) = read_request(
        ["protocol._target_=sklearn.model_selection.GroupKFold", "protocol.n_splits=2"], False, []
    ).jobs
    assert (job.protocol, len(job.make_protocol().folds(table(), CLASSES))) == ("GroupKFold", 2)


@pytest.fixture
def compare(tmp_path):
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    x = (rng.normal(size=(40, 3, 20)) + 0.15 * y[:, None, None]).astype(np.float32)
    model = make_pipeline(FunctionTransformer(lambda trials: trials.mean(axis=2)), LinearDiscriminantAnalysis())

    def call(protocols, models=model, **more):
        data = mibci.Arrays(X=x, y=y, sfreq=100)
        return mibci.compare(data, models, protocols, out=tmp_path, quiet=True, settings={"workers": 1, **more})

    return call, model, x, y


def test_a_trial_that_is_tested_again_is_scored_as_by_scikit_learn_and_counts_once(compare):
    call, model, x, y = compare
    splitters = {f"x{n}": sk.RepeatedStratifiedKFold(n_splits=4, n_repeats=n, random_state=0) for n in (1, 5)}
    rows = call(splitters).summary.set_index("protocol")
    for name in ("accuracy", "roc_auc"):
        expected = sk.cross_val_score(model, x, y, cv=splitters["x5"], scoring=name).mean()
        assert rows.loc["x5", name] == pytest.approx(expected)
        once, repeated = rows[f"{name}_high"] - rows[f"{name}_low"]
        assert repeated > 0.85 * once
    assert list(rows["n_trials"]) == [40, 40]


def test_protocol_objects_run_with_their_own_arguments(compare):
    @dataclass(frozen=True, kw_only=True)
    class Last(Protocol):
        methods_sentence = "the last {n} trials were tested"
        n: int = 4

        def splits(self, keys, seed):
            rows = np.arange(len(keys.label))
            yield Split("last", 0, rows[: -self.n], rows[-self.n :])

    study = compare[0]([Last(n=10), WithinSubject(n_folds=2), "holdout"])
    assert study.results.groupby("protocol").size().to_dict() == {"Last": 1, "WithinSubject": 2, "holdout": 1}
    assert "the last 10 trials were tested" in [run.info["parts"]["protocol"]["methods"] for run in study.runs]


def test_an_object_that_now_makes_other_folds_is_not_taken_for_done(compare):
    call = compare[0]
    sizes = [len(call(Careless(20, test), "csp_lda", **{"model.n_filters": 2}).predictions) for test in (30, 20)]
    assert sizes == [10, 20]


@pytest.mark.parametrize(("mask", "said"), [(True, "flatnonzero"), (False, "number of an earlier fold")])
def test_a_mistake_in_a_protocol_of_ones_own_is_named(mask, said):
    class Halves(Protocol):
        def splits(self, keys, seed):
            for first in (np.arange(len(keys.label)) < 12, np.arange(len(keys.label)) >= 12):
                yield Split(str(first[0]), 0, *(side if mask else np.flatnonzero(side) for side in (first, ~first)))

    with pytest.raises(mibci.InputError, match=said):
        Halves().folds(table("a", 1), CLASSES)
