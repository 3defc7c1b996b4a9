import numpy as np
import pytest

from mibci.analysis.subject_level import FoldPrediction, SubjectPredictions, combine_folds
from mibci.models.decisions import ABSTAINED, decide


def trials(*p_second, subject="s", fold=0, label=0):
    probabilities = np.column_stack([1 - np.array(p_second), p_second])
    return FoldPrediction(subject, fold, label, decide(probabilities), probabilities)


def voted(*weights):
    probabilities = np.array([weights[:2]]) / sum(weights[:2]) if any(weights[:2]) else np.full((1, 2), 0.5)
    said = decide(np.array([weights]), abstains=True)
    return FoldPrediction("s", 0, 0, np.where(said == 2, ABSTAINED, said), probabilities, weights)


def test_trials_are_pooled_by_their_probabilities_and_not_by_their_votes():
    found = SubjectPredictions([trials(0.45, 0.45, 0.9, label=1)])
    assert (found.y_pred[0], found.probabilities[0, 1], found.trial_accuracy[0]) == pytest.approx((1, 0.6, 1 / 3))


@pytest.mark.parametrize(
    ("folds", "summed", "majority"),
    [
        ([(1, 0, 0), (1, 0, 0), (2, 5, 0)], 1, 0),  # Their normalised shares would give the first.
        ([(2, 1, 0), (1, 2, 0)], ABSTAINED, ABSTAINED),
        ([(0.1, 0, 0), (0.2, 0, 0), (0, 0.3, 0)], ABSTAINED, 0),
        ([(0, 0, 0), (0, 0, 0)], ABSTAINED, ABSTAINED),
        ([(0, 0, 0), (0, 0, 0), (0, 1, 0)], 1, 1),
        ([(3, 1, 2), (1, 0, 4)], ABSTAINED, 0),
    ],
)
def test_folds_are_combined_by_summed_vote_weights_or_by_majority(folds, summed, majority):
    predictions = [voted(*weights) for weights in folds]
    assert (combine_folds(predictions), combine_folds(predictions, "majority")) == (summed, majority)


def test_a_model_that_never_abstains_is_not_made_to():
    assert combine_folds([trials(0.5, 0.5), trials(0.5)]) == 0


def test_an_abstention_is_wrong_and_each_class_weighs_the_same():
    answers = {"a": (0, 0.1), "b": (0, 0.2), "c": (0, 0.9), "d": (1, 0.8)}
    predictions = [trials(p, subject=name, label=label) for name, (label, p) in answers.items()]
    found = SubjectPredictions([*predictions, FoldPrediction("e", 0, 1, np.array([ABSTAINED]), np.full((1, 2), 0.5))])
    assert (found.scores["accuracy"], found.scores["balanced_accuracy"]) == pytest.approx((3 / 5, (2 / 3 + 1 / 2) / 2))


def test_subjects_are_ranked_within_their_fold_if_it_has_both_classes():
    # Each fit ranks its own pair rightly, on a scale of its own.
    answers = [("a", 0, 0, 0.1), ("b", 0, 1, 0.2), ("c", 1, 0, 0.7), ("d", 1, 1, 0.8)]
    paired = [trials(p, subject=name, fold=fold, label=label) for name, fold, label, p in answers]
    alone = [trials(p, subject=name, fold=ord(name), label=label) for name, _, label, p in answers]
    assert (SubjectPredictions(paired).scores["roc_auc"], SubjectPredictions(alone).scores["roc_auc"]) == (1, 0.75)
