import numpy as np
import pandas as pd
import pytest
from report.made_up import results, said, trials, write_run
from scipy import stats
from sklearn.metrics import roc_auc_score
from statsmodels.stats.contingency_tables import mcnemar
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.proportion import proportion_confint

from mibci.errors import InputError


def row(frame, **values):
    (index,) = np.flatnonzero((frame[list(values)] == pd.Series(values)).all(axis=1))
    return frame.iloc[index]


def test_every_subject_counts_once_whatever_their_trials(tmp_path):
    write_run(tmp_path, "lda", [trials(10, 20), trials(90, 100), trials(28, 40)])
    found, scores = row(results(tmp_path).summary, model="lda"), [0.5, 0.9, 0.7]
    assert found.accuracy == pytest.approx(0.7)
    assert found.accuracy_low == pytest.approx(stats.t.interval(0.95, 2, 0.7, stats.sem(scores))[0])
    assert (found.accuracy_high, found.n_subjects, found.n_trials, found.unit) == (1, 3, 160, "subjects")


def test_roc_auc_is_the_mean_over_a_subjects_folds(tmp_path):
    run = write_run(tmp_path, "lda", [14, 17])
    folds = pd.read_csv(run / "predictions.csv").groupby(["subject", "fold"])
    expected = np.mean([roc_auc_score(fold.y_true == "right", fold.p_right) for _, fold in folds])
    assert results(tmp_path).summary.roc_auc[0] == pytest.approx(expected)


def test_models_that_score_the_same_have_p_of_one_and_no_nan(tmp_path):
    for model in ("lda", "svm"):
        write_run(tmp_path, model, [14, 17, 19, 15])
    pairs = results(tmp_path).comparisons
    assert (pairs.p[0], pairs.p_holm[0], pairs.difference[0]) == (1, 1, 0)
    assert pairs.notna().all(axis=None)
    assert "lda and svm are level" in said(tmp_path)


def test_six_small_gains_and_one_large_loss_is_reported_as_a_loss(tmp_path):
    write_run(tmp_path, "new", [trials(n, 50) for n in [41] * 6 + [30]])
    write_run(tmp_path, "old", [trials(40, 50)] * 7)
    pair = results(tmp_path).comparisons.iloc[0]
    expected = stats.permutation_test([[-1] * 6 + [10]], np.mean, permutation_type="samples")
    assert (pair.model_a, pair.wins, pair.losses) == ("old", 1, 6)
    assert (pair.difference, pair.p) == pytest.approx((expected.statistic / 50, expected.pvalue))
    assert said(tmp_path).startswith("old leads, but the data cannot tell it from new")
    assert "better for 1 of 7 subjects" in said(tmp_path)


def test_seeds_are_averaged_within_a_subject_and_their_spread_is_given(tmp_path):
    for seed, scores in enumerate(([12, 14, 16, 18], [14, 16, 18, 20], [13, 15, 17, 19])):
        write_run(tmp_path, "net", scores, seed=seed)
    write_run(tmp_path, "lda", [11, 12, 13, 14])
    found = results(tmp_path)
    net, lda = (row(found.summary, model=model) for model in ("net", "lda"))
    assert (net.n_subjects, net.n_seeds, net.n_trials, net.chance_limit) == (4, 3, 80, lda.chance_limit)
    assert (net.accuracy, net.accuracy_seed_sd) == pytest.approx((0.8, 0.05))
    # Twelve scores taken as twelve subjects would give 2 / 2**12.
    assert found.comparisons.p[0] == pytest.approx(2 / 2**4)


def test_holm_corrects_within_a_data_set_and_protocol(tmp_path):
    scores = np.random.default_rng(0).integers(10, 15, (3, 9)) + np.array([[0], [2], [5]])
    for protocol in ("within_subject", "cross_subject"):
        for model, own in zip("abc", scores, strict=True):
            write_run(tmp_path, model, own, protocol=protocol)
    groups = results(tmp_path).comparisons.groupby("protocol")
    assert groups.size().tolist() == [3, 3]
    for _, pairs in groups:
        assert pairs.p_holm.tolist() == pytest.approx(multipletests(pairs.p, method="holm")[1])


