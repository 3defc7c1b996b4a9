"""Reports on data with subject-level labels."""

import json
from itertools import product

import numpy as np
import pytest
from report.made_up import AWKWARD, results, said, write_audit, write_run
from scipy import stats

from mibci.analysis.comparison.summary import run_scores
from mibci.errors import InputError
from mibci.models.decisions import decide
from mibci.report import summarise, write_report
from mibci.report.tables.markup import markdown
from mibci.report.tables.scores import block_tables
from mibci.results.record import Record
from mibci.results.run import Run, find_runs, read_info
from mibci.storage.tables import read_csv

POOLED = {"protocol": "pooled", "config": {"protocol": {"_target_": "mibci.protocols.Pooled"}}}
PAIRS = {
    "protocol": "leave_pair_out",
    "config": {
        "protocol": {"_target_": "mibci.protocols.LeavePairOut"},
        "model": {"_target_": "mibci.models.subjects.SubjectDecoder"},
    },
}


def write_pairs(study, model, labels, votes, n_trials=3, **settings):
    """A voter under leave-pair-out. votes(subject, partner): its weights for the two classes."""
    subjects = [([label] * n_trials,) * 2 for label in labels]
    path = write_run(study, model, subjects, missing=range(99), **(PAIRS | settings))
    pairs = list(product(*(np.flatnonzero(np.array(labels) == label) for label in (0, 1))))
    plans = [
        {"name": f"pair {n}", "fold": n, "n_train": 9, "n_test": {str(s + 1): n_trials for s in pair}, "digest": str(n)}
        for n, pair in enumerate(pairs)
    ]
    folder = Run(path, read_info(path) | {"folds": plans})
    (path / "run.json").write_text(json.dumps(folder.info))
    for index, pair in enumerate(pairs):
        weights = np.array([votes(*pair), votes(*pair[::-1])], float)
        p = np.repeat((weights + 1e-3) / (weights + 1e-3).sum(axis=1, keepdims=True), n_trials, axis=0)
        record = Record(
            digest=str(index),
            trials=[[str(s + 1), "1", "1", trial] for s in pair for trial in range(n_trials)],
            y_true=np.repeat([0, 1], n_trials).tolist(),
            y_pred=decide(p, abstains=True).tolist(),
            probabilities=p.tolist(),
            details={"votes": {str(s + 1): [*own, 0.0] for s, own in zip(pair, weights.tolist(), strict=True)}},
        )
        folder.store(index, record)
    folder.publish()
    return Run(path, read_info(path))


def answering(answers):
    return lambda subject, _: {"0": (1, 0), "1": (0, 1), "-": (0, 0)}[answers[subject]]


def test_scores_intervals_and_chance_are_over_subjects_however_many_trials_and_folds(tmp_path):
    folder = write_pairs(tmp_path, "voter", [0] * 10 + [1] * 10, answering("0000000-11" + "111111--00"))
    found = results(tmp_path).summary.iloc[0]
    wilson = stats.binomtest(13, 20).proportion_ci(method="wilson")
    assert (found.n_subjects, found.unit, found.n_folds) == (20, "subjects", 100)
    assert (found.accuracy, found.accuracy_low, found.accuracy_high) == pytest.approx((0.65, *wilson))
    assert (found.chance, found.chance_limit, found.abstained) == pytest.approx((0.5, 0.7, 0.15))
    assert (found.specificity, found.sensitivity) == pytest.approx((0.7, 0.6))
    assert (found.subject_accuracy, found.subject_accuracy_low) == (found.accuracy, found.accuracy_low)
    assert "no answer on 15.0% of subjects" in said(tmp_path)
    assert run_scores(folder) == pytest.approx(found[list(run_scores(folder))].to_dict(), nan_ok=True)


def test_naming_the_larger_group_is_no_better_than_chance(tmp_path):
    write_pairs(tmp_path, "lazy", [0] * 6 + [1] * 2, answering("0" * 8))
    found = results(tmp_path)
    assert found.summary.loc[0, ["accuracy", "chance", "balanced_accuracy"]].tolist() == [0.75, 0.75, 0.5]
    assert found.blocks[0].metric == "subject_balanced_accuracy"
    assert "not clearly above chance" in said(tmp_path)


def test_folds_are_combined_by_their_stored_vote_weights_or_by_majority(tmp_path):
    def votes(subject, partner):
        """Two folds lean to the wrong class, and one is sure of the right one."""
        return ((5, 2) if partner % 3 == 0 else (0, 1))[:: 1 if subject < 3 else -1]

    write_pairs(tmp_path, "voter", [0, 0, 0, 1, 1, 1], votes)
    runs = find_runs([tmp_path])
    assert [summarise(runs, combine=rule).summary["accuracy"][0] for rule in ("sum", "majority")] == [1, 0]
    with pytest.raises(InputError, match="Did you mean majority"):
        summarise(runs, combine="majorty")


