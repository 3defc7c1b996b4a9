"""The audit of data with subject-level labels."""

import json

import numpy as np
import pandas as pd
import pytest
from audit.planted import audit, recording

SMALL = ("data=simulated_erp", "data.n_controls=5", "data.n_patients=5", "data.n_chans=4")
VOTER = (*SMALL, "model=erp_voter", "protocol=leave_pair_out", "out=study")


def of(check, labels, *overrides, blinking=1):
    """One check's findings on a subject for each label. blinking: how much larger Fp1 and Fp2 are in group b."""
    recordings = {f"{subject}/1/1": recording(subject, "x" * 6) for subject in range(len(labels))}
    for rec, label in zip(recordings.values(), labels, strict=True):
        rec.signal[:2] *= blinking if label == "b" else 1
    return audit(check, recordings, *overrides, events={"x": "x"}, labels=dict(zip(recordings, labels, strict=True)))


@pytest.mark.parametrize(
    "protocol",
    ["within_subject", "holdout", "cross_run", "cross_session", "transfer", "moabb_within_session", "pooled"],
)
def test_a_protocol_that_divides_subjects_gets_a_confound_error(protocol):
    (found,) = of("confound", "ab" * 3, f"protocol={protocol}")
    assert found.severity == "error"
    assert "labels are subject-level" in found.message
    assert "leave_pair_out" in found.remedy


def test_a_refused_job_gets_every_check_that_needs_no_folds(cli, tmp_path):
    assert cli("audit", *SMALL, "out=study").status == 0
    findings = json.loads((tmp_path / "study/audit.json").read_text())["findings"]
    done = {f["check"] for f in findings if not f["values"].keys() & {"skipped", "failed"}}
    assert done == {"confound", "duplicates", "length", "signal", "label_channel", "balance"}


def test_balance_counts_subjects():
    assert [(f.severity, f.values["counts"]) for f in of("balance", "ab" * 8, "protocol=leave_pair_out")] == [
        ("ok", {"a": 8, "b": 8})
    ]
    assert [f.values["kind"] for f in of("balance", "aab" * 3, "protocol=pooled")] == ["small", "uneven"]
    assert "leave_pair_out" in of("balance", "ab" * 8, "protocol=cross_subject")[0].remedy


@pytest.mark.parametrize(("blinking", "severity"), [(1, "ok"), (4, "warning")])
def test_a_group_that_blinks_more_is_found_under_leave_pair_out(blinking, severity):
    assert of("eye_movement", "ab" * 7, "protocol=leave_pair_out", blinking=blinking)[0].severity == severity


def test_some_of_the_pairs_still_test_every_subject(monkeypatch):
    from mibci.experiment.fitting import Fitter

    tested, fit = [], Fitter.fit
    monkeypatch.setattr(Fitter, "fit", lambda self, fold: tested.append(fold.test) or fit(self, fold))
    of("shuffled_labels", "ab" * 4, "protocol=leave_pair_out", "audit.folds=4", "audit.permutations=2", "workers=1")
    assert np.sort(np.reshape(tested, (3, -1))).tolist() == [list(range(48))] * 3


def test_the_report_shows_a_permutation_test_of_the_score_that_it_reports(cli, tmp_path):
    ran = cli("run", "-m", *VOTER, "data.effect=0.9", "model.soft=false,true")
    assert "not a diagnosis" in ran.out
    for soft, workers in (("false", 1), ("true", 2)):
        more = ("data.effect=0.9", f"model.soft={soft}", f"workers={workers}", "audit.permutations=19")
        assert cli("audit", *VOTER, *more, "audit.checks=shuffled_labels").status == 0
    assert "Against 19 shuffles of the subjects' labels" in cli("report", "study").out
    summary = pd.read_csv(tmp_path / "study/summary.csv")
    tests = [f["values"] for f in json.loads((tmp_path / "study/audit.json").read_text())["findings"]]
    assert summary["balanced_accuracy"].tolist() == pytest.approx([test["balanced_accuracy"] for test in tests])
    assert summary["permutation_p"].tolist() == [0.05, 0.05]
    assert all(test["permuted"] < 0.6 for test in tests)
    assert f"{summary['accuracy'][0]:.3f}" in ran.out
