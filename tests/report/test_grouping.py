import pytest
from report.made_up import results, said, write_run

from mibci.analysis.comparison.labels import what_differs


def test_variants_of_a_model_are_rows_named_by_what_differs(tmp_path):
    for n_filters in (4, 8):
        write_run(tmp_path, "lda", [10 + n_filters] * 2, config={"model": {"n_filters": n_filters}})
    for band in ([8, 30], [0.5, 40]):
        write_run(tmp_path, "svm", [12, 12], config={"preprocess": {"band": band}})
    write_run(tmp_path, "net", [13, 13])
    assert results(tmp_path).summary.set_index("model").accuracy.to_dict() == {
        "lda (n_filters=4)": 0.7,
        "lda (n_filters=8)": 0.9,
        "net": 0.65,
        "svm (band=[0.5,40])": 0.6,
        "svm (band=[8,30])": 0.6,
    }


def test_variants_of_a_protocol_are_not_compared_with_each_other(tmp_path):
    for shuffle in (False, True):
        for model in ("lda", "svm"):
            write_run(tmp_path, model, [12 + 6 * shuffle] * 2, config={"protocol": {"shuffle": shuffle}})
    found = results(tmp_path)
    assert found.summary.model.tolist() == ["lda", "svm"] * 2
    assert found.comparisons.protocol.tolist() == ["within_subject (shuffle=false)", "within_subject (shuffle=true)"]
    assert "Shuffled folds" in said(tmp_path)


def test_models_that_ran_on_different_folds_are_compared_with_a_warning(tmp_path):
    write_run(tmp_path, "lda", [16, 18])
    write_run(tmp_path, "net", [12, 12], config={"protocol": {"n_folds": 5}})
    found = results(tmp_path)
    assert found.summary.protocol.tolist() == ["within_subject (n_folds=2)", "within_subject (n_folds=5)"]
    (pair,) = found.comparisons.itertuples()
    assert (pair.protocol, pair.model_a, pair.model_b, pair.same_folds) == ("within_subject", "lda", "net", False)
    assert "lda (n_folds=2) against net (n_folds=5)" in said(tmp_path)


def test_variants_of_a_data_set_are_never_paired(tmp_path):
    write_run(tmp_path, "lda", [12, 12])
    write_run(tmp_path, "svm", [18, 18], config={"data": {"task": "hands_feet"}})
    found = results(tmp_path)
    assert found.summary.dataset.tolist() == ["lab (task=hands_feet)", "lab (task=left_right)"]
    assert found.comparisons.empty


def write_before_and_after(study):
    """Subject 3's file is exported again between two runs of lda."""
    marks = {"1": "a", "2": "b", "3": "c"}
    write_run(study, "lda", [12] * 3, subject_fingerprints=marks, fingerprint="111111", hash="old")
    new = {"subject_fingerprints": marks | {"3": "d"}, "fingerprint": "000000", "created": "2025-02-01T00:00:00+00:00"}
    write_run(study, "lda", [12, 12, 18], hash="new", **new)


def test_changed_files_are_another_data_set_and_the_report_says_which_is_current_and_what_changed(tmp_path):
    write_before_and_after(tmp_path)
    assert results(tmp_path).summary[["dataset", "accuracy"]].to_numpy().tolist() == [
        ["lab (recordings 000000, current)", pytest.approx(0.7)],
        ["lab (recordings 111111, older)", pytest.approx(0.6)],
    ]
    assert "The files of subject 3 differ, and the other 2 in common are the same." in said(tmp_path)


@pytest.mark.parametrize("marks", [{"1": "a", "2": "b"}, {"4": "e", "5": "f"}])
def test_a_new_run_that_fits_both_versions_of_the_data_joins_the_current_one(tmp_path, marks):
    write_before_and_after(tmp_path)
    write_run(
        tmp_path, "svm", dict.fromkeys(marks, 15), subject_fingerprints=marks, created="2025-03-01T00:00:00+00:00"
    )
    assert results(tmp_path).summary.query("model == 'svm'").dataset.item().endswith("current)")


def test_a_sweep_of_the_trials_end_points_to_the_span_which_pairs(tmp_path):
    for tmax in (2, 3.5):
        write_run(tmp_path, "lda", [14, 15], config={"data": {"tmax": tmax}})
    assert "data.tmin=0.5 data.tmax=3.5 'preprocess.span=[0.5,2],[0.5,3.5]'" in said(tmp_path)
    assert "current" not in " ".join(results(tmp_path).summary.dataset)