def test_models_are_compared_by_mcnemars_test_over_subjects(tmp_path):
    write_pairs(tmp_path, "good", [0] * 6 + [1] * 6, answering("000001" + "111111"))
    write_pairs(tmp_path, "poor", [0] * 6 + [1] * 6, answering("111-00" + "000111"))
    found = results(tmp_path).comparisons.iloc[0]
    assert (found.model_a, found.n_subjects, found.wins, found.losses, found.unit) == ("good", 12, 7, 1, "subjects")
    assert (found.difference, found.p) == pytest.approx((0.5, stats.binomtest(7, 8).pvalue))


def test_with_unequal_groups_the_paired_difference_is_that_of_balanced_accuracy(tmp_path):
    write_pairs(tmp_path, "fair", [0] * 6 + [1] * 2, answering("000111" + "11"))
    write_pairs(tmp_path, "lazy", [0] * 6 + [1] * 2, answering("0" * 8))
    found = results(tmp_path).comparisons.iloc[0]
    assert (found.model_a, found.difference) == ("fair", pytest.approx(0.75 - 0.5))
    assert results(tmp_path, metric="roc_auc").blocks[0].metric == "subject_balanced_accuracy"


def test_the_interval_of_a_difference_ends_at_all_subjects(tmp_path):
    write_pairs(tmp_path, "good", [0, 0, 1, 1], answering("0011"))
    write_pairs(tmp_path, "poor", [0, 0, 1, 1], answering("1101"))
    assert results(tmp_path).comparisons.loc[0, ["difference", "difference_high"]].tolist() == [0.75, 1]


def test_seeds_add_no_subjects(tmp_path):
    for seed, answers in enumerate(("000111", "001011")):
        write_pairs(tmp_path, "voter", [0, 0, 0, 1, 1, 1], answering(answers), seed=seed)
    found = results(tmp_path).summary.iloc[0]
    assert (found.accuracy, found.accuracy_seed_sd) == pytest.approx((5 / 6, np.std([1, 4 / 6], ddof=1)))
    assert found.accuracy_low == pytest.approx(stats.binomtest(5, 6).proportion_ci(method="wilson").low)


def test_the_run_says_whether_the_class_belongs_to_the_subject(tmp_path):
    write_run(tmp_path, "a", [([n % 2] * 10, [n % 2] * 8 + [1 - n % 2] * 2) for n in range(4)], class_of_subject=False)
    assert "subject_accuracy" not in results(tmp_path).summary
    with pytest.raises(InputError, match="needs subject-level labels"):
        results(tmp_path, metric="subject_accuracy")


def write_trial_models(study, **settings):
    """``steady`` gets 6 of everybody's 10 trials right. ``erratic`` gets all of six subjects', and 4 of the others'."""
    for model, shares in {"steady": [6] * 8, "erratic": [10] * 6 + [4] * 2}.items():
        subjects = [([n % 2] * 10, [n % 2] * k + [1 - n % 2] * (10 - k)) for n, k in enumerate(shares)]
        path = write_run(study, model, subjects, **settings)
    return Run(path, read_info(path))


def test_models_of_trials_keep_their_scores_on_trials_and_get_subject_level_ones_beside_them(tmp_path):
    folder = write_trial_models(tmp_path)
    found = results(tmp_path)
    erratic, steady = found.summary.itertuples()
    assert (erratic.accuracy, steady.accuracy) == pytest.approx((0.85, 0.6))
    assert (erratic.subject_accuracy, steady.subject_accuracy) == (0.75, 1)
    assert found.subjects["accuracy"].tolist() == pytest.approx([1] * 6 + [0.4] * 2 + [0.6] * 8)
    assert found.comparisons.loc[0, ["model_a", "metric", "difference"]].tolist() == [
        "erratic",
        "accuracy",
        pytest.approx(0.25),
    ]
    assert "it gets 75.0% of subjects right" in said(tmp_path)
    assert (run_scores(folder)["accuracy"], run_scores(folder)["subject_accuracy"]) == pytest.approx((0.85, 0.75))
    assert "Use --metric subject_kappa" in write_report([tmp_path], metric="kappa").read_text()