def test_pairs_take_only_the_subjects_in_common_and_an_easy_subject_wins_nothing(tmp_path):
    write_run(tmp_path, "lucky", {"1": 10, "2": 11, "3": 20, "4": 20})
    write_run(tmp_path, "better", {"1": 12, "2": 14, "5": 10})
    pair = results(tmp_path).comparisons.iloc[0]
    assert (pair.model_a, pair.n_subjects, pair.same_trials, pair.same_folds) == ("better", 2, False, True)
    assert pair.difference == pytest.approx(0.125)
    assert "better is 12.5 points ahead of lucky" in said(tmp_path)
    assert "paired only on those that they share" in said(tmp_path)


def test_a_failed_fold_is_taken_from_both_sides_of_a_pair(tmp_path):
    # Both get the second half of subject 1 wrong, and there one of them fails.
    write_run(tmp_path, "fragile", [10, 16], failed=[1])
    write_run(tmp_path, "sturdy", [10, 16])
    found = results(tmp_path)
    assert (found.comparisons.difference[0], found.comparisons.n_trials[0]) == (0, 30)
    assert row(found.summary, model="fragile").n_failed == 1
    assert "1 of 4 folds of fragile failed" in said(tmp_path)
    assert "[subject 1, fold 1]: ValueError: singular matrix" in said(tmp_path)


def test_models_with_no_subject_in_common_are_not_ranked(tmp_path):
    write_run(tmp_path, "a", {"1": 18, "2": 19})
    write_run(tmp_path, "b", {"3": 12, "4": 13})
    pair = results(tmp_path).comparisons.iloc[0]
    assert pair.n_subjects == 0
    assert np.isnan([pair.difference, pair.p, pair.p_holm]).all()
    assert "none can be called better" in said(tmp_path)


def test_one_subject_has_intervals_and_tests_over_trials(tmp_path):
    write_run(tmp_path, "a", [trials(36, 40)])
    write_run(tmp_path, "b", [trials(28, 40)])
    found = results(tmp_path)
    a, pair = row(found.summary, model="a"), found.comparisons.iloc[0]
    assert (a.accuracy_low, a.accuracy_high) == pytest.approx(proportion_confint(36, 40, method="wilson"))
    assert a.filter(regex="_low|_high").notna().all()
    assert (pair.unit, pair.n_subjects) == ("trials", 1)
    assert (pair.difference, pair.p) == pytest.approx((0.2, mcnemar([[28, 8], [0, 4]]).pvalue))
    assert "this one subject only" in said(tmp_path)


def test_windows_of_one_trial_add_no_certainty(tmp_path):
    for model, n_right in (("a", 18), ("b", 14)):
        write_run(tmp_path, model, [[np.repeat(labels, 10) for labels in trials(n_right)]], n_independent_trials=20)
    found = results(tmp_path)
    a = row(found.summary, model="a")
    assert (a.accuracy_low, a.accuracy_high) == pytest.approx(proportion_confint(18, 20, method="wilson"))
    assert a.chance_limit == stats.binom.ppf(0.95, 20, 0.5) / 20
    assert (found.comparisons.difference[0], found.comparisons.p[0]) == pytest.approx((0.2, 2 / 2**4))


@pytest.mark.parametrize("n_subjects", [1, 3])
def test_with_uneven_classes_naming_the_largest_does_not_win(tmp_path, n_subjects):
    y_true = np.tile([0] * 9 + [1], 4)
    write_run(tmp_path, "lazy", [(y_true, np.zeros(40, int))] * n_subjects)
    write_run(tmp_path, "honest", [(y_true, np.tile([0] * 6 + [1] * 4, 4))] * n_subjects)
    found = results(tmp_path)
    pair = found.comparisons.iloc[0]
    assert (pair.model_a, pair.metric) == ("honest", "balanced_accuracy")
    assert pair.difference == pytest.approx((6 / 9 + 1) / 2 - 0.5)
    assert (found.summary.chance[0], found.summary.balanced_chance[0]) == pytest.approx((0.9, 0.5))
    assert "Uneven classes" in said(tmp_path)
    assert results(tmp_path, metric="accuracy").comparisons.model_a[0] == "lazy"


