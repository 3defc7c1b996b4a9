import json
import re

import pytest

SMALL = ("data.n_subjects=2", "data.n_sessions=1", "data.n_chans=8", "data.n_trials=12", "out=study")
QUIET = (*SMALL, "audit.checks=[]", "protocol=holdout")
OVERLAP = ("audit.checks=[overlap]",)


@pytest.fixture
def report(cli, tmp_path):
    def text():
        assert cli("report", "study").status == 0
        page = next(tmp_path.rglob("*.html")).read_text()
        return " ".join(re.sub(r"<[^>]+>", "", page).split())

    return text


def test_an_audit_of_other_trials_under_the_same_name_leaves_a_studys_warning(cli, report):
    cli("run", *QUIET, "data.tmax=8")
    cli("audit", *QUIET, *OVERLAP, "data.tmax=8")
    cli("audit", *QUIET, *OVERLAP)
    text = report()
    assert "Audit: overlap" in text
    assert "OK overlap" not in text


@pytest.mark.parametrize("other", ["data.n_subjects=3", "split_seed=1", "protocol=within_subject"])
def test_a_finding_on_other_subjects_or_folds_is_not_the_studys_own(cli, report, other):
    cli("run", *QUIET, "data.tmax=8")
    assert "overlap" in cli("audit", *QUIET, *OVERLAP, "data.tmax=8", other).out
    text = report()
    assert "Audit: overlap" not in text
    assert re.search(r"Not run on [^:]*: duplicates, overlap.*? mibci audit study runs every check", text)


def test_a_stored_study_is_audited_whole_by_its_folder(cli, report):
    cli("run", "-m", *SMALL, "protocol=holdout", "preprocess.band=[8,30],[1,30]")
    assert cli("audit", *SMALL, "protocol=holdout", "audit.permutations=2").status == 0
    assert re.search(r"Not run on [^:]*, for csp_lda \(band=\[1,30\]\): [^.]*shuffled_labels", report())
    assert cli("audit", "study", "audit.permutations=2").status == 0
    assert "Not run" not in report()


def test_findings_of_an_earlier_release_are_shown_until_the_study_is_audited_again(cli, report, tmp_path):
    cli("run", *QUIET)
    old = {"check": "overlap", "severity": "warning", "message": "From before.", "dataset": "simulated"}
    (tmp_path / "study/audit.json").write_text(json.dumps({"findings": [old]}))
    cli("audit", *QUIET, *OVERLAP, "data.n_subjects=3")
    assert "From before." in report()
    cli("audit", "study", *OVERLAP)
    assert "From before." not in report()