@pytest.mark.parametrize("cause", ["asked", "pairs", "voter"])
def test_subject_scores_rank_models_on_request_under_leave_pair_out_and_beside_a_model_of_subjects(tmp_path, cause):
    write_trial_models(tmp_path, config={"protocol": PAIRS["config"]["protocol"]} if cause == "pairs" else {})
    if cause == "voter":
        write_run(
            tmp_path, "voter", [([n % 2] * 10, [0] * 10) for n in range(8)], config={"model": PAIRS["config"]["model"]}
        )
    found = results(tmp_path, metric="subject_accuracy" if cause == "asked" else None)
    pair = found.comparisons.set_index(["model_a", "model_b"]).loc["steady", "erratic"]
    assert (pair["metric"], pair["difference"]) == ("subject_accuracy", 0.25)
    assert found.summary["accuracy"][:2].tolist() == pytest.approx([0.85, 0.6])


def test_a_model_of_trials_is_not_taken_for_one_of_subjects_because_each_has_one_trial(tmp_path):
    one_fold = {"protocol": {"n_folds": 1}}
    write_run(tmp_path, "a", [([n % 2], [n % 2 if n > 3 else 1 - n % 2]) for n in range(12)], config=one_fold)
    right = [0] * 4 + [1] * 8
    interval = stats.t.interval(0.95, 11, np.mean(right), stats.sem(right))
    assert results(tmp_path).summary.loc[0, ["accuracy_low", "accuracy_high"]].tolist() == pytest.approx(interval)


def shuffled(folder, p, **changes):
    test = {"balanced_accuracy": 1.0, "p": p, "permuted": [0.5] * 99}
    values = {"run": folder.info["hash"], "n_folds": len(folder.info["folds"]), "combined": {"sum": test}} | changes
    return {"check": "shuffled_labels", "severity": "ok", "message": "Tested.", "values": values}


def test_a_permutation_test_is_shown_for_its_own_run_and_can_overrule_the_binomial(tmp_path):
    folder = write_pairs(tmp_path, "voter", [0] * 6 + [1] * 6, answering("0" * 6 + "1" * 6))
    write_audit(tmp_path, shuffled(folder, 0.2, run="another"))
    assert "There is no permutation test of voter" in said(tmp_path)
    assert "not clearly above chance" not in said(tmp_path)
    write_audit(tmp_path, shuffled(folder, 0.2))
    assert "not clearly above chance. Against 99 shuffles of the subjects' labels, p = 0.200." in said(tmp_path)
    assert results(tmp_path).summary.loc[0, ["permutation_p", "n_permutations"]].tolist() == [0.2, 99]
    write_audit(tmp_path, shuffled(folder, 0.2, combined=3))
    with pytest.raises(InputError, match=r"audit\.json is damaged"):
        said(tmp_path)


@pytest.mark.parametrize(("subjects", "leak"), [([15, 16], False), ([([n] * 4, [n] * 4) for n in (0, 1)], True)])
def test_pooled_folds_are_marked_wherever_their_scores_are(tmp_path, subjects, leak):
    write_run(tmp_path, "a", subjects, **POOLED)
    (block,) = results(tmp_path).blocks
    assert block.title == "lab, pooled (comparison only)"
    assert said(tmp_path).startswith("With pooled folds: a scores")
    assert ("this is a leak" in said(tmp_path)) == leak
    assert "Pooled folds, for comparison only" in markdown(block_tables(block))


def test_the_page_has_the_notice_and_each_prediction_even_with_a_run_that_has_no_result(tmp_path):
    classes = [AWKWARD, "control"]
    folder = write_pairs(tmp_path, "voter", [0, 0, 0, 1, 1], answering("0-111"), classes=classes)
    unfinished = write_pairs(tmp_path, "stopped", [0, 0, 0, 1, 1], answering("00011"), classes=classes)
    for index in range(6):
        unfinished.forget(index)
    unfinished.publish()
    write_audit(tmp_path, shuffled(folder, 0.2))
    page = write_report([tmp_path]).read_text()
    assert "<b>This is a research result, not a diagnosis.</b>" in page
    assert "<td>1 / 1 / 1</td>" in page
    assert "<b onload" not in page
    figures = {path.stem.rpartition("-")[2]: path.read_text() for path in tmp_path.glob("figures/*.svg")}
    assert {"verdicts", "subjects", "permutations"} <= set(figures)
    assert all("not a diagnosis" in svg for svg in figures.values())
    rows = read_csv(
        tmp_path / "verdicts.csv", ["dataset", "protocol", "model", "subject", "y_true", "y_pred", "simulated"]
    )
    rows = rows.sort_values("subject")
    assert rows["y_pred"].tolist() == [AWKWARD, "", "control", "control", "control"]
    assert rows["n_folds"].tolist() == [2, 2, 2, 3, 3]
