import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from mibci.audit.case import Design
from mibci.audit.explain.scores import Scorer


def design_of(subjects, labels):
    rows = np.arange(len(labels))
    return Design(
        pd.DataFrame({"subject": subjects, "session": "1", "recording": subjects, "label": labels, "group": rows})
    )


def test_the_score_is_the_mean_balanced_accuracy_with_students_interval():
    rng = np.random.default_rng(0)
    subjects, labels = np.repeat(np.arange(8), 200), (rng.random(1600) < 0.3).astype(int)
    guesses = np.where(rng.random(1600) < 0.5 + subjects / 20, labels, 1 - labels)
    each = [balanced_accuracy_score(labels[subjects == n], guesses[subjects == n]) for n in range(8)]
    score = Scorer(design_of(subjects, labels), np.arange(1600)).score(guesses)
    assert score.value == pytest.approx(np.mean(each))
    assert score.interval() == pytest.approx(stats.ttest_1samp(each, 0).confidence_interval())


def test_with_subject_level_labels_more_trials_give_no_more_certainty():
    def interval(n_trials):
        subjects = np.repeat(np.arange(10), n_trials)
        return Scorer(design_of(subjects, subjects % 2), np.arange(len(subjects))).score(subjects % 2).interval()

    assert interval(100) == pytest.approx(interval(2))
    assert interval(100)[0] < 0.7  # Ten of ten, by Clopper and Pearson, allows 0.69.
