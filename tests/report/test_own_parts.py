"""A user's own metrics and sections, declared in a config folder."""

import json
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from report.made_up import trials, write_run
from scipy import stats
from sklearn.metrics import log_loss, matthews_corrcoef

from mibci import InputError, Study
from mibci.report import summarise
from mibci.report.text.answer import answer
from mibci.results.run import find_runs

CODE = """
import numpy as np
import mibci
from mibci.report import Section, Topic, new_figure

class Errors(mibci.Metric):
    title, higher_is_better, bounds, one_class, chance = "error rate", False, (0, 1), True, 0.5

    def score(self, y_true, y):
        return np.mean(y_true != y)

def breaks(y_true, y_pred):
    return {}["no such key"]

class Right(Topic):
    def __init__(self, title):
        self.title = title

    def sections(self, results):
        frame = results.predictions
        right = (frame["y_true"] == frame["y_pred"]).groupby(frame["model"]).sum().rename("right")
        figure = new_figure(2)
        figure.subplots().bar(right.index, right)
        tables, plots = [results.table(right, "Counted")], [results.plot(figure, "Drawn")]
        yield Section(self.title, tables=tables, plots=plots, frames={"right": right.reset_index()})

def raw_frame(results):
    return Section("Raw", tables=[results.summary])

def overwrites(results):
    return Section("Mine", frames={"summary": results.subjects})
"""
MCC = "_target_: sklearn.metrics.matthews_corrcoef\nbounds: [-1, 1]"
LOSS = "_target_: sklearn.metrics.log_loss\ntakes: probabilities\nhigher_is_better: false"
GOOD, POOR = [18, 17, 19, 16, 18, 20, 17], [12, 14, 11, 13, 15, 12, 10]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (folder := tmp_path / "lab").mkdir()
    (folder / "own_parts.py").write_text(CODE)

    def declare(kind="metric", **files):
        (folder / kind).mkdir(exist_ok=True)
        for name, text in files.items():
            (folder / kind / f"{name}.yaml").write_text(text)
        return folder

    yield declare
    sys.modules.pop("own_parts", None)


@pytest.fixture
def study(tmp_path):
    for model, scores in (("poor", POOR), ("good", GOOD)):
        write_run(tmp_path / "study", model, scores, simulated=True)
    return tmp_path / "study"


def test_plain_functions_get_columns_with_students_intervals(study, lab):
    found = Study(study, config_dir=lab(mcc=MCC, loss=LOSS))
    rows = found.predictions.query("model == 'poor'").groupby("subject")
    expected = {
        "mcc": [matthews_corrcoef(own["y_true"], own["y_pred"]) for _, own in rows],
        "loss": [log_loss(own["y_true"], own[["p_left", "p_right"]]) for _, own in rows],
    }
    row = found.summary.set_index("model").loc["poor"]
    for name, values in expected.items():
        interval = stats.ttest_1samp(values, 0).confidence_interval()
        assert list(row[[name, f"{name}_low", f"{name}_high"]]) == pytest.approx([np.mean(values), *interval])


def test_where_lower_is_better_the_lowest_leads(cli, study, lab):
    outcome = cli("report", study, "-cd", lab(errors="_target_: own_parts.Errors"), "--metric", "errors")
    assert "good is significantly ahead of poor" in outcome.out
    assert "not clearly" not in outcome.out
    (pair,) = pd.read_csv(study / "comparisons.csv").itertuples()
    assert (pair.model_a, pair.metric, pair.wins) == ("good", "errors", 7)
    assert (pair.difference, pair.p) == pytest.approx(((sum(GOOD) - sum(POOR)) / 140, 2 / 2**7), abs=1e-5)
    subjects = pd.read_csv(study / "subjects.csv").query("model == 'good'")
    assert list(subjects["errors"]) == pytest.approx([1 - right / 20 for right in GOOD])
    page = (study / "report.html").read_text()
    assert all(text in page for text in (">Error rate<", "B minus that of A", "--config-dir"))


def test_one_subject_is_tested_over_trials_as_by_every_possible_swap(tmp_path, lab):
    (y_true, good), (_, poor) = trials(37, 40), trials(29, 40)
    write_run(tmp_path, "poor", [(y_true, poor)])
    for seed in (0, 1):  # A second seed that agrees is no further evidence.
        write_run(tmp_path, "good", [(y_true, good)], seed=seed)
    leads = []
    for swapped in product((False, True), repeat=8):
        mask = np.isin(np.arange(40), np.flatnonzero(good != poor)[list(swapped)])
        one, other = (matthews_corrcoef(y_true, np.where(own, poor, good)) for own in (mask, ~mask))
        leads.append(one - other)
    found = summarise(find_runs([tmp_path]), "mcc", config_dir=lab(mcc=MCC))
    (pair,) = found.comparisons.itertuples()
    assert (pair.unit, pair.model_a, pair.wins, pair.losses) == ("trials", "good", 8, 0)
    assert pair.difference == pytest.approx(leads[0])
    assert pair.p == pytest.approx(np.mean(np.abs(leads) >= leads[0] - 1e-9), abs=0.007)
    assert 0 < pair.difference_low < pair.difference < pair.difference_high


