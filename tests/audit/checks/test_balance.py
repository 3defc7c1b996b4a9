import pytest
from audit.planted import audit, finding_of, recording, two_subjects


def kinds(study, *overrides):
    return {finding.values.get("kind"): finding for finding in audit("balance", study, *overrides)}


def test_even_classes_pass():
    finding = finding_of("balance", two_subjects())
    assert (finding.severity, finding.values["counts"]) == ("ok", {"a": 48, "b": 48})


def test_uneven_classes_give_the_accuracy_of_always_naming_the_largest():
    finding = finding_of("balance", two_subjects(lambda seed: recording(seed, "aaab" * 6)))
    assert finding.severity == "warning"
    assert finding.values["majority_accuracy"] == pytest.approx(0.75)


def test_a_subject_with_few_trials_matters_only_when_trained_on_alone():
    study = two_subjects() | {"3/1/1": recording(0, n_trials=10)}
    assert kinds(study)["small"].recordings == ["3/1/1"]
    assert finding_of("balance", study, "protocol=cross_subject").severity == "ok"


def test_windows_do_not_make_a_small_class_large():
    finding = finding_of("balance", {"1/1/1": recording(0, n_trials=10)}, window=0.25)
    assert finding.values["counts"] == {"a": 5, "b": 5}


def test_holding_out_runs_of_one_class_each_is_pointed_out():
    study = {f"1/1/{run}": recording(run, label * 12) for run, label in enumerate("ababc")}
    found = kinds(study, "protocol=cross_run")
    assert (found["untrained"].severity, found["untrained"].recordings) == ("error", ["1/1/4"])
    assert found["one_class_folds"].values["n_folds"] == 5
