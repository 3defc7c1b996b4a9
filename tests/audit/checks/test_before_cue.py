import numpy as np
import pytest
from audit.planted import C3, finding_of, recording, spans, two_subjects, with_effect

from mibci.data.datasets.arrays import Arrays


@pytest.mark.parametrize("settings", [{}, {"tmin": 0.5, "window": 0.5}])
def test_an_effect_that_starts_before_the_marker_is_a_warning(settings):
    finding = finding_of("before_cue", two_subjects(lambda seed: with_effect(recording(seed), -1, 0)), **settings)
    assert (finding.severity, finding.values["explained_by_order"]) == ("warning", False)
    assert finding.values["balanced_accuracy"] > 0.8


def test_a_huge_response_at_the_cue_does_not_leak_back_through_the_models_filter():
    def responding(seed):
        rec = with_effect(recording(seed), gain=30)
        for span in spans(rec, "a", 0, 1):
            rec.signal[C3, span] += 2000
        return rec

    assert finding_of("before_cue", two_subjects(responding), "preprocess.band=[0.5,40]").severity == "ok"


@pytest.mark.parametrize(("order", "severity"), [("ab" * 12, "warning"), (None, "ok")])
def test_what_lingers_from_the_previous_trial_is_put_down_to_the_order(order, severity):
    finding = finding_of("before_cue", two_subjects(lambda seed: with_effect(recording(seed, order), 0, 3.9)))
    assert finding.severity == severity
    assert finding.values.get("explained_by_order", False) == ("previous trial" in finding.message) == bool(order)


@pytest.mark.parametrize(("start", "severity", "is_skipped"), [(0.0, "ok", True), (-0.5, "warning", False)])
def test_ready_cut_trials_are_checked_as_far_back_as_they_go(start, severity, is_skipped):
    rng = np.random.default_rng(0)
    x, y = rng.normal(0, 10, (60, 4, 256)), rng.permutation(60) % 2
    x[y == 1, 0] *= 3
    finding = finding_of("before_cue", Arrays(X=x, y=y, sfreq=128, start=start))
    assert (finding.severity, finding.values.get("skipped", False)) == (severity, is_skipped)
