"""A user's own check, declared in a config folder."""

import json
import sys

import pytest

SMALL = ("data.n_subjects=2", "data.n_sessions=1", "data.n_chans=8", "data.n_trials=12", "out=study", "-cd", "lab")
CODE = """
import numpy as np
from mibci.audit import Check, Finding

calls = []

def few(case, least):
    calls.append(case.job.protocol)
    count = np.int64(len(case.trials.values))
    return Finding("warning", f"Only {count} of {least} trials.", values={"n": count, "mean": np.nan})

class Costly(Check):
    fits, topic = True, "a costly matter"

    def run(self, case):
        return [Finding("error", "Refitted.")]

def crashes(case):
    return 1 / 0

def wrong(case):
    return Finding("fatal", "No such severity.")

def silent(case):
    return []
"""


@pytest.fixture
def declare(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "lab/check").mkdir(parents=True)
    (tmp_path / "lab/own_checks.py").write_text(CODE)
    yield lambda name, text: (tmp_path / f"lab/check/{name}.yaml").write_text(f"_target_: own_checks.{text}")
    sys.modules.pop("own_checks", None)


def found(folder, check):
    return [item for item in json.loads((folder / "audit.json").read_text())["findings"] if item["check"] == check]


def test_a_check_runs_once_for_what_it_depends_on_and_is_reported_without_its_code(cli, tmp_path, declare):
    declare("few", "few\nleast: 99\ntopic: small studies\ndepends_on: [folds]")
    declare("costly", "Costly")
    outcome = cli("run", "-m", *SMALL, "model=csp_lda,csp_svm", "protocol=holdout")
    assert "Only 48 of 99 trials." in outcome.err
    assert sys.modules.pop("own_checks").calls == ["holdout"]
    assert [found(run, "few")[0]["values"] for run in tmp_path.glob("study/runs/*")] == [{"n": 48, "mean": None}] * 2
    assert cli("report", "study").status == 0
    page = " ".join((tmp_path / "study/report.html").read_text().split())
    assert "warns about small studies" in page
    assert "shuffled_labels and costly" in page
    assert "own_checks" not in sys.modules


def test_a_check_that_fits_runs_only_when_asked(cli, tmp_path, declare):
    declare("costly", "Costly")
    assert "Refitted." in cli("run", *SMALL, "protocol=holdout", "audit.with_run=[costly]").err
    assert cli("audit", *SMALL, "audit.checks=[costly]", "audit.strict=true").status == 1


@pytest.mark.parametrize(("target", "cause"), [("crashes", "own_checks.py"), ("wrong", "No such severity")])
def test_a_faulty_check_gives_its_traceback_and_loses_no_other(cli, tmp_path, declare, target, cause):
    declare("mine", target)
    declare("silent", "silent")
    outcome = cli("audit", *SMALL, "audit.checks=[mine,silent]")
    assert (outcome.status, "Traceback" in outcome.err, cause in outcome.err) == (0, True, True)
    assert [found(tmp_path / "study", name)[0]["severity"] for name in ("mine", "silent")] == ["warning", "ok"]


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [("drift", "silent", "ships with mibci"), ("mine", "silent\ndepends_on: [fold]", "Did you mean folds?")],
)
def test_a_wrong_declaration_is_refused_before_anything_is_fitted(cli, tmp_path, declare, name, text, said):
    declare(name, text)
    outcome = cli("run", *SMALL)
    assert (outcome.status, said in outcome.err, (tmp_path / "study").exists()) == (2, True, False)
