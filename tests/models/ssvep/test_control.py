from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score

from mibci.data.ssvep import Roles
from mibci.errors import InputError
from mibci.models.decisions import ABSTAINED, decide
from mibci.models.ssvep.calibration import Calibration
from mibci.models.ssvep.classifiers import EnsembleTRCA
from mibci.models.ssvep.control import Control, Measured, best_threshold, confidence

TARGETS = Roles(4, (0, 1, 2, 3), (6, 7, 8, 9))
NO_CONTROL, CLOSED = 4, 5
ALL = replace(TARGETS, n_classes=6, no_control=NO_CONTROL, eyes_closed=CLOSED)
SCORES = (0, 0.6, 0.8, 0)


def said(roles, scores=SCORES, amplitude=10, alpha=1, **rules):
    control = Control(roles=roles, shape=(-1,), **rules)
    return decide(control.probabilities([[amplitude, alpha, *scores]]), abstains=True)[0]


def test_a_confidence_of_a_quarter_passes_0_2_and_not_0_3():
    assert confidence(np.array([SCORES, (0, 0, 0, 0)])).tolist() == pytest.approx([0.25, 0])
    assert [said(ALL, threshold=threshold) for threshold in (0.2, 0.25, 0.3)] == [2, 2, NO_CONTROL]


def test_an_accepted_targets_confidence_can_be_read_from_the_probabilities():
    probabilities = Control(roles=ALL, shape=(-1,), threshold=0.2).probabilities([[10, 1, *SCORES]])
    assert confidence(probabilities) == pytest.approx(0.25)


def test_the_amplitude_is_tested_first_and_then_the_eyes():
    rules = {"threshold": 0.3, "alpha_threshold": 5, "limit": 100}
    assert said(ALL, alpha=6, **rules) == CLOSED
    assert said(ALL, alpha=6, amplitude=101, **rules) == NO_CONTROL


def test_without_a_class_for_it_no_control_is_an_abstention():
    assert said(TARGETS, threshold=0.3) == said(TARGETS, limit=5) == said(TARGETS, (0, 0, 0, 0)) == ABSTAINED


def test_a_tie_goes_to_the_first_class():
    assert said(TARGETS, (0, 0.4, 0.2, 0.4)) == 1


@pytest.mark.parametrize("seed", range(5))
def test_no_threshold_has_a_better_balanced_accuracy(seed):
    rng = np.random.default_rng(seed)
    below, above = rng.normal(0, 1, 7).round(1), rng.normal(1.5, 1, 20).round(1)
    values, truth = np.append(below, above), np.arange(27) >= 7
    best = max(balanced_accuracy_score(truth, values > value) for value in values)
    assert balanced_accuracy_score(truth, values > best_threshold(below, above)) == pytest.approx(best)


def fitted(roles, labels, amplitude=10, **settings):
    """Targets have a confidence of 0.5 and the others of 0.1. Alpha is 9 with closed eyes, and else 1."""
    labels = np.array(labels)
    scores = np.where(labels[:, None] < 4, 0.5, 0.9) * np.ones(4)
    scores[np.arange(len(labels)), labels % 4] = 1
    windows = Measured(np.broadcast_to(amplitude, len(labels)), np.where(labels == CLOSED, 9, 1), scores)
    control = Calibration(**settings).fit(windows, labels, np.arange(len(labels)), roles)
    return control.threshold, control.alpha_threshold, control.limit


def test_the_thresholds_lie_between_the_classes():
    assert fitted(ALL, range(6)) == pytest.approx((0.3, 5, 100))


def test_the_rules_are_off_when_the_data_has_no_such_class():
    assert fitted(TARGETS, range(4), amplitude=1e4) == (None, None, None)


def test_without_examples_in_training_the_usual_confidence_holds_and_the_eyes_stay_open():
    assert fitted(ALL, range(6), amplitude=[1, 1, 1, 1, 200, 200]) == (0.2, None, 100)


def test_given_thresholds_are_kept():
    assert fitted(ALL, range(6), threshold=0.25, alpha_threshold=2, amplitude_limit=None) == (0.25, 2, None)


def test_wrong_units_are_named_when_every_window_is_over_the_limit():
    with pytest.raises(InputError, match=r"6 of 6 training windows exceed 100 µV.*\nCheck the units"):
        fitted(ALL, range(6), amplitude=1e4)


def test_a_trained_scorer_is_calibrated_on_windows_that_it_has_not_seen():
    labels, x = np.arange(40) % 5, np.random.default_rng(0).standard_normal((40, 1, 3, 200))
    x[labels == NO_CONTROL] = x[labels == 0] + x[labels == 1] * 0.9
    windows, roles = Measured(np.ones(40), np.ones(40), x), replace(ALL, eyes_closed=None)
    calibration = Calibration(EnsembleTRCA())
    control = calibration.fit(windows, labels, np.arange(40), roles)
    # Pure noise resembles the templates that it is part of, and so looks surer than it is.
    seen = confidence(control.scores(x))
    assert control.threshold != pytest.approx(best_threshold(seen[labels == NO_CONTROL], seen[labels < 4]), abs=0.01)
