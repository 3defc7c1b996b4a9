import pytest
from audit.planted import LEAKY, audit, finding_of, two_subjects


@pytest.mark.parametrize("settings", [{}, {"tmax": 4.0}, {"tmax": 3.0, "window": 1.0, "step": 0.25}])
def test_trials_that_only_touch_and_windows_that_stay_together_pass(settings):
    assert finding_of("overlap", two_subjects(), "protocol.shuffle=true", **settings).severity == "ok"


def test_trials_longer_than_their_spacing_share_the_difference():
    finding = finding_of("overlap", two_subjects(), "protocol.shuffle=true", tmax=5.5)
    assert finding.severity == "error"
    assert finding.values["seconds"] == pytest.approx(5.5 - 4)


def test_a_single_cut_has_one_overlapping_trial_for_each_subject():
    overrides = ("protocol=holdout", "protocol.stratify=false", "protocol.train_fraction=0.25")
    finding = finding_of("overlap", two_subjects(), *overrides, tmax=5.0)
    assert (finding.severity, finding.values["n_overlapping"]) == ("warning", 2)
    assert finding.recordings == ["1/1/1", "2/1/1"]


def test_long_trials_are_harmless_when_runs_are_held_out():
    assert finding_of("overlap", two_subjects(), "protocol=cross_run", tmax=5.5).severity == "ok"


def test_windows_of_one_trial_on_both_sides_are_an_error_without_sharing_a_sample():
    (finding,) = audit("overlap", two_subjects(), *LEAKY, window=1.0)
    assert (finding.severity, finding.values["n_divided_trials"]) == ("error", 4 * 24)