def test_the_same_run_in_two_studies_counts_once_with_the_folds_of_both(tmp_path):
    write_run(tmp_path / "a", "lda", [12, 14, 16], missing=[0, 1], failed=[2])
    write_run(tmp_path / "b", "lda", [12, 14, 16], missing=[5])
    write_run(tmp_path / "whole", "lda", [12, 14, 16])
    assert results(tmp_path / "a", tmp_path / "b", tmp_path / "a").summary.equals(results(tmp_path / "whole").summary)


def test_a_pilot_on_some_subjects_joins_the_full_run_when_its_folds_are_the_same(tmp_path):
    write_run(tmp_path, "lda", [12, 14])
    write_run(tmp_path, "lda", [12, 14, 16])
    (found,) = results(tmp_path).summary.itertuples()
    assert (found.model, found.n_subjects, found.n_folds, found.accuracy) == ("lda", 3, 6, pytest.approx(0.7))
    assert "Runs were joined" in said(tmp_path)


def test_a_pilot_that_trained_on_fewer_people_stays_apart(tmp_path):
    write_run(tmp_path, "lda", [11, 11], protocol="cross_subject", training="one other")
    write_run(tmp_path, "lda", [14] * 8, protocol="cross_subject", training="seven others")
    found = results(tmp_path)
    assert set(found.summary.model) == {"lda (subjects=[1,2])", "lda (8 subjects)"}
    assert not found.comparisons.same_folds[0]


@pytest.mark.parametrize(
    ("trees", "expected"),
    [
        ([{"a": 1}, {"a": 1.0}], ["", ""]),
        ([{"trainer": {"max_epochs": 5}}, {"trainer": {"max_epochs": 9}}], ["max_epochs=5", "max_epochs=9"]),
        ([{}, {"tune": {"_target_": "x.Tuner", "n_trials": 20}}], ["tune=null", "tune=Tuner"]),
        (
            [{"stop": None}, {"stop": {"patience": 5}}, {"stop": {"patience": 9}}],
            ["stop=null", "stop=true, patience=5", "stop=true, patience=9"],
        ),
        ([{"a": {"n": 1}, "b": {"n": 1}}, {"a": {"n": 2}, "b": {"n": 3}}], ["a.n=1, b.n=1", "a.n=2, b.n=3"]),
        ([{"events": {"T1": "x"}}, {"events": {"T2": "x"}}], ["events={T1:x}", "events={T2:x}"]),
        ([{"step": {"_target_": "a.SVC"}}, {"step": {"_target_": "b.SVC"}}], ["step=a.SVC", "step=b.SVC"]),
        ([{"_object_": "Pipe(CSP(n=4), SVC())"}, {"_object_": "Pipe(CSP(n=4), SVC(C=0.1))"}], ["defaults", "C=0.1"]),
        ([{"_object_": "Pipe(A(), B())"}, {"_object_": "Pipe(B(), A())"}], ["Pipe(A(), B())", "Pipe(B(), A())"]),
        ([{"_target_": "a.One", "n": 1}, {"_target_": "a.Two", "n": 1}], ["class=One", "class=Two"]),
    ],
)
def test_labels_name_exactly_what_differs(trees, expected):
    assert what_differs(trees) == expected


@pytest.mark.parametrize(("costs", "labels"), [((1, 2), ["C=1", "C=2"]), ((1, 1), ["gamma=null", "gamma=true"])])
def test_a_search_space_is_named_only_if_nothing_else_differs(tmp_path, costs, labels):
    for cost, space in zip(costs, (None, {"low": 1, "high": 9}), strict=True):
        write_run(tmp_path, "svm", [14, 15], config={"model": {"C": cost}}, tune={"search": {"gamma": space}})
    assert results(tmp_path).summary["model"].tolist() == [f"svm ({label})" for label in labels]


def test_long_values_are_cut_and_still_differ():
    first, second = what_differs([{"channels": [f"E{n}" for n in range(count)]} for count in (60, 61)])
    assert first != second
    assert len(first) < 60


def test_a_short_name_stands_for_the_nested_settings_that_it_feeds():
    trees = [{"model": {"network": {"n_time": n, "n_space": n}}} for n in (20, 40)]
    assert what_differs(trees, [{"width": 20, "unused": 1}, {"width": 40, "unused": 2}]) == ["width=20", "width=40"]
