import numpy as np
import pytest
from audit.planted import LEAKY, finding_of, recording, two_subjects
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp

from mibci.audit.association import class_changes, independence_p
from mibci.errors import InputError


def study(orders):
    return {name: recording(seed, labels) for seed, (name, labels) in enumerate(orders.items())}


BY_RUN = {f"1/1/{run}": "abab"[run] * 12 for run in range(4)}
BY_SESSION = {f"1/{session}/{run}": "ab"[session % 2] * 12 for session in range(4) for run in range(2)}
BY_SUBJECT = {f"{subject}/1/1": "ab"[subject % 2] * 12 for subject in range(4)}


@pytest.mark.parametrize("protocol", ["within_subject", "cross_run", "cross_subject", "holdout"])
def test_a_random_order_passes(protocol):
    assert finding_of("confound", two_subjects(), f"protocol={protocol}").severity == "ok"


@pytest.mark.parametrize(
    ("orders", "level", "exposing", "protecting"),
    [
        (BY_RUN, "run", ["protocol=within_subject"], "cross_run"),
        (BY_SESSION, "session", ["protocol=cross_run"], "cross_session"),
        (BY_SUBJECT, "subject", LEAKY, "cross_subject"),
    ],
)
def test_one_class_to_a_unit_is_an_error_unless_the_folds_keep_units_apart(orders, level, exposing, protecting):
    finding = finding_of("confound", study(orders), *exposing)
    assert (finding.severity, finding.values["level"], finding.recordings) == ("error", level, list(orders))
    safe = finding_of("confound", study(orders), f"protocol={protecting}")
    assert (safe.severity, safe.values["n_units"]) == ("ok", 4)


def test_a_class_of_the_subject_is_an_error_where_a_run_would_be_refused():
    finding = finding_of("confound", study(BY_SUBJECT))
    assert finding.severity == "error"
    assert "labels are subject-level" in finding.message
    with pytest.raises(InputError, match="n_folds"):
        finding_of("confound", study(BY_SUBJECT), "protocol.n_folds=1")


def test_only_the_confounded_subject_is_named():
    leaning = study({"3/1/1": "aaaaab" * 4, "3/1/2": "bbabbb" * 4})
    finding = finding_of("confound", two_subjects() | leaning)
    assert (finding.severity, finding.recordings) == ("warning", ["3/1/1", "3/1/2"])
    assert finding.values["balanced_accuracy"] == pytest.approx(5 / 6, abs=1e-3)


@pytest.mark.parametrize("order", ["a" * 12 + "b" * 12, "aaaaaabbbbbb" * 2, "c" * 8 + "ab" * 8])
def test_classes_in_blocks_go_with_time_unless_runs_are_held_out(order):
    blocks = study({"1/1/1": order, "1/1/2": order})
    finding = finding_of("confound", blocks)
    assert (finding.severity, finding.values["level"]) == ("warning", "time")
    assert finding_of("confound", blocks, "protocol=cross_run").severity == "ok"


@pytest.mark.parametrize(("order", "severity"), [("abbabaababbaabab", "ok"), ("a" * 8 + "b" * 8, "warning")])
def test_labelled_recordings_count_once_however_many_windows_they_have(order, severity):
    labels = {f"1/1/{run}": label for run, label in enumerate(order)}
    recordings = {name: recording(seed, "") for seed, name in enumerate(labels)}
    assert finding_of("confound", recordings, labels=labels, tmax=None, window=1.0).severity == severity


def test_the_tests_of_association_agree_with_scipy_and_statsmodels():
    counts = np.array([[9, 3, 4], [2, 8, 5]])
    assert independence_p(counts) == pytest.approx(stats.chi2_contingency(counts).pvalue)
    labels = np.repeat(np.random.default_rng(0).integers(2, size=20), 2)
    z, _ = runstest_1samp(labels, cutoff=0.5, correction=False)
    assert class_changes(labels)[2] == pytest.approx(stats.norm.cdf(z))


def test_runs_that_lean_a_little_to_one_class_are_left_for_the_report_to_weigh():
    rng = np.random.default_rng(0)
    orders = {f"1/1/{run}": rng.permutation(list("ab"[run % 2] * 62 + "ba"[run % 2] * 38)) for run in range(6)}
    recordings = {name: recording(seed, labels, channels=("Cz",)) for seed, (name, labels) in enumerate(orders.items())}
    finding = finding_of("confound", recordings, "protocol.shuffle=true")
    assert finding.severity == "ok"
    assert finding.values == {"level": "run", "balanced_accuracy": 0.62, "chance": 0.5, "significant": True}