def test_a_score_that_ranks_trials_is_tested_whatever_the_scale_of_the_probabilities(tmp_path):
    for model, right in (("good", 38), ("poor", 24)):
        folder = write_run(tmp_path, model, [trials(right, 40)])
    (before,) = summarise(find_runs([tmp_path]), "roc_auc").comparisons.itertuples()
    frame = pd.read_csv(folder / "predictions.csv")
    frame[["p_left", "p_right"]] = 0.5 + (frame[["p_left", "p_right"]] - 0.5) / 100
    frame.to_csv(folder / "predictions.csv", index=False)
    (after,) = summarise(find_runs([tmp_path]), "roc_auc").comparisons.itertuples()
    assert (after.unit, after.p) == ("trials", before.p)
    assert after.p < 0.05


def test_the_interval_over_trials_is_as_wide_as_the_binomials_and_counts_windows_once(tmp_path, lab):
    y_true = np.arange(400) // 4 % 2
    y_pred = np.where(np.arange(400) < 280, y_true, 1 - y_true)
    for model, independent in (("trials", 400), ("windows", 100)):
        write_run(tmp_path, model, [(y_true, y_pred)], n_independent_trials=independent)
    rows = Study(tmp_path, lab(errors="_target_: own_parts.Errors")).summary.set_index("model")
    widths = [2 * 1.96 * np.sqrt(0.3 * 0.7 / n) for n in (400, 100)]
    assert list((rows["errors_high"] - rows["errors_low"])[["trials", "windows"]]) == pytest.approx(widths, rel=0.15)


def test_subject_level_predictions_are_scored_and_what_ranks_them_is_said(cli, tmp_path, lab):
    labels, said = [0, 0, 0, 0, 1, 1, 1, 1], [0, 0, 0, 1, 1, 1, 1, 1]
    subjects = [([label] * 4, [guess] * 4) for label, guess in zip(labels, said, strict=True)]
    write_run(tmp_path / "study", "lda", subjects, class_of_subject=True)
    outcome = cli("report", "study", "-cd", lab(mcc=MCC), "--metric", "subject_mcc")
    assert "ranked and tested by subject-level accuracy" in outcome.err
    (row,) = pd.read_csv(tmp_path / "study/summary.csv").itertuples()
    assert row.subject_mcc_low < row.subject_mcc == pytest.approx(matthews_corrcoef(labels, said), abs=1e-5)
    assert np.isnan(row.mcc)  # scikit-learn would say 0 of each subject's one class.


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("loss", "_target_: sklearn.metrics.zero_one_loss", "higher_is_better: false"),
        ("area", "_target_: sklearn.metrics.average_precision_score", "takes: positive_probability"),
        ("n_trials", MCC, "Rename"),
        ("kappa", MCC, "Rename"),
    ],
)
def test_a_metric_that_would_mislead_is_refused(study, lab, name, text, remedy):
    with pytest.raises(InputError, match=remedy):
        summarise(find_runs([study]), config_dir=lab(**{name: text}))


def test_a_failing_metric_leaves_the_usual_ranking(study, lab):
    found = summarise(find_runs([study]), "breaks", config_dir=lab(breaks="_target_: own_parts.breaks"))
    assert answer(found.blocks[0]).headline == "good is significantly ahead of poor."
    assert found.summary["breaks"].isna().all()


def test_a_section_is_shown_and_errors_in_other_parts_lose_nothing(cli, study, lab):
    lab(breaks="_target_: own_parts.breaks")
    faulty = {name: f"_target_: own_parts.{name}" for name in ("raw_frame", "overwrites")}
    outcome = cli("report", study, "-cd", lab("section", right="_target_: own_parts.Right\ntitle: <Ours>", **faulty))
    assert (outcome.status, outcome.err.count("Traceback"), "own_parts.py" in outcome.err) == (1, 3, True)
    page = (study / "report.html").read_text()
    assert all(text in page for text in ("<h2>&lt;Ours&gt;</h2>", "Counted", "A metric failed", "A section failed"))
    assert pd.read_csv(study / "right.csv").to_numpy().tolist() == [["good", sum(GOOD)], ["poor", sum(POOR)]]
    assert "SIMULATED DATA" in (study / "figures/lab-right-drawn.svg").read_text()
    assert len(pd.read_csv(study / "summary.csv")) == 2


def test_a_report_names_what_the_runs_had_but_never_imports_it(cli, tmp_path, lab):
    lab(errors="_target_: own_parts.Errors")
    folder = lab("section", right="_target_: own_parts.Right\ntitle: Ours")
    small = ("data.n_subjects=2", "data.n_sessions=1", "data.n_chans=8", "data.n_trials=12", "protocol=holdout")
    assert f"mibci report study --config-dir {folder}" in cli("run", "-cd", "lab", *small, "out=study").out
    outcome = cli("report", "study")
    assert all(text in outcome.err for text in ("metric is missing (errors)", "section is missing (right)"))
    assert f"--config-dir {folder}" in cli("report", "study", "--metric", "errors").err
    assert "own_parts" not in sys.modules
    assert json.loads(next(tmp_path.glob("study/runs/*/run.json")).read_text())["plugins"]["metric"].keys() == {
        "errors"
    }
