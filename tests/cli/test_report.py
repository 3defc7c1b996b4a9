import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from report.made_up import results, write_run
from studies import TINY

from mibci.audit.explain.study import write_tables
from mibci.errors import InputError
from mibci.experiment.loggers import wandb_download
from mibci.report import figures, page, writing
from mibci.storage.atomic import write_text

# As it is before the fixture that shortens it.
ALL_FORMATS = writing.FORMATS
DRAWINGS = ("grids", "group_means", "marked_peaks")


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(page, "block_plots", lambda *_: [])


def test_a_real_sweep_is_reported_without_torch(cli, tmp_path):
    small = ["data.n_subjects=2", "data.n_sessions=1", "data.n_runs=1", "data.n_chans=16", "protocol.n_folds=2"]
    assert cli("run", "-m", *small, "model.n_filters=2,4", "out=study").status == 0
    script = (
        "import sys; from mibci.cli.main import main; status = main(['report', 'study', '--formats=svg']);"
        "assert not {'torch', 'lightning', 'sklearn', 'hydra'} & set(sys.modules); sys.exit(status)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    summary = pd.read_csv("study/summary.csv")
    assert summary.model.tolist() == ["csp_lda (n_filters=2)", "csp_lda (n_filters=4)"]
    # Folds are of one size here, so the mean over folds is the mean over subjects.
    expected = [pd.read_csv(path).accuracy.mean() for path in tmp_path.glob("study/runs/*/results.csv")]
    assert sorted(summary.accuracy) == pytest.approx(sorted(expected))
    assert (tmp_path / "study/figures/simulated-within_subject-scalp_maps.svg").exists()
    assert "model.n_filters=2,4" in (tmp_path / "study/report.html").read_text(encoding="utf-8")


def test_physionet_scores_are_those_of_pyriemann(cli, real_data, tmp_path):
    assert cli("run", "data=physionet", f"data.root={real_data / 'eegmmidb'}", "out=study").status == 0
    (found,) = results(tmp_path / "study").summary.itertuples()
    assert (found.n_subjects, found.accuracy, found.roc_auc) == pytest.approx((16, 0.617, 0.649), abs=0.001)


@pytest.mark.usefixtures("no_figures")
def test_studies_merge_into_the_first_or_into_out(cli, tmp_path):
    write_run(tmp_path / "a", "lda", [14, 15, 16])
    write_run(tmp_path / "b", "svm", [17, 18, 19])
    assert cli("report", "a", "b", "--out", "new/paper", "--metric", "kappa").status == 0
    assert pd.read_csv("new/paper/comparisons.csv").difference[0] == pytest.approx(0.3)
    assert not (tmp_path / "a/report.html").exists()

    outcome = cli("report", "a", "b")
    assert "svm is 15.0 points ahead of lda" in outcome.out
    assert (tmp_path / "a/report.html").exists()
    assert not (tmp_path / "b/report.html").exists()
    assert list(pd.read_csv("a/comparisons.csv"))[:10] == (
        [
            "dataset",
            "protocol",
            "model_a",
            "model_b",
            "n_subjects",
            "difference",
            "difference_low",
            "difference_high",
            "p",
            "p_holm",
        ]
    )


def test_a_study_whose_folds_all_failed_gets_a_report_that_says_why(cli, tmp_path):
    write_run(tmp_path, "lda", [14, 15], failed=range(4))
    write_run(tmp_path, "net", [14, 15], missing=range(4))
    outcome = cli("report", ".")
    assert (outcome.status, "There is no result" in outcome.out, "Failed folds" in outcome.err) == (0, True, True)
    assert "singular matrix" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv("summary.csv").accuracy.isna().all()
    assert pd.read_csv("comparisons.csv").empty


def test_a_new_report_removes_its_own_stale_figures_only(cli, tmp_path):
    write_run(tmp_path / "a", "lda", [14])
    write_run(tmp_path / "b", "lda", [14], failed=[0, 1])
    cli("report", "a", "--out", "paper")
    (tmp_path / "paper/figures/lab-within_subject-scores.svg").rename("paper/figures/edited.svg")
    cli("report", "b", "--out", "paper")
    assert [path.name for path in tmp_path.glob("paper/figures/*.svg")] == ["edited.svg"]


@pytest.mark.usefixtures("no_figures")
def test_wandb_addresses_are_fetched_first(cli, tmp_path, monkeypatch):
    write_run(tmp_path / "fetched", "lda", [14, 15])
    monkeypatch.setattr(wandb_download, "fetch_studies", lambda names: [tmp_path / "fetched" for _ in names])
    assert cli("report", "wandb://lab/project").status == 0
    assert (tmp_path / "fetched/report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "nowhere is not a folder"),
        (["study/runs"], "holds no run"),
        (["study", "--metric", "rocauc"], "Did you mean roc_auc?"),
        (["study", "--out", "file"], "is a file"),
        (["study", "--baseline", "ida"], "Did you mean lda?"),
        (["study", "--name", "ida=LDA"], "There is no model ida"),
        (["study", "--name", "LDA"], "names no model"),
        (["study", "--formats", "eps"], "svg, pdf, png"),
    ],
)
def test_bad_input_exits_with_two_and_a_remedy(cli, tmp_path, arguments, message):
    write_run(tmp_path / "study", "lda", [14, 15])
    (tmp_path / "file").touch()
    outcome = cli("report", *arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_figures_come_in_three_formats_that_the_page_links_to(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "FORMATS", ALL_FORMATS)
    monkeypatch.setattr(figures, "BLOCK_FIGURES", figures.BLOCK_FIGURES[:1])
    write_run(tmp_path, "lda", [14, 15])
    assert cli("report", ".").status == 0
    starts = {path.suffix: path.read_bytes()[:4] for path in tmp_path.glob("figures/*")}
    assert starts == {".svg": b"<?xm", ".pdf": b"%PDF", ".png": b"\x89PNG"}
    assert 'href="figures/lab-within_subject-scores.pdf"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    (tmp_path / ".mibci-report.json").unlink()  # As when the folder is copied without its hidden files.
    assert cli("report", ".", "--name", "lda=CSP + LDA (k=6)", "--metric", "kappa").status == 0
    assert cli("report", ".", "--formats", "pdf").status == 0
    assert [path.suffix for path in tmp_path.glob("figures/*")] == [".pdf"]


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("name", ["subjects.csv", "summary.csv", "tables.tex", "tables.md", "report.html"])
def test_a_users_own_file_is_never_replaced(cli, tmp_path, name):
    write_run(tmp_path, "lda", [14, 15])
    (tmp_path / name).write_text(mine := "dataset,protocol,model,subject,age\n")
    outcome = cli("report", ".")
    assert (outcome.status, f"{name} was not written by mibci report" in outcome.err) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([name, "runs"])
    assert (tmp_path / name).read_text() == mine


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (("audit", *TINY, "audit.checks=balance", "out=."), "audit.json"),
        (
            ("stats", "data=simulated_erp", "data.n_controls=3", "data.n_patients=3", "data.n_chans=3", "out=."),
            "stats.csv",
        ),
        (("inspect", ".", "--plot", "index.html"), "index.html"),
        (("pack", "."), "study.zip"),
    ],
)
def test_nor_does_another_command_replace_one(cli, tmp_path, monkeypatch, command, name):
    monkeypatch.setattr("mibci.report.group_page.groups", SimpleNamespace(**dict.fromkeys(DRAWINGS, lambda *_: [])))
    write_run(tmp_path, "lda", [14, 15])
    (tmp_path / name).write_text("mine")
    outcome = cli(*command)
    assert (outcome.status, name in outcome.err, (tmp_path / name).read_text()) == (2, True, "mine"), outcome.err


