import numpy as np
import pytest
from sklearn import metrics as reference
from sklearn.calibration import calibration_curve

from mibci.analysis.metrics import count_scores, reliability
from mibci.models.decisions import ABSTAINED
from mibci.results.scores import confusion, fold_scores, roc_auc


def predictions(n_classes, seed):
    """Uneven classes, and probabilities with ties."""
    rng = np.random.default_rng(seed)
    y_true = np.concatenate([np.arange(n_classes), rng.choice(n_classes, 60, p=rng.dirichlet([3] * n_classes))])
    scores = rng.integers(1, 5, (len(y_true), n_classes)) + 1.5 * np.eye(n_classes)[y_true]
    return y_true, scores.argmax(axis=1), scores / scores.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("n_classes", [2, 3, 5])
@pytest.mark.parametrize("seed", range(3))
def test_scores_are_scikit_learns(n_classes, seed):
    y_true, y_pred, p = predictions(n_classes, seed)
    expected = {
        "accuracy": reference.accuracy_score(y_true, y_pred),
        "balanced_accuracy": reference.balanced_accuracy_score(y_true, y_pred),
        "kappa": reference.cohen_kappa_score(y_true, y_pred),
    }
    area = reference.roc_auc_score(y_true, p[:, 1] if n_classes == 2 else p, multi_class="ovr")
    assert fold_scores(y_true, y_pred, p) == pytest.approx(expected | {"roc_auc": area})

    recalls = reference.recall_score(y_true, y_pred, average=None)
    rejections = [reference.recall_score(y_true != label, y_pred != label) for label in range(n_classes)]
    expected["macro_f1"] = reference.f1_score(y_true, y_pred, average="macro")
    expected["sensitivity"] = recalls[1] if n_classes == 2 else recalls.mean()
    expected["specificity"] = recalls[0] if n_classes == 2 else np.mean(rejections)
    expected["precision"] = reference.precision_score(y_true, y_pred, average="binary" if n_classes == 2 else "macro")
    assert count_scores(confusion(y_true, y_pred, n_classes)) == pytest.approx(expected)
    if n_classes == 2:  # The same subject, in a study that has a third class.
        assert count_scores(confusion(2 * y_true, 2 * y_pred, 3)) == pytest.approx(expected)


def test_a_stack_of_matrices_scores_as_each_alone():
    stack = np.array([confusion(*predictions(3, seed)[:2], 3) for seed in range(4)])
    for name, values in count_scores(stack).items():
        assert values == pytest.approx([float(count_scores(counts)[name]) for counts in stack])


def test_an_abstention_is_wrong_for_either_class():
    y_true, y_pred = np.array([0, 0, 0, 0, 1, 1]), np.array([0, 0, 0, ABSTAINED, 1, ABSTAINED])
    scores = count_scores(confusion(y_true, y_pred, 2))
    assert [scores[name] for name in ("accuracy", "sensitivity", "specificity")] == pytest.approx([4 / 6, 1 / 2, 3 / 4])
    assert scores["kappa"] == pytest.approx(reference.cohen_kappa_score(y_true, y_pred))
    assert scores["macro_f1"] == pytest.approx(reference.f1_score(y_true, y_pred, labels=[0, 1], average="macro"))


def test_a_class_without_trials_is_left_out_of_the_means():
    y_true, y_pred = np.array([0, 0, 2, 2, 2]), np.array([0, 1, 2, 2, 0])
    scores = count_scores(confusion(y_true, y_pred, 3))
    assert scores["balanced_accuracy"] == pytest.approx((1 / 2 + 2 / 3) / 2)
    assert scores["macro_f1"] == pytest.approx(reference.f1_score(y_true, y_pred, labels=[0, 2], average="macro"))


def test_trials_of_one_class_have_only_an_accuracy():
    scores = count_scores(confusion(np.array([1, 1]), np.array([1, 0]), 2))
    assert scores.pop("accuracy") == 0.5
    assert np.isnan([*scores.values(), roc_auc(np.array([1, 1]), np.full((2, 2), 0.5))]).all()


def test_reliability_is_scikit_learns_quantile_curve():
    rng = np.random.default_rng(0)
    confidence = rng.uniform(0.5, 1, 400)
    correct = rng.random(400) < confidence - 0.1
    claimed, observed, error = reliability(confidence, correct, 8)
    expected = calibration_curve(correct, confidence, n_bins=8, strategy="quantile")
    np.testing.assert_allclose([observed, claimed], expected)
    assert error == pytest.approx(np.abs(expected[0] - expected[1]).mean())


def test_equal_confidences_share_a_bin():
    claimed, observed, error = reliability(np.ones(8), np.arange(8) < 6, 4)
    assert (claimed.tolist(), observed.tolist(), error) == ([1], [0.75], 0.25)