def test_chance_follows_the_classes_that_each_subject_has(tmp_path):
    y_true, y_pred = trials(15)
    write_run(tmp_path, "a", [(y_true, y_pred), (y_true + 2, y_pred + 2)], classes=list("wxyz"))
    found = results(tmp_path).summary.iloc[0]
    assert (found.chance, found.balanced_chance, found.balanced_accuracy) == pytest.approx((0.5, 0.5, 0.75))
    assert "Subjects lack classes" in said(tmp_path)


def test_a_class_that_belongs_to_the_subject_has_chance_over_subjects(tmp_path):
    write_run(tmp_path, "a", [([n % 2] * 10, [n % 2] * 8 + [1 - n % 2] * 2) for n in range(20)])
    found = results(tmp_path).summary.iloc[0]
    assert (found.accuracy, found.chance, found.chance_limit) == pytest.approx((0.8, 0.5, 0.7))
    assert np.isnan([found.balanced_accuracy, found.roc_auc]).all()


def test_abstentions_count_as_wrong_and_are_shown(tmp_path):
    y_true, y_pred = trials(20)
    write_run(tmp_path, "shy", [(y_true, np.where(np.arange(20) < 5, -1, y_pred))] * 2)
    found = results(tmp_path).summary.iloc[0]
    assert (found.accuracy, found.abstained) == (0.75, 0.25)
    assert "no answer on 25.0% of trials" in said(tmp_path)


def test_a_killed_run_is_scored_on_what_it_finished(tmp_path):
    write_run(tmp_path, "net", [16, 12, 12], missing=[2, 3, 4, 5])
    found = results(tmp_path).summary.iloc[0]
    assert (found.n_subjects, found.accuracy, found.n_missing, found.n_folds) == (1, 0.8, 4, 6)
    assert "net lacks 4 of 6 folds" in said(tmp_path)
    assert "To finish it: mibci run seed=0" in said(tmp_path)


def test_a_fold_whose_predictions_were_cut_short_is_missing(tmp_path):
    path = write_run(tmp_path, "lda", [16, 12]) / "predictions.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-3]))
    assert results(tmp_path).summary.n_missing[0] == 1


@pytest.mark.parametrize("damage", [lambda text: text.replace("left,left", "left,up"), lambda text: text[:-25]])
def test_damaged_predictions_are_refused_by_name(tmp_path, damage):
    path = write_run(tmp_path, "lda", [16, 12]) / "predictions.csv"
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=r"predictions\.csv is damaged"):
        results(tmp_path)


def test_effects_combine_over_data_sets_with_each_subject_once(tmp_path):
    gains = {"one": [3, 2, 4, 1, 2], "two": [-1, -2, 1]}
    for dataset, own in gains.items():
        write_run(tmp_path, "new", [12 + gain for gain in own], dataset=dataset)
        write_run(tmp_path, "old", [12] * len(own), dataset=dataset)
    # Neither a simulation nor the same people again is more evidence.
    for model, score in (("new", 20), ("old", 10)):
        write_run(tmp_path, model, [score] * 6, dataset="toy", simulated=True)
        write_run(tmp_path, model, [score] * 2, dataset="one", config={"data": {"tmax": 2}})
    (effect,) = results(tmp_path).combined.itertuples()
    expected = stats.permutation_test([gains["one"] + gains["two"]], np.mean, permutation_type="samples")
    assert (effect.dataset, effect.model_a, effect.n_subjects) == ("one (tmax=3.5) + two", "new", 8)
    assert (effect.difference, effect.p) == pytest.approx((expected.statistic / 20, expected.pvalue))


def test_a_model_with_other_settings_on_each_data_set_is_not_combined(tmp_path):
    for dataset, n_filters in (("one", 4), ("two", 8)):
        write_run(tmp_path, "new", [15, 16], dataset=dataset, config={"model": {"n_filters": n_filters}})
        write_run(tmp_path, "old", [12, 12], dataset=dataset)
    assert results(tmp_path).combined.empty
