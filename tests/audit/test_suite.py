import json
import subprocess
import sys

import pytest

from mibci.audit.checks import duplicates, overlap, signal
from mibci.audit.checks import duplicates as landmarks
from mibci.data.datasets import Simulated

SMALL = ("data.n_subjects=2", "data.n_sessions=1", "data.n_chans=8", "data.n_trials=12", "out=study")
OVERLAPPING = (*SMALL, "data.tmax=8")
CHEAP = {"duplicates", "overlap", "confound", "length", "signal", "label_channel", "balance"}


def read(folder):
    return json.loads((folder / "audit.json").read_text())["findings"]


def test_the_audit_writes_a_finding_for_every_check_and_makes_no_run(cli, tmp_path):
    outcome = cli("audit", *SMALL, "audit.permutations=3", "audit.strict=true")
    findings = read(tmp_path / "study")
    assert outcome.status == 0
    assert {f["check"] for f in findings} == CHEAP | {
        "drift",
        "before_cue",
        "eye_movement",
        "muscle",
        "shuffled_labels",
    }
    for finding in findings:
        assert set(finding) == {"check", "severity", "message", "remedy", "recordings", "values"} | {
            *("dataset", "model", "protocol", "bound_to")
        }
        assert finding["check"] in outcome.out
    assert [path.name for path in (tmp_path / "study").iterdir()] == ["audit.json"]


@pytest.mark.parametrize(("strict", "status"), [("false", 0), ("true", 1)])
def test_only_a_strict_audit_fails_on_a_finding(cli, strict, status):
    outcome = cli("audit", *OVERLAPPING, "audit.checks=overlap", f"audit.strict={strict}")
    assert outcome.status == status
    assert "data.tmax" in outcome.out


@pytest.mark.parametrize("command", ["audit", "run"])
@pytest.mark.parametrize(
    "mistake", ["audit.checks=[drfit]", "audit.strikt=true", "audit.permutations=0", "audit=1", "protocol.n_folds=99"]
)
def test_a_mistake_is_bad_input(cli, command, mistake):
    outcome = cli(command, *SMALL, mistake)
    assert outcome.status == 2
    assert mistake.split(".")[0].split("=")[0] in outcome.err


def test_an_audit_replaces_its_own_findings_and_keeps_the_others(cli, tmp_path):
    cli("audit", "-m", *OVERLAPPING, "audit.checks=[overlap]", "protocol=within_subject,holdout")
    cli("audit", *SMALL, "audit.checks=[overlap]", "protocol=holdout")
    cli("audit", *OVERLAPPING, "audit.checks=[overlap]", "protocol=holdout")
    passed = [(finding["protocol"], finding["severity"] == "ok") for finding in read(tmp_path / "study")]
    assert passed == [("within_subject", False), ("holdout", True), ("holdout", False)]


def test_a_damaged_file_is_replaced_with_a_warning(cli, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/audit.json").write_text("{")
    assert "damaged" in cli("audit", *SMALL, "audit.checks=[overlap]").err
    assert len(read(tmp_path / "study")) == 1


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(1) or original(*arguments))
    return calls


def test_a_sweep_reads_checks_and_warns_once_and_a_finished_one_not_at_all(cli, tmp_path, monkeypatch):
    reads = count_calls(monkeypatch, Simulated, "_simulate")
    searches, overlaps = count_calls(monkeypatch, duplicates, "find_copies"), count_calls(monkeypatch, overlap, "check")
    command = ("run", "-m", *OVERLAPPING, "model=csp_lda,csp_svm", "protocol=holdout,cross_run", "cache=cache")
    outcome = cli(*command, "audit.strict=true")
    assert (outcome.status, outcome.err.count("(overlap)")) == (0, 1)
    runs = list(tmp_path.glob("study/runs/*"))
    assert [{finding["check"] for finding in read(run)} for run in runs] == [CHEAP] * 4
    assert "4 of 4 jobs were already done" in cli(*command, "audit.permutations=7").err
    assert (len(reads), len(searches), len(overlaps)) == (4, 1, 2)


@pytest.mark.parametrize(("owner", "name"), [(landmarks, "_trace"), (signal, "check")])
def test_a_crash_in_a_check_is_a_finding_that_neither_stops_the_run_nor_lasts(cli, tmp_path, monkeypatch, owner, name):
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, lambda *_: 1 / 0)
        outcome = cli("run", *SMALL, "protocol=holdout", "cache=cache")
    assert outcome.status == 0
    (failure,) = [f for f in read(next(tmp_path.glob("study/runs/*"))) if f["severity"] != "ok"]
    assert "ZeroDivisionError" in failure["message"]
    assert cli("audit", *SMALL, "audit.checks=[duplicates,signal]", "audit.strict=true", "cache=cache").status == 0


def test_only_refitting_the_pipeline_needs_torch(tmp_path):
    checks = "audit.checks=[duplicates,overlap,confound,length,signal,balance,drift,before_cue,eye_movement,muscle]"
    code = "import sys; from mibci.cli.main import main; sys.exit(main(sys.argv[1:]) or 'torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "audit", *SMALL, checks], cwd=tmp_path, check=True)