def test_nor_do_the_tables_of_explain(tmp_path):
    write_run(tmp_path, "lda", [14, 15])
    (tmp_path / "explain.csv").write_text("mine")
    with pytest.raises(InputError, match="was not written by mibci explain"):
        write_tables(tmp_path)


@pytest.mark.usefixtures("no_figures")
def test_a_report_of_the_last_release_is_ours_and_its_leftovers_are_removed(cli, tmp_path):
    write_run(tmp_path, "lda", [14, 15])
    figure = "<svg><dc:title>mibci</dc:title></svg>"
    old = {
        "report.html": "<title>lab: mibci report</title>",
        "summary.csv": "dataset,protocol,model,n_subjects,accuracy,accuracy_low,accuracy_high,simulated\r\n",
        "comparisons.csv": "dataset,protocol,model_a,model_b,n_subjects,difference,difference_low,simulated\r\n",
        "verdicts.csv": "dataset,protocol,model,subject,seed,simulated\r\n",
        "tables.tex": r"% Needs \usepackage{booktabs,graphicx}. Names outside the Latin alphabet need XeLaTeX",
        "tables.md": "### Subjects' verdicts on lab, cross_subject",
        "figures/.written": "lab-gone.svg",
        "figures/lab-gone.svg": figure,
    }
    mine = {"figures/my-copy.svg": figure, "forecaster.csv": "day,rain\n"}
    for name, text in (old | mine).items():
        write_text(tmp_path / name, text)
    assert cli("report", ".").status == 0
    now = {name: (tmp_path / name).read_text() for name in old | mine if (tmp_path / name).exists()}
    assert set(old) - set(now) == {"verdicts.csv", "figures/.written", "figures/lab-gone.svg"}
    assert {name: text for name, text in now.items() if text == (old | mine)[name]} == mine


@pytest.mark.usefixtures("no_figures")
def test_a_display_name_in_the_config_is_shown_and_fits_nothing_again(cli, tmp_path):
    command = ("run", *TINY, "protocol=holdout", "out=o")
    assert cli(*command).status == 0
    outcome = cli(*command, "model.display_name=CSP + LDA, 6 filters")
    assert outcome.err.strip() == "1 of 1 jobs were already done."
    assert "CSP + LDA, 6 filters scores" in cli("report", "o").out
